package matrix

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/check"
)

// Slotted is the D-BMAP/D/1/K queue. With A cells arriving in a slot, its content moves by
//
//	gated:        Q′ = min(max(Q − Rate, 0) + A, Capacity)
//	cut-through:  Q′ = min(max(Q + A − Rate, 0), Capacity)
type Slotted struct {
	D          sources.Matrices // the rows of their sum add up to 1
	Capacity   float64          // whole cells: at least 1, or 0 with CutThrough; math.Inf(1) for an unlimited buffer
	Rate       int              // cells served in a slot; at least 1
	CutThrough bool
}

func (q Slotted) unlimited() bool { return math.IsInf(q.Capacity, 1) }

// room returns the places that a slot's arrivals are offered in a finite buffer.
func (q Slotted) room() int {
	if q.CutThrough {
		return int(q.Capacity) + q.Rate
	}
	return int(q.Capacity)
}

func (q Slotted) check() error {
	return cmp.Or(check.SlottedQueue(q.Capacity, q.Rate, q.CutThrough), check.Slotted(q.D))
}

// Solve returns the long run. For a finite buffer its time and memory are linear in the capacity.
//
// Both timings rest on one chain, the content that service leaves behind. A
// cut-through queue is measured there, and a gated one a batch later.
func (q Slotted) Solve(ctx context.Context) (*Law, error) {
	if err := q.check(); err != nil {
		return nil, err
	}
	phases, load, err := arrivals.Load(q.D)
	if err != nil {
		return nil, err
	}
	d, m := arrivals.SeriesOf(q.D), arrivals.Phases(q.D)
	w := walk{kernel{d, d}, q.Rate}
	law := &Law{Load: load, Throughput: load, rate: q.Rate, cutThrough: q.CutThrough, d: q.D, capacity: check.MostCells}
	if arrivals.IsCut(q.D) && w.cutMatters() {
		law.Floor = arrivals.CutFloor
	}
	if q.unlimited() {
		if d.Terms()-1 > q.Rate {
			return q.solveUnlimited(ctx, w, phases, law)
		}
		q.Capacity = float64(max(d.Terms()-1, 1)) // every batch is served at once
		if q.CutThrough {
			q.Capacity = 0
		}
	}
	law.capacity = int(q.Capacity)
	chain, err := w.solveUpTo(ctx, max(q.room()-q.Rate, 0))
	if err != nil {
		return nil, err
	}
	joint := chain.P
	if !q.CutThrough {
		if joint, err = w.apply(ctx, chain.P, q.room()); err != nil {
			return nil, err
		}
	}
	law.setFinite(chain, joint, m)
	lost := overflowOf(q.D, chain.P, q.room())
	if lost.cells > 0 {
		// Service always frees a place, so each batch that overflows starts a run of its own.
		law.Loss, law.LossBurst = min(lost.cells/load, 1), lost.cells/lost.batches
		law.Throughput = q.served(chain.P)
	}
	if lost.possible {
		law.Floor = max(law.Floor, underflowFloor)
	}
	return law, nil
}

func (q Slotted) solveUnlimited(ctx context.Context, w walk, phases []float64, law *Law) (*Law, error) {
	if err := check.Stable(law.Load, float64(q.Rate)); err != nil {
		return nil, err
	}
	a, err := w.solveUnlimited(ctx, phases, float64(q.Rate)-law.Load)
	if err != nil {
		return nil, err
	}
	measured := w.kernel
	if q.CutThrough {
		measured = kernel{arrivals.UnitSeries(len(phases)), arrivals.UnitSeries(len(phases))}
	}
	law.setUnlimited(a, measured)
	law.Floor = max(law.Floor, underflowFloor)
	return law, nil
}

// served returns E[min(Y + A, rate, room)], which unlike load·(1 − loss) is safe in deep overload.
func (q Slotted) served(afterService []float64) float64 {
	m := arrivals.Phases(q.D)
	most := min(q.Rate, q.room())
	sum := 0.0
	laws := arrivals.BatchLaws(q.D)
	low := min(most*m, len(afterService))
	for state, p := range afterService[:low] {
		for k := 0; p > dist.Negligible && k < len(q.D); k++ {
			sum += p * laws[state%m][k] * float64(min(state/m+k, most))
		}
	}
	return sum + float64(most)*floats.Sum(afterService[low:])
}
