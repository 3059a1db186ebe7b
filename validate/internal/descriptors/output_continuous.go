package descriptors

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/matrix"
)

// continuousOutput gives the rate of a queue's departures in continuous time, and the variation of their gaps.
//
// A gap is one service time, and after a departure that empties the queue also an idle period. If y is the
// probability of an empty queue by phase, the idle periods of a unit of time sum to y·1 and their
// squares to 2·y·(−D0)⁻¹·1.
func (w *walk) continuousOutput(ctx context.Context, q *plan.Queue, in *stream) (*stream, error) {
	mix, basis := w.mixOf(in.parts)
	queue, solved, err := w.solveContinuous(ctx, q, mix)
	if err != nil {
		return nil, err
	}
	wait, err := arrivals.UntilCells(queue.D)
	if err != nil {
		return nil, err
	}
	empty := solved.Joint.RawRowView(0)
	idle := floats.Sum(empty)
	scv := 2*solved.Throughput*floats.Sum(linalg.Times(empty, wait)) - idle*idle
	return &stream{rate: Number{solved.Throughput, basis}, gapSCV: Number{scv, basis}}, nil
}

// solveContinuous solves a queue, with no more of its capacity than the content reaches.
func (w *walk) solveContinuous(
	ctx context.Context, q *plan.Queue, mix arrivals.Mix,
) (matrix.Continuous, *matrix.Law, error) {
	queue, size := matrix.Continuous{Rate: q.Rate}, mix.Size()
	jumps, _ := mix.Jumps()
	for room := 256.0; ; room *= 4 {
		queue.Capacity = min(room, q.Capacity)
		m, events := size.Phases, 60+2*jumps/q.Rate // in one service, at the most
		reach := min(queue.Capacity, events*size.Batch)
		seconds, _ := linalg.BandedCost(queue.Capacity, m, 1, reach)
		if !w.afford(size.Seconds + seconds + (events+reach)*reach*m*m*m*linalg.ProductSeconds) {
			return queue, nil, tooLarge{m, queue.Capacity + 1}
		}
		var err error
		if queue.D, err = mix.Build(ctx); err != nil {
			return queue, nil, err
		}
		solved, err := queue.Solve(ctx)
		if err != nil || queue.Capacity == q.Capacity || solved.Loss < unreached {
			return queue, solved, err
		}
	}
}
