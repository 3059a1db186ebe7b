package law

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/markov"
)

// Phases is a phase-type distribution: the time until a Markov chain ends.
type Phases struct {
	Start     []float64  // the probability to begin in each phase
	Generator *mat.Dense // the rates between phases, with the whole rate of leaving, negated, on the diagonal
	Exits     []float64  // the rate of ending from each phase

	// Those of a PhaseType also have the mean time in each phase: from each phase, and from the start.
	stays      *mat.Dense
	occupation []float64
}

// Phases returns the distribution as at most limits.SourceStates exponential phases, or nil if it is none such.
func (l *Law) Phases() *Phases {
	const rounding = 1e-9 // a gamma's cv of 0.57735026919 means three phases
	switch whole := math.Round(l.Shape); {
	case l.Kind == PhaseType:
		return l.phases
	case l.Kind == Hyperexponential && len(l.Values) <= limits.SourceStates:
		p := emptyPhases(len(l.Values))
		copy(p.Start, l.Weights)
		for i, mean := range l.Values {
			p.Generator.Set(i, i, -1/mean)
			p.Exits[i] = 1 / mean
		}
		return p
	case l.Kind == Weibull && l.Shape == 1:
		return erlang(1, l.Mean)
	case l.Kind != Exponential && l.Kind != Erlang && l.Kind != Gamma:
	case math.Abs(l.Shape-whole) <= rounding*whole && whole <= limits.SourceStates:
		return erlang(int(whole), l.Mean)
	}
	return nil
}

func emptyPhases(n int) *Phases {
	return &Phases{Start: make([]float64, n), Generator: mat.NewDense(n, n, nil), Exits: make([]float64, n)}
}

func erlang(n int, mean float64) *Phases {
	p, rate := emptyPhases(n), float64(n)/mean
	p.Start[0] = 1
	p.Exits[n-1] = rate
	for i := range n {
		p.Generator.Set(i, i, -rate)
		if i+1 < n {
			p.Generator.Set(i, i+1, rate)
		}
	}
	return p
}

// newPhases checks a user's phase-type distribution, drops the phases that it never visits, and scales it to a mean.
func newPhases(start []float64, rows [][]float64, mean float64) (_ *Phases, faults bad.List) {
	start, err := markov.Distribution(start)
	faults.Under("start", err)
	generator, err := markov.Square(rows)
	faults.Under("generator", err)
	if faults == nil && len(start) != len(rows) {
		faults.Add("start", fmt.Sprintf("has %d entries; give one for each of the %d phases", len(start), len(rows)))
	}
	if faults != nil {
		return nil, faults
	}
	given := &Phases{Start: start, Generator: generator}
	for i := range rows {
		exit, ok := exitOf(rows[i], i)
		if !ok {
			faults.Add("generator", fmt.Sprintf(
				"row %d needs a diagonal entry below 0, others of at least 0, and a sum of at most 0; "+
					"what the sum lacks is the rate of ending", i+1,
			))
			return nil, faults
		}
		given.Exits = append(given.Exits, exit)
	}
	p := given.visited()
	if p.stays, err = p.fundamental(); err != nil {
		faults.Add("generator", "has phases from which it never ends; let a row among them sum to below 0")
		return nil, faults
	}
	return p.times(mean / p.moment(1)), nil
}

// exitOf returns the rate of ending from the phase of a row, and whether the row is valid.
func exitOf(row []float64, phase int) (exit float64, ok bool) {
	const rounding = 1e-12
	leaving := -row[phase]
	ok = leaving >= 1e-30 && leaving <= 1e30
	for j, rate := range row {
		ok = ok && (j == phase || rate >= 0)
	}
	exit = -floats.Sum(row)
	if math.Abs(exit) <= rounding*leaving {
		exit = 0
	}
	return exit, ok && exit >= 0
}

// visited returns the phases that can be reached from the start.
func (p *Phases) visited() *Phases {
	var first []int
	for i, probability := range p.Start {
		if probability > 0 {
			first = append(first, i)
		}
	}
	kept := linalg.Reach(p.Generator, make([]bool, len(p.Start)), first...)
	slices.Sort(kept)
	part := emptyPhases(len(kept))
	for i, from := range kept {
		part.Start[i] = p.Start[from]
		part.Exits[i] = p.Exits[from]
		for j, to := range kept {
			part.Generator.Set(i, j, p.Generator.At(from, to))
		}
	}
	return part
}

// fundamental returns the mean time spent in each phase from each, the inverse of minus the generator.
func (p *Phases) fundamental() (*mat.Dense, error) {
	rates := mat.DenseCopyOf(p.Generator)
	for i := range p.Start {
		rates.Set(i, i, 0)
	}
	return linalg.Fundamental(rates, slices.Clone(p.Exits))
}

func (p *Phases) times(factor float64) *Phases {
	scaled := emptyPhases(len(p.Start))
	copy(scaled.Start, p.Start)
	scaled.Generator.Scale(1/factor, p.Generator)
	floats.ScaleTo(scaled.Exits, 1/factor, p.Exits)
	scaled.stays = new(mat.Dense)
	scaled.stays.Scale(factor, p.stays)
	scaled.occupation = linalg.Times(scaled.Start, scaled.stays)
	return scaled
}

// moment returns n!·α(−T)⁻ⁿ1.
func (p *Phases) moment(n int) float64 {
	x := p.Start
	for k := range n {
		x = linalg.Times(x, p.stays)
		floats.Scale(float64(k+1), x)
	}
	return floats.Sum(x)
}

// above returns α·exp(Tx)·1. The exponential of a short step is a series of terms that
// are all positive (uniformization), and squaring it subtracts nothing either.
func (p *Phases) above(x float64) float64 {
	const terms = 30
	n, fastest := len(p.Start), -mat.Min(p.Generator)
	squarings := min(max(math.Ilogb(fastest*x)+1, 0), 1000)
	jumps := math.Ldexp(fastest*x, -squarings)
	move, term := new(mat.Dense), mat.NewDense(n, n, nil)
	move.Scale(1/fastest, p.Generator)
	for i := range n {
		move.Set(i, i, move.At(i, i)+1)
		term.Set(i, i, math.Exp(-jumps))
	}
	sum := mat.DenseCopyOf(term)
	for k := 1; k < n+terms; k++ { // the last phase is up to n jumps away
		term = linalg.SparseProduct(move, term)
		term.Scale(jumps/float64(k), term)
		sum.Add(sum, term)
	}
	for range squarings {
		sum = linalg.SparseProduct(sum, sum)
	}
	return min(floats.Sum(linalg.Times(p.Start, sum)), 1)
}
