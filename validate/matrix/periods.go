package matrix

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
)

// ErrNoPeriods says that a queue is never busy or never idle, or too seldom for its periods to be computed.
var ErrNoPeriods = errors.New("the queue never changes between busy and idle, or too seldom for its arithmetic")

// quiet returns the largest batch that leaves an empty queue empty.
func (l *Law) quiet() int {
	if l.cutThrough {
		return l.rate
	}
	return 0
}

// waking returns, by phase, the probability or rate of a batch that ends an idle period, and how often one comes.
func (l *Law) waking() (byPhase []float64, starts float64, err error) {
	if l.content == nil {
		return nil, 0, errNoLaw
	}
	for _, batches := range arrivals.BatchLaws(l.d) {
		byPhase = append(byPhase, floats.Sum(batches[min(l.quiet()+1, len(batches)):]))
	}
	starts = floats.Dot(l.empty, byPhase)
	if l.capacity == 0 || !(starts > max(l.Floor, underflowFloor)) {
		return nil, 0, ErrNoPeriods
	}
	return byPhase, starts, nil
}

// Periods returns the mean length of an unbroken stretch with content above 0, and of one at 0.
func (l *Law) Periods(ctx context.Context) (busy, idle float64, err error) {
	_, starts, err := l.waking()
	if err != nil {
		return 0, 0, err
	}
	held, err := l.Tail(ctx, 0)
	return held / starts, floats.Sum(l.empty) / starts, err
}

// IdleTail returns P(idle period > x), for x ≥ 0.
//
// Such a period has one moment that lies x before its end. So they come as often as the queue is
// empty, stays so for x, and then wakes.
func (l *Law) IdleTail(ctx context.Context, x float64) (float64, error) {
	const longest = 1 << 62
	waking, starts, err := l.waking()
	if err != nil {
		return 0, err
	}
	var stays mat.Dense
	if l.service == nil {
		stays.Pow(arrivals.Sum(l.d[:min(l.quiet()+1, len(l.d))]), int(min(x, longest)))
	} else {
		counts, err := l.countsIn(ctx, min(x, longest/starts), 1)
		if err != nil {
			return 0, err
		}
		stays.CloneFrom(counts.Term(0))
	}
	return min(floats.Dot(linalg.Times(l.empty, &stays), waking)/starts, 1), ctx.Err()
}

// BusyTails returns P(busy period > x) for some ascending x ≥ 0. If the later
// ones are out of reach, it returns the others with [ErrTooFar].
//
// It follows the content from the start of a busy period, a slot or a service at a time, and drops what reaches 0.
func (l *Law) BusyTails(ctx context.Context, levels []float64) (tails []float64, err error) {
	const mostWork, stepWork = 3e9, 200
	_, starts, err := l.waking()
	if err != nil {
		return nil, err
	}
	d := arrivals.SeriesOf(l.d)
	cells, served, top := d, l.rate, l.capacity
	if l.service != nil { // it is followed from the start of one service to that of the next
		cells, served, top = l.service.whole.busy, 1, l.capacity-1
	}
	busy := l.stillBusy(l.empty, d, l.rate, l.capacity)
	floats.Scale(1/starts, busy)
	steps, work := 0.0, 0.0
	for _, x := range levels {
		wanted := math.Floor(x)
		if l.service != nil {
			wanted, _ = l.service.divide(x)
		}
		for ; steps < wanted && len(busy) > 0; steps++ {
			work += stepWork + float64(len(busy))*float64(cells.RawMatrix().Cols+stepWork/10)
			if work > mostWork {
				return tails, ErrTooFar
			}
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			busy = l.stillBusy(busy, cells, served, top)
		}
		tails = append(tails, min(floats.Sum(busy), 1))
	}
	return tails, nil
}

// stillBusy takes a joint distribution of content and phase through one step, in which
// some cells come and some are served, and returns the part of it above content 0.
func (l *Law) stillBusy(joint []float64, cells arrivals.Series, served, top int) []float64 {
	m := cells.Phases()
	next := make([]float64, min(len(joint)/m+cells.Terms(), top+1)*m)
	for state, p := range joint {
		left := state/m - served
		if !l.cutThrough {
			left = max(left, 0)
		}
		arrivals.AddAbove(next, cells.RawRowView(state%m), m, left, p)
	}
	clear(next[:m])
	for len(next) > 0 && floats.Sum(next[len(next)-m:]) < arrivals.CutFloor*1e-15 {
		next = next[:len(next)-m]
	}
	return next
}
