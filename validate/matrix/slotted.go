package matrix

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/markov"
	"github.com/burstq/burstq/validate/internal/arrivals"
)

// Slotted is the D-BMAP/D/1/K queue. With A cells arriving in a slot, its content moves by
//
//	gated:        Q′ = min(max(Q − Rate, 0) + A, Capacity)
//	cut-through:  Q′ = min(max(Q + A − Rate, 0), Capacity)
type Slotted struct {
	D          []*mat.Dense // the rows of their sum add up to 1
	Rate       int          // cells served in a slot; at least 1
	Capacity   int          // at least 1, or 0 with CutThrough; or Unlimited
	CutThrough bool
}

// room returns the places that a slot's arrivals are offered.
func (q Slotted) room() int {
	if q.CutThrough {
		return q.Capacity + q.Rate
	}
	return q.Capacity
}

func (q Slotted) check() error {
	if q.Rate < 1 || q.Capacity != Unlimited && (q.Capacity < 0 || q.room() < 1) {
		return errors.New("a slotted queue needs a rate of at least 1, and room for a cell")
	}
	return checkArrivals(q.D, 1)
}

// checkArrivals refuses matrices that are not chances whose rows sum to a total
// of 1, or rates whose rows sum to a total of 0.
func checkArrivals(d []*mat.Dense, total float64) error {
	if err := checkShapes(d); err != nil {
		return err
	}
	for i := range arrivals.Phases(d) {
		want, sum, least := 1.0, 0.0, 0.0
		for k, dk := range d {
			for j, v := range dk.RawRowView(i) {
				if total == 0 && k == 0 && j == i {
					want = -v
				} else {
					sum, least = sum+v, min(least, v)
				}
			}
		}
		const rounding = 1e-12
		if !(math.Abs(sum-want) <= markov.Slack*want && least >= -rounding*want) {
			return fmt.Errorf("row %d of the arrivals has a negative entry, or does not sum to %g over all the matrices", i+1, total)
		}
	}
	return nil
}

// checkShapes refuses a list that is not of square matrices of one size.
func checkShapes(d []*mat.Dense) error {
	if len(d) == 0 {
		return errors.New("the arrivals have no matrices; give at least D0")
	}
	for _, dk := range d {
		if dk == nil || dk.IsEmpty() || dk.RawMatrix().Rows != arrivals.Phases(d) || dk.RawMatrix().Cols != arrivals.Phases(d) {
			return errors.New("the arrivals need square matrices of one size")
		}
	}
	return nil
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
	d, m := seriesOf(q.D), arrivals.Phases(q.D)
	w := walk{kernel{d, d}, q.Rate}
	law := &Law{Load: load, Throughput: load}
	if arrivals.IsCut(q.D) && w.cutMatters() {
		law.Floor = arrivals.CutFloor
	}
	if q.Capacity == Unlimited {
		if d.terms()-1 > q.Rate {
			return q.solveUnlimited(ctx, w, phases, law)
		}
		q.Capacity = max(d.terms()-1, 1) // every batch is served at once
		if q.CutThrough {
			q.Capacity = 0
		}
	}
	chain, err := w.solveUpTo(ctx, max(q.room()-q.Rate, 0))
	if err != nil {
		return nil, err
	}
	joint := chain.P
	if !q.CutThrough {
		if joint, err = w.apply(ctx, chain.P, q.Capacity); err != nil {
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
	a, err := w.solveUnlimited(ctx, phases, float64(q.Rate)-law.Load)
	if err != nil {
		return nil, err
	}
	measured := w.kernel
	if q.CutThrough {
		measured = kernel{unitSeries(len(phases)), unitSeries(len(phases))}
	}
	law.content, law.Floor = a.observe(measured), max(law.Floor, underflowFloor)
	return law, nil
}

// served returns E[min(Y + A, rate, room)], which unlike load·(1 − loss) is safe in deep overload.
func (q Slotted) served(afterService []float64) float64 {
	m, most, sum := arrivals.Phases(q.D), min(q.Rate, q.room()), 0.0
	laws := arrivals.BatchLaws(q.D)
	low := min(most*m, len(afterService))
	for state, p := range afterService[:low] {
		for k := 0; p > markov.Negligible && k < len(q.D); k++ {
			sum += p * laws[state%m][k] * float64(min(state/m+k, most))
		}
	}
	return sum + float64(most)*floats.Sum(afterService[low:])
}
