package descriptors

import (
	"context"
	"math"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/internal/traffic"
	"github.com/burstq/burstq/validate/internal/wording"
)

const (
	mostStates    = 1100  // of an output that is described by its own chain, whose cost is their cube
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
	out, err := w.withCurves(ctx, q, in, solved, basis)
	if err != nil {
		return nil, err
	}
	w.addOneSlot(out, solved.Solution, basis)
	// A tilt gives weight to every content, however rare, so the bandwidth takes them all.
	if states := (solved.Room + 1) * solved.Joint.Cols; basis == Exact && solved.Room == q.Rule.Room &&
		w.affordChain(states, solved.Rate) {
		out.bandwidth = w.bandwidthOf(traffic.Departures(solved.Sources.D, solved.Rate, solved.Room))
	}
	return out, nil
}

// withCurves returns the stream of the output's own chain, or of a fitted one, or an empty stream
// if both are too large.
func (w *walk) withCurves(
	ctx context.Context, q *plan.Queue, in *stream, solved solution, basis Basis,
) (*stream, error) {
	floor := unreached * solved.Throughput()
	if w.affordChain((solved.Top(floor)+1)*solved.Joint.Cols, solved.Rate) {
		return w.chainOutput(ctx, solved.Output(floor), solved, basis)
	}
	fitting, affordable := solved, w.affordFit(solved)
	if !affordable && solved.Joint.Cols > reducedPhases {
		smaller, err := w.solveReduced(ctx, q, in.parts)
		fitting, affordable = smaller, err == nil && w.affordFit(smaller)
	}
	if !affordable {
		w.remark("the curves over time are left out, " +
			"since the chain of the output is too large to describe or to reduce")
		return &stream{}, nil
	}
	w.remark("the chain of the output is too large, so the curves are those of a smaller process that is fitted to it")
	chain, err := fitting.BusyPeriods(ctx, traffic.MostStates)
	if err != nil {
		return nil, err
	}
	out, err := w.chainOutput(ctx, chain, fitting, Approximate)
	seconds, _ := solved.shape.Describing(false)
	if err == nil && basis == Exact && solved.HasCycles() && w.afford(seconds) {
		err = w.addExactLags(ctx, out, solved.Solution)
	}
	return out, err
}

// chainOutput returns the stream of a process that is, or stands for, the output of a queue.
func (w *walk) chainOutput(ctx context.Context, chain *traffic.Process, solved solution, basis Basis) (*stream, error) {
	out, err := w.process(ctx, chain.D, chain.Law, basis)
	if err != nil || len(w.plan.Queues) == 1 {
		return out, err
	}
	out.parts = []part{{Group: arrivals.Group{D: chain.D, Count: 1}, basis: basis}}
	if chain.Phases() > linkPhases && w.affordFit(solved) {
		if small, err := solved.BusyPeriods(ctx, linkPhases); err == nil {
			out.parts[0].small = small.D
		}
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
