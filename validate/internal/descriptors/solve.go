package descriptors

import (
	"context"
	"errors"
	"slices"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/internal/traffic"
	"github.com/burstq/burstq/validate/internal/wording"
)

// solveSlotted returns the long run of a queue: with its true input if it can, and otherwise with a reduced one.
func (w *walk) solveSlotted(ctx context.Context, q *plan.Queue, parts []part) (solution, Basis, error) {
	mix, basis := w.mixOf(parts)
	if err := mix.Check(); err != nil {
		return solution{}, Unknown, err
	}
	solved, err := w.solveMix(ctx, q, mix)
	if !errors.As(err, new(tooLarge)) {
		if basis == Approximate {
			w.remark("rests on the fitted output of an earlier queue")
		}
		return solved, basis, err
	}
	if solved, err = w.solveReduced(ctx, q, parts); err == nil {
		w.remark("the chain of the queue is too large, so a smaller process stands for its input")
	}
	return solved, Approximate, err
}

// tooLarge is the error of a chain that is beyond the budget.
type tooLarge struct{ phases, levels float64 }

func (e tooLarge) Error() string {
	return "a chain of " + wording.Chain(e.phases, e.levels) + " would take too long"
}

// solveMix solves a queue, with no more of its room than the content reaches.
func (w *walk) solveMix(ctx context.Context, q *plan.Queue, mix arrivals.Mix) (solution, error) {
	size := mix.Size()
	shape := traffic.Shape{
		SourcePhases: size.Phases, LinkPhases: 1, Silent: size.Phases, SourceBatch: size.Batch,
		Common: min(mix.LargestBatch(traffic.Tolerance(false)), size.Batch), Rate: q.Rate,
	}
	queue := traffic.Queue{Links: traffic.Silence(), Rate: int(q.Rate)}
	for room := max(256, 4*queue.Rate, mostStates/int(min(size.Phases, mostStates))); ; room *= 4 {
		queue.Room = min(room, q.Rule.Room)
		shape.Room = float64(queue.Room)
		solving, bytes := shape.Solving()
		if bytes+size.Bytes > mostBytes || !w.afford(size.Seconds+solving) {
			return solution{}, tooLarge{size.Phases, shape.Room + 1}
		}
		var err error
		if queue.Sources == nil {
			if queue.Sources, err = processOf(ctx, mix); err != nil {
				return solution{}, err
			}
		}
		solved, err := queue.Solve(ctx)
		if err != nil {
			return solution{}, err
		}
		if queue.Room == q.Rule.Room || solved.Top(unreached*solved.Throughput()) < queue.Room-queue.Rate {
			return solution{solved, shape}, nil
		}
	}
}

func processOf(ctx context.Context, mix arrivals.Mix) (*traffic.Process, error) {
	d, err := mix.Build(ctx)
	if err != nil {
		return nil, err
	}
	return traffic.New(d)
}

// solveReduced solves a queue with a smaller process in place of its input.
func (w *walk) solveReduced(ctx context.Context, q *plan.Queue, parts []part) (solution, error) {
	mix, err := w.reduced(ctx, parts)
	if err != nil {
		return solution{}, err
	}
	return w.solveMix(ctx, q, mix)
}

// reduced returns one small process that stands for the superposition of some parts.
func (w *walk) reduced(ctx context.Context, parts []part) (arrivals.Mix, error) {
	parts = slices.Clone(parts)
	for i, p := range parts {
		if p.small != nil {
			parts[i].D = p.small
		}
	}
	mix, _ := w.mixOf(parts)
	joined := traffic.Silence()
	for _, group := range mix.Groups {
		alone := arrivals.Mix{Groups: []arrivals.Group{group}}
		size := alone.Size()
		building, bytes := traffic.Reducing(size.Phases, size.Batch+1)
		joining, _ := traffic.Reducing(
			float64(joined.Phases())*min(size.Phases, linkPhases), size.Batch+float64(len(joined.D)),
		)
		if bytes > mostBytes || !w.afford(size.Seconds+building+joining) {
			phases := wording.Phases(mix.Size().Phases)
			return mix, errors.New("the input has " + phases + ", too many to reduce in time")
		}
		next, err := processOf(ctx, alone)
		if err == nil {
			next, err = next.Shortened().Reduce(max(linkPhases, reducedPhases/joined.Phases()))
		}
		if err == nil {
			joined, err = traffic.Join(joined, next).Shortened().Reduce(reducedPhases)
		}
		if err != nil {
			return mix, err
		}
	}
	return arrivals.Mix{Groups: []arrivals.Group{{D: joined.D, Count: 1}}}, nil
}
