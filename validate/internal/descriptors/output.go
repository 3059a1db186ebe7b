package descriptors

import (
	"context"
	"math"
	"sync"

	"github.com/burstq/burstq/internal/plan"
)

// output returns what a queue serves, given what it is offered.
func (w *walk) output(ctx context.Context, q *plan.Queue, in *stream) (*stream, error) {
	out, err := w.served(ctx, q, in)
	if err != nil {
		return nil, err
	}
	out.origins = in.origins
	return out, nil
}

func (w *walk) served(ctx context.Context, q *plan.Queue, in *stream) (*stream, error) {
	limited := false
	for class := range w.plan.Classes() {
		limited = limited || q.Limited(class)
	}
	switch {
	case in.silent():
		return in, nil
	case w.declined[q.Place()] != "":
		w.remark("left out, since the descriptors do not cover " + string(w.declined[q.Place()]))
		return &stream{}, nil
	case limited:
		w.remark("at most the rate is given, since the limits of classes decide which cells are lost")
		return &stream{}, nil
	case !in.peak.known() && !in.longRun.known() && len(in.windows) == 0:
		w.remark("at most the rate is given, as for its input")
		if q.Unlimited() && in.rate.Value < q.Rate {
			return &stream{rate: in.rate}, nil
		}
		return &stream{}, nil
	case w.passes(q, in):
		return in, nil
	case in.path != nil && in.path.queues < longestLine:
		return w.sampledOutput(ctx, q, in)
	case q.Unlimited() && in.rate.known() && in.rate.Value >= q.Rate:
		w.remark("left out, since the queue grows without end")
		return &stream{}, nil
	}
	out := &stream{}
	var err error
	switch {
	case w.plan.Time == plan.Fluid:
		w.remark("scv and the curves over time are left out, since the output of a fluid queue is not a Markov flow")
	case in.parts == nil:
		w.remark("scv and the curves over time are left out, " +
			"since the input is neither a known Markov process nor a single sample path")
	case w.plan.Time == plan.Slotted:
		out, err = w.slottedOutput(ctx, q, in)
	default:
		w.remark("autocorrelation and dispersion are left out, " +
			"since departures in continuous time are not a Markov process")
		out, err = w.continuousOutput(ctx, q, in)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	} else if err != nil {
		w.remark("scv and the curves over time are left out: " + err.Error())
		out = &stream{}
	}
	w.addGeneralResults(q, in, out)
	return out, nil
}

// longestLine bounds the queues that a sample path or a bandwidth is followed through, since each is
// worked out anew from its source.
const longestLine = 32

// topRate returns the most that q can serve in a unit of time.
func (w *walk) topRate(q *plan.Queue) float64 {
	if w.plan.Time == plan.Slotted {
		return min(q.Rate, float64(q.Rule.Room))
	}
	return q.Rate
}

// most returns the most that a stream can bring in a unit of time.
func (w *walk) most(s *stream) Number {
	switch w.plan.Time {
	case plan.Slotted:
		return s.batch
	case plan.Fluid:
		return s.peak
	}
	return exact(math.Inf(1))
}

// passes reports whether q serves all of a stream as it comes.
func (w *walk) passes(q *plan.Queue, in *stream) bool {
	most := w.most(in)
	return most.Basis == Exact && most.Value <= w.topRate(q)
}

// addGeneralResults adds what holds for any input to a queue that is served at a constant rate.
func (w *walk) addGeneralResults(q *plan.Queue, in, out *stream) {
	if most := w.most(in); most.known() && most.Value > w.topRate(q) {
		out.peak = Number{w.topRate(q), most.Basis}
		out.batch = out.peak
	}
	if !q.Unlimited() {
		if out.bandwidth == nil {
			w.remark("the effective bandwidth is left out, " +
				"since behind a finite buffer it takes the whole exact chain of the output")
		}
		return
	}
	if !in.rate.known() {
		return
	}
	// Arrivals and departures differ by the content alone, which does not grow with the window.
	out.rate = in.rate
	if in.longRun.Basis >= out.longRun.Basis {
		out.longRun = in.longRun
	}
	if in.depth < longestLine {
		out.bandwidth, out.depth = smoothed(in, q.Rate, w.Thetas[len(w.Thetas)-1]), in.depth+1
	}
}

// smoothed returns the effective bandwidth behind an unlimited buffer, for θ up to highest.
//
// The output keeps up a rate for long only if the input does, and never one above the queue's own. So θ
// times its bandwidth follows the input's until the slope of that reaches the rate, and is straight from there on.
func smoothed(in *stream, rate, highest float64) func(float64) Number {
	excess := func(theta float64) float64 {
		if bandwidth := in.bandwidthAt(theta); bandwidth.Basis == Exact && !math.IsNaN(bandwidth.Value) {
			return theta * (bandwidth.Value - rate)
		}
		return math.Inf(1)
	}
	knee := sync.OnceValue(func() float64 { return leastOf(excess, highest) })
	return func(theta float64) Number {
		const beyond = 1.001
		switch at := knee(); {
		case in.bandwidthAt(at).Basis != Exact:
			return Number{}
		case theta <= at*beyond && at*beyond >= highest, theta <= at:
			return in.bandwidthAt(theta)
		case !in.bandwidthAt(at * beyond).known(): // the search ended at the edge of what is known
			return Number{}
		case math.IsInf(in.bandwidthAt(at).Value, 1): // a heavy tail keeps the queue busy for any length of time
			return exact(rate)
		default:
			return exact(rate + excess(at)/theta)
		}
	}
}

// leastOf returns where a convex function is least between 0 and high, by golden sections of the logarithm.
func leastOf(f func(float64) float64, high float64) float64 {
	const decades, steps = 18, 45
	a, b := math.Log(high)-decades*math.Ln10, math.Log(high)
	left, right := b-(b-a)/math.Phi, a+(b-a)/math.Phi
	atLeft, atRight := f(math.Exp(left)), f(math.Exp(right))
	for range steps {
		if atLeft <= atRight {
			b, right, atRight = right, left, atLeft
			left = b - (b-a)/math.Phi
			atLeft = f(math.Exp(left))
		} else {
			a, left, atLeft = left, right, atRight
			right = a + (b-a)/math.Phi
			atRight = f(math.Exp(right))
		}
	}
	return math.Exp(left)
}
