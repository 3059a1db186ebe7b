package descriptors

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/internal/traffic"
	"github.com/burstq/burstq/validate/internal/wording"
)

const (
	mostStates    = 1100  // of an output that is described by its own chain, at the cube of them for each doubling of time
	linkPhases    = 12    // of the process that stands for an output at the next queue
	reducedPhases = 48    // of an input that is too large as it is
	unreached     = 1e-14 // the probability, relative to the throughput, of contents that are left out
)

// slottedOutput describes the output of a slotted queue by the chain of its content and its input's phase
// (Fonseca, section 4.3.1), or if that is too large by a process that is fitted to its busy periods.
func (w *walk) slottedOutput(ctx context.Context, q *plan.Queue, in *stream) (*stream, error) {
	solved, basis, err := w.solveSlotted(ctx, q, in.parts)
	if err != nil {
		return nil, err
	}
	if solved.FromEmpty && q.StartContent > 0 {
		return nil, wording.ErrRemembersStart
	}
	floor := unreached * solved.Throughput()
	whole := part{Group: arrivals.Group{Count: 1}, basis: basis}
	var chain *traffic.Process
	if states := (solved.Top(floor) + 1) * solved.Joint.Cols; w.affordChain(states, solved.Rate) {
		chain = solved.Output(floor)
	} else {
		w.remark("the chain of the output is too large, so the curves are those of a smaller process that is fitted to it")
		whole.basis = Approximate
		if chain, err = solved.BusyPeriods(ctx, traffic.MostStates); err != nil {
			return nil, err
		}
	}
	out, err := w.process(ctx, chain.D, chain.Law, whole.basis)
	if err != nil {
		return nil, err
	}
	out.rate = Number{solved.Throughput(), basis}
	if whole.basis < basis {
		if err := w.addExactMoments(ctx, out, solved); err != nil {
			return nil, err
		}
	}
	// A tilt gives weight to every content, however rare, so the bandwidth takes them all.
	if states := (solved.Room + 1) * solved.Joint.Cols; basis == Exact && solved.Room == q.Rule.Room &&
		w.affordChain(states, solved.Rate) {
		out.bandwidth = w.bandwidthOf(traffic.Departures(solved.Sources.D, solved.Rate, solved.Room))
	}
	if whole.D = chain.D; len(w.plan.Queues) > 1 && chain.Phases() > linkPhases {
		if small, err := solved.BusyPeriods(ctx, linkPhases); err == nil {
			whole.small = small.D
		}
	}
	out.parts = []part{whole}
	return out, nil
}

// affordChain reports whether an output of so many states can be described by its own matrices.
func (w *walk) affordChain(states, rate int) bool {
	n := float64(min(states, 2*mostStates))
	products := math.Log2(max(w.Windows[len(w.Windows)-1], w.Lags[len(w.Lags)-1])) + 4
	const mostEntries = 2e7
	return states <= mostStates && n*n*float64(rate+1) <= mostEntries && w.afford(products*n*n*n*linalg.ProductSeconds)
}

// addExactMoments replaces those descriptors of a fitted output that the exact solution gives without its chain.
func (w *walk) addExactMoments(ctx context.Context, out *stream, solved *traffic.Solution) error {
	out.variance = exact(0)
	for level, probability := range solved.Content() {
		excess := float64(min(level, solved.Rate)) - out.rate.Value
		out.variance.Value += probability * excess * excess
	}
	if w.Windows[0] == 1 {
		out.windows[0] = out.variance
	}
	if !solved.HasCycles() {
		return nil
	}
	moments, err := solved.Departing(ctx)
	out.longRun = exact(moments.LongRun())
	if w.Lags[0] == 1 {
		out.covariance[0] = exact(moments.Lag1)
	}
	return err
}

// solveSlotted returns the long run of a queue: with its true input if it can, and otherwise with a reduced one.
func (w *walk) solveSlotted(ctx context.Context, q *plan.Queue, parts []part) (*traffic.Solution, Basis, error) {
	mix, basis := w.mixOf(parts)
	if err := mix.Check(); err != nil {
		return nil, Unknown, err
	}
	solved, err := w.solveMix(ctx, q, mix)
	if !errors.As(err, new(tooLarge)) {
		if basis == Approximate {
			w.remark("rests on the fitted output of an earlier queue")
		}
		return solved, basis, err
	}
	if mix, err = w.reduced(ctx, parts); err != nil {
		return nil, Unknown, err
	}
	if solved, err = w.solveMix(ctx, q, mix); err == nil {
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
func (w *walk) solveMix(ctx context.Context, q *plan.Queue, mix arrivals.Mix) (*traffic.Solution, error) {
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
		fitting, _ := shape.Describing(true)
		if q.Rate > 1 { // a fit then has its own bounds
			fitting = min(fitting, 1)
		}
		if bytes+size.Bytes > limits.SolverBytes/4 || !w.afford(size.Seconds+solving+fitting) {
			return nil, tooLarge{size.Phases, shape.Room + 1}
		}
		var err error
		if queue.Sources == nil {
			if queue.Sources, err = processOf(ctx, mix); err != nil {
				return nil, err
			}
		}
		solved, err := queue.Solve(ctx)
		if err != nil || queue.Room == q.Rule.Room || solved.Top(unreached*solved.Throughput()) < queue.Room-queue.Rate {
			return solved, err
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
		building, _ := traffic.Reducing(size.Phases, size.Batch+1)
		joining, _ := traffic.Reducing(float64(joined.Phases())*min(size.Phases, linkPhases), size.Batch+float64(len(joined.D)))
		if !w.afford(size.Seconds + building + joining) {
			return mix, errors.New("the input has " + wording.Phases(mix.Size().Phases) + ", too many to reduce in time")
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
