package matrix

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/sources"

	"github.com/burstq/burstq/validate/internal/check"
)

// Continuous is the BMAP/D/1/K queue. A batch that does not fit is admitted in part.
type Continuous struct {
	D        sources.Matrices // they sum to a generator
	Capacity float64          // whole cells, the one in service included: at least 1; math.Inf(1) for an unlimited buffer
	Rate     float64          // 1 / the service time
}

// Solve returns the long run. It solves the chain embedded at departures, and
// weighs each content by the time that it lasts between one departure and the next.
func (q Continuous) Solve(ctx context.Context) (*Law, error) {
	if err := cmp.Or(check.Capacity(q.Capacity, 1), check.Rate(q.Rate), check.Continuous(q.D)); err != nil {
		return nil, err
	}
	phases, load, err := arrivals.Load(q.D)
	if err != nil {
		return nil, err
	}
	law, m := &Law{Load: load, Throughput: load, d: q.D}, len(phases)
	if load == 0 {
		law.setFinite(linalg.Distribution{P: phases}, phases, m)
		return law, nil
	}
	unlimited, capacity := math.IsInf(q.Capacity, 1), int(min(q.Capacity, check.MostCells))
	if err := check.Stable(load, q.Rate); unlimited && err != nil {
		return nil, err
	}
	s, err := q.kernels(ctx, capacity)
	if err != nil {
		return nil, err
	}
	w, lasting := walk{s.whole, 1}, s.lasting
	law.capacity, law.service = capacity, s
	law.Floor = underflowFloor
	if w.busy.Terms() <= capacity && w.cutMatters() {
		law.Floor = arrivals.CutFloor
	}
	if unlimited {
		a, err := w.solveUnlimited(ctx, phases, (q.Rate-load)/q.Rate)
		if err != nil {
			return nil, err
		}
		law.setUnlimited(a, lasting)
		return law, nil
	}
	chain, err := w.solveUpTo(ctx, capacity-1)
	if err != nil {
		return nil, err
	}
	joint, err := lasting.apply(ctx, chain.P, capacity)
	if err != nil {
		return nil, err
	}
	cycle := floats.Sum(joint) // between departures, in service times
	floats.Scale(1/cycle, joint)
	law.setFinite(chain, joint, m)
	law.Throughput, law.Loss = q.Rate/cycle, min(overflowOf(q.D, joint, capacity).cells/load, 1)
	return law, nil
}

// service describes the time from one departure to the next, by the new cells that come in it.
type service struct {
	rate    float64
	whole   kernel          // those up to its end
	lasting kernel          // the time spent with each count of them, in service times
	first   arrivals.Series // the batch that ends a wait at content 0
	// atEnd is the content just before a departure, once it has been asked for.
	atEnd *Content
}

// kernels returns the service of q. Counts above most are taken as most.
func (q Continuous) kernels(ctx context.Context, most int) (*service, error) {
	m, peak := float64(q.D.States()), slices.Max(q.D.Rates())/q.Rate
	levels := min(peak, float64(most)) // that one service can bring
	if err := fits(m, levels, 8*8*m*m*levels); err != nil {
		return nil, err
	}
	d := arrivals.SeriesOf(q.D)
	d.Scale(1/q.Rate, d.Dense)
	counts, lasting, err := d.Over(ctx, most, true, math.Inf(1))
	if err != nil {
		return nil, err
	}
	// An empty queue waits for (−D0)⁻¹, and starts with the batch that ends the wait.
	d0, exit := mat.DenseCopyOf(d.Term(0)), make([]float64, d.Phases())
	d.Term(0).Zero()
	for i := range exit {
		exit[i] = floats.Sum(d.RawRowView(i))
	}
	idle, err := linalg.Fundamental(d0, exit)
	if err != nil {
		return nil, err
	}
	first := arrivals.NewSeries(d.Terms(), d.Phases())
	first.Mul(idle, d.Dense)
	afterIdle := first.Convolve(lasting, most)
	afterIdle.Term(0).Copy(idle)
	whole := kernel{first.Convolve(counts, most), counts}
	return &service{rate: q.Rate, whole: whole, lasting: kernel{afterIdle, lasting}, first: first}, ctx.Err()
}
