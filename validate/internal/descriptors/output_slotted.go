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
	mostBytes     = limits.SolverBytes / 8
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
	out, whole := &stream{}, part{Group: arrivals.Group{Count: 1}, basis: basis}
	var chain *traffic.Process
	switch states := (solved.Top(floor) + 1) * solved.Joint.Cols; {
	case w.affordChain(states, solved.Rate):
		chain = solved.Output(floor)
	case w.affordFit(solved):
		w.remark("the chain of the output is too large, so the curves are those of a smaller process that is fitted to it")
		whole.basis = Approximate
		chain, err = solved.BusyPeriods(ctx, traffic.MostStates)
	default:
		w.remark("the curves over time are left out, since the chain of the output is too large to describe or to reduce")
	}
	if chain != nil && err == nil {
		out, err = w.process(ctx, chain.D, chain.Law, whole.basis)
	}
	if chain != nil && err == nil && whole.basis < basis && solved.HasCycles() {
		err = w.addExactLags(ctx, out, solved.Solution)
	}
	if err != nil {
		return nil, err
	}
	w.addOneSlot(out, solved.Solution, basis)
	// A tilt gives weight to every content, however rare, so the bandwidth takes them all.
	if states := (solved.Room + 1) * solved.Joint.Cols; basis == Exact && solved.Room == q.Rule.Room &&
		w.affordChain(states, solved.Rate) {
		out.bandwidth = w.bandwidthOf(traffic.Departures(solved.Sources.D, solved.Rate, solved.Room))
	}
	if chain != nil && len(w.plan.Queues) > 1 {
		whole.D = chain.D
		if chain.Phases() > linkPhases && w.affordFit(solved) {
			if small, err := solved.BusyPeriods(ctx, linkPhases); err == nil {
				whole.small = small.D
			}
		}
		out.parts = []part{whole}
	}
	return out, nil
}

// solution is the long run of a queue, with its size.
type solution struct {
	*traffic.Solution
	shape traffic.Shape
}

// affordFit reports whether a small process can be fitted to the output.
func (w *walk) affordFit(s solution) bool {
	const rare = 1e-18 // the contents that a reduction leaves out
	if s.HasCycles() {
		seconds, _ := s.shape.Describing(true)
		return w.afford(seconds)
	}
	// Without cycles the output is written out first, with as many phases of the input as there is room for.
	levels := float64(s.Top(rare) + 1)
	states := levels * min(max(mostStates/levels, 2), s.shape.Phases())
	seconds, bytes := traffic.Reducing(states, s.shape.Rate+1)
	return bytes <= mostBytes && w.afford(seconds)
}

// affordChain reports whether an output of so many states can be described by its own matrices.
func (w *walk) affordChain(states, rate int) bool {
	n := float64(min(states, 2*mostStates))
	products := math.Log2(max(w.Windows[len(w.Windows)-1], w.Lags[len(w.Lags)-1])) + 4
	const mostEntries = 2e7
	return states <= mostStates && n*n*float64(rate+1) <= mostEntries && w.afford(products*n*n*n*linalg.ProductSeconds)
}

// addOneSlot gives an output the mean and the variance of a slot, which need the content alone.
func (w *walk) addOneSlot(out *stream, solved *traffic.Solution, basis Basis) {
	out.rate, out.variance = Number{solved.Throughput(), basis}, Number{0, basis}
	for level, probability := range solved.Content() {
		excess := float64(min(level, solved.Rate)) - out.rate.Value
		out.variance.Value += probability * excess * excess
	}
	if len(out.windows) > 0 && w.Windows[0] == 1 {
		out.windows[0] = out.variance
	}
}

// addExactLags replaces those covariances of a fitted output that its busy periods give exactly.
func (w *walk) addExactLags(ctx context.Context, out *stream, solved *traffic.Solution) error {
	moments, err := solved.Departing(ctx)
	out.longRun = exact(moments.LongRun())
	if w.Lags[0] == 1 {
		out.covariance[0] = exact(moments.Lag1)
	}
	return err
}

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
	if mix, err = w.reduced(ctx, parts); err != nil {
		return solution{}, Unknown, err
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
		if err != nil || queue.Room == q.Rule.Room || solved.Top(unreached*solved.Throughput()) < queue.Room-queue.Rate {
			return solution{solved, shape}, err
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
		building, bytes := traffic.Reducing(size.Phases, size.Batch+1)
		joining, _ := traffic.Reducing(float64(joined.Phases())*min(size.Phases, linkPhases), size.Batch+float64(len(joined.D)))
		if bytes > mostBytes || !w.afford(size.Seconds+building+joining) {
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
