package closedform

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/markov"
	"github.com/burstq/burstq/validate/internal/arrivals"
	"github.com/burstq/burstq/validate/internal/band"
)

// Line is Count independent copies of an input line. Entry (i, j) of D[k] is
// the chance that a slot begun in state i brings k cells and ends in state j.
type Line struct {
	D     []*mat.Dense
	Count int
}

// Check says why the line is not one of Stavrakakis's section II, if it is not.
// Its state must move independently of its batch, and just one state may send nothing.
func (l Line) Check() error {
	if l.Count < 1 {
		return errors.New("has no copies")
	}
	if _, err := markov.Stochastic(l.D); err != nil {
		return err
	}
	if !arrivals.Modulated(l.D) {
		return errors.New("has batches that depend on its next state")
	}
	silent := 0
	for _, law := range arrivals.BatchLaws(l.D) {
		if law[0] > 0 {
			silent++
		}
	}
	if silent != 1 {
		return errors.New("does not have exactly one state in which a slot can be empty")
	}
	return nil
}

// Stavrakakis solves the unlimited gated queue that serves one cell a slot, by
// equations (1)-(3) of "A Fair Statistical Multiplexer for an Integrated Services
// Packet Network". Identical copies of a line are lumped.
func Stavrakakis(ctx context.Context, lines []Line) (Means, error) {
	var mix arrivals.Mix
	for _, line := range lines {
		if err := line.Check(); err != nil {
			return Means{}, fmt.Errorf("a line %w", err)
		}
		mix.Groups = append(mix.Groups, arrivals.Group(line))
	}
	mix = mix.Merged()
	if err := mix.Check(); err != nil {
		return Means{}, err
	}
	d, err := mix.Build(ctx)
	if err != nil {
		return Means{}, err
	}
	pi, load, err := arrivals.Load(d)
	if err != nil {
		return Means{}, err
	}
	if !(load < 1) {
		return Means{}, ErrUnstable
	}
	occupancy, err := solveLines(arrivals.Sum(d), pi, arrivals.BatchLaws(d), load)
	return Means{Load: load, Throughput: load, Occupancy: occupancy}, err
}

// solveLines finds W(x) = E[content; state x]. Equation (2a) is W = W·P + b, which
// fixes W up to a multiple of π, and (2b) fixes the multiple.
func solveLines(p *mat.Dense, pi []float64, laws [][]float64, load float64) (float64, error) {
	m := len(pi)
	silent := slices.IndexFunc(laws, func(law []float64) bool { return law[0] > 0 })
	drift := make([]float64, m) // μ − 1
	b, constant := make([]float64, m), 0.0
	for x, law := range laws {
		pairs := 0.0 // σ − μ
		for k, chance := range law {
			drift[x] += chance * float64(k-1)
			pairs += chance * float64(k*(k-1))
		}
		// (2b) is Σ 2(μ − 1)(W + q₀ − π) + (σ − μ)π = 0.
		left := (1-load)*p.At(silent, x) - pi[x]
		constant += 2*drift[x]*left + pairs*pi[x]
		floats.AddScaled(b, drift[x]*pi[x]+(1-load)*p.At(silent, x), p.RawRowView(x))
	}
	// The solution with W(silent) = 0 is b times the visits before the chain falls silent.
	stopped, exit := mat.DenseCopyOf(p), mat.Col(nil, silent, p)
	stopped.SetCol(silent, make([]float64, m))
	visits, err := band.Visits(stopped, exit)
	if err != nil {
		return 0, err
	}
	b[silent] = 0
	var w mat.VecDense
	w.MulVec(visits.T(), mat.NewVecDense(m, b))
	multiple := (2*floats.Dot(drift, w.RawVector().Data) + constant) / (2 * (1 - load))
	return mat.Sum(&w) + multiple, nil
}
