package packet

import (
	"context"
	"slices"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// This file solves an unlimited buffer with one server through its work, as Takine and Hasegawa (1994) do.
// So each stream may have a service time of its own.

// chosen picks the packets of a class in a move whose work counts.
type chosen func(mv *Move, class int) bool

// kept returns the probability that the packet at a place of a batch is chosen.
func (p *Process) kept(mv *Move, place int, counts chosen) (probability float64) {
	for class := range p.Classes {
		if counts(mv, class) {
			probability += mv.share(place, class)
		}
	}
	return probability
}

// work returns the rates of the moves, each times the mean of the chosen work that it brings, or of its square.
func (p *Process) work(order int, counts chosen) *mat.Dense {
	return p.rates(func(mv *Move) float64 {
		service := p.Streams[mv.Stream].Service
		mean, square := 0.0, 0.0
		for place := range mv.Batch {
			if kept := p.kept(mv, place, counts); kept > 0 {
				square += kept * (service.Moment(2) + 2*mean*service.Moment(1))
				mean += kept * service.Moment(1)
			}
		}
		return [...]float64{1: mean, 2: square}[order]
	})
}

func (p *Process) stationary() []float64 {
	phases, _ := linalg.Stationary(p.generator()) // the sources have been checked
	return phases
}

func (p *Process) utilization(counts chosen) float64 {
	return floats.Sum(linalg.Times(p.stationary(), p.work(1, counts)))
}

// loads returns that of each part.
func (p *Process) loads() []float64 {
	loads, phases := make([]float64, p.Parts()), p.stationary()
	p.eachPacket(func(phase int, mv *Move, _, class int, rate float64) {
		loads[p.Part(mv.Stream, class)] += phases[phase] * rate
	})
	return loads
}

// betweenBusyPeriods returns the generator Q of the phases, watched only while there is none of the chosen work.
//
// Q = D0 + Σ Dk·E[exp(Q·work)]. With P = I + Q/θ, the exponential is the mean of P to the power of a Poisson
// count of rate θ in the work. So P is the G matrix of a walk that rises by that count, and falls by 1.
// Counts beyond some number are taken as that number, which is raised until it makes no difference.
func (p *Process) betweenBusyPeriods(ctx context.Context, counts chosen) (*mat.Dense, error) {
	const tolerance = 1e-12
	m, speed := len(p.Moves), 1.02*p.Fastest
	enough := 0
	for _, s := range p.Streams {
		enough = max(enough, p.Batch*s.Service.Terms(speed, 1e-18, MostTerms))
	}
	g := mat.NewDense(m, m, slices.Repeat([]float64{1 / float64(m)}, m*m))
	for terms := min(enough, 256); m > 1; terms = min(4*terms, enough) {
		if float64(terms)*float64(m*m) > 5e7 {
			return nil, ErrTooFar
		}
		finer, err := linalg.GMatrix(ctx, p.walk(counts, speed, max(terms, 3)).Dense, 1)
		if err != nil {
			return nil, err
		}
		same := mat.EqualApprox(finer, g, tolerance)
		if g = finer; same || terms == enough {
			break
		}
	}
	g.Scale(speed, g)
	return linalg.Generator(g), nil
}

// walk returns the steps of the walk of betweenBusyPeriods.
func (p *Process) walk(counts chosen, speed float64, terms int) arrivals.Series {
	m := len(p.Moves)
	var inService [][]float64
	for _, s := range p.Streams {
		inService = append(inService, s.Service.events(speed, terms).pmf)
	}
	steps := arrivals.NewSeries(terms, m)
	for phase, moves := range p.Moves {
		row, stay := steps.RawRowView(phase), speed
		for k := range moves {
			mv := &moves[k]
			stay -= mv.Rate
			rise := []float64{1}
			for place := range mv.Batch {
				kept := p.kept(mv, place, counts)
				one := floats.ScaleTo(make([]float64, terms), kept, inService[mv.Stream])
				one[0] += max(1-kept, 0)
				sum, longer := dist.Convolve(rise, one), make([]float64, terms)
				arrivals.AddClamped(longer, sum, 1, 0, 1)
				rise = longer
			}
			for n, probability := range rise {
				row[n*m+mv.To] += probability * mv.Rate / speed
			}
		}
		row[phase] += stay / speed
	}
	return steps
}

// idle returns the probability that there is none of the chosen work, by phase, and the Q of betweenBusyPeriods.
func (p *Process) idle(ctx context.Context, counts chosen) (idle []float64, outside *mat.Dense, err error) {
	if outside, err = p.betweenBusyPeriods(ctx, counts); err != nil {
		return nil, nil, err
	}
	if idle, err = linalg.Stationary(outside); err == nil {
		floats.Scale(1-p.utilization(counts), idle)
	}
	return idle, outside, err
}

// SolveWorkload answers FIFO service. It gives the mean waits for any service times with a variance, and the
// tails of the delay if those are made of phases and packets come singly.
//
// With T the generator of the phases, π their distribution, and Wₙ the matrices of [Process.work], the mean
// work by phase is the v with v·T = π·(I − W₁) − idle and v·(1 − W₁·1) = π·W₂·1/2.
func SolveWorkload(ctx context.Context, p *Process) (*Result, error) {
	all := func(*Move, int) bool { return true }
	idle, outside, err := p.idle(ctx, all)
	if err != nil {
		return nil, err
	}
	m, phases, first := len(p.Moves), p.stationary(), p.work(1, all)
	// T loses a rank, so the second equation is added to each of the first.
	system, spare := p.generator(), linalg.BlockOf(first).RowSums()
	system.Apply(func(i, _ int, v float64) float64 { return v/p.Fastest + 1 - spare[i] }, system)
	given := linalg.Times(phases, first)
	half := floats.Sum(linalg.Times(phases, p.work(2, all))) / 2
	for j := range given {
		given[j] = (phases[j]-given[j]-idle[j])/p.Fastest + half
	}
	var work mat.VecDense
	if err := work.SolveVec(system.T(), mat.NewVecDense(m, given)); err != nil {
		return nil, err
	}
	r := &Result{Flows: make([]Flow, p.Parts()), Floor: arrivals.CutFloor}
	p.eachPacket(func(phase int, mv *Move, place, class int, rate float64) {
		f := &r.Flows[p.Part(mv.Stream, class)]
		f.Served += phases[phase] * rate
		f.Wait += rate * (work.AtVec(phase) + phases[phase]*float64(place)*p.Streams[mv.Stream].Service.Moment(1))
	})
	r.little(p)
	if p.Batch > 1 || !p.InPhases() {
		return r, nil
	}
	l, err := p.newLadder(outside, all)
	for part := 0; err == nil && part < len(r.Flows); part++ {
		if r.Flows[part].Served > 0 {
			r.Flows[part].Late = l.delay(idle, part).late
		}
	}
	return r, err
}

// InPhases reports whether every stream's service time is made of phases.
func (p *Process) InPhases() bool {
	return !slices.ContainsFunc(p.Streams, func(s Stream) bool { return s.Service.Phases() == nil })
}
