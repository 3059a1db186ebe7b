package packet

import (
	"context"
	"errors"
	"math"

	"github.com/burstq/burstq/internal/linalg"
	"gonum.org/v1/gonum/floats"
)

// Queue is a buffer whose room is counted in packets, and whose admission depends only on the content and the class.
type Queue struct {
	*Process
	Service Service // of any packet that is admitted
	Servers int
	Top     int // the capacity, or where an unlimited buffer is cut
	// Unlimited says that what is lost at Top is the error of that cut, and no loss.
	Unlimited bool
	// Admit returns the probability that a packet is let in at a content below Top. It is nil if all are.
	Admit func(content, class int) float64
}

func (q *Queue) admits(content, class int) float64 {
	switch {
	case content >= q.Top:
		return 0
	case q.Admit == nil:
		return 1
	}
	return q.Admit(content, class)
}

// offer takes a batch packet by packet, and returns the distribution of the number that join. If visit is
// set, it is told the probability that a packet of a class finds a content, and that it is then admitted.
func (q *Queue) offer(content int, mv *Move, visit func(found, class int, probability, admitted float64)) []float64 {
	return q.offerIn(make([]float64, min(mv.Batch, q.Top-content)+1), content, mv, visit)
}

// offerIn is offer with room for its result.
func (q *Queue) offerIn(
	room []float64, content int, mv *Move, visit func(found, class int, probability, admitted float64),
) []float64 {
	joined := room[:min(mv.Batch, q.Top-content)+1]
	clear(joined)
	joined[0] = 1
	for place := range mv.Batch {
		for n := min(place, len(joined)-1); n >= 0; n-- {
			in, out := 0.0, 0.0
			for class := 0; joined[n] > 0 && class < q.Classes; class++ {
				share, admitted := mv.share(place, class), q.admits(content+n, class)
				in += share * admitted
				out += share * (1 - admitted)
				if visit != nil && share > 0 {
					visit(content+n, class, joined[n]*share, admitted)
				}
			}
			if in > 0 {
				joined[n+1] += joined[n] * in
			}
			joined[n] *= out
		}
	}
	return joined
}

// Flow is the long run of one part.
type Flow struct {
	Lost, Served float64
	// Wait sums the waits of the packets that are served in a unit of time, and Occupancy is the mean content.
	Wait, Occupancy float64
	// Late, if set, gives the rate of the served packets whose delay is above x.
	Late func(ctx context.Context, x float64) (Value, error)
}

// Times returns a share of a flow whose packets are all alike.
func (f Flow) Times(share float64) Flow {
	part := Flow{Lost: share * f.Lost, Served: share * f.Served, Wait: share * f.Wait, Occupancy: share * f.Occupancy}
	if f.Late != nil {
		part.Late = func(ctx context.Context, x float64) (Value, error) {
			v, err := f.Late(ctx, x)
			return Value{share * v.Value, share * v.Error}, err
		}
	}
	return part
}

// Value is a number with an estimate of its numerical error, which is 0 if there is only rounding.
type Value struct{ Value, Error float64 }

// ErrTooFar says that a value would take too long.
var ErrTooFar = errors.New("it would take too long")

// Result is the long run of a queue.
type Result struct {
	Flows []Flow // by part
	// Content is the distribution of the content, and Found that which arrivals see; or nil.
	Content, Found []float64
	// Partial says that Content ends early: its last entry stands for all from there on. There are then no means.
	Partial bool
	// Floor is the least probability that can be trusted.
	Floor float64

	joint []float64 // the distribution of the chain of [SolvePhases]
}

func (q *Queue) newResult() *Result {
	return &Result{
		Flows: make([]Flow, q.Parts()), Content: make([]float64, q.Top+1), Found: make([]float64, q.Top+1),
		Floor: linalg.Underflow * 1e15,
	}
}

// count notes the fate of a flow of packets that find a content.
func (r *Result) count(q *Queue, part, found int, rate, admitted float64) {
	r.Found[found] += rate
	r.Flows[part].Served += rate * admitted
	if found < q.Top || !q.Unlimited {
		r.Flows[part].Lost += rate * (1 - admitted)
	}
}

// finish works out what follows from the counts, for a queue that pushes nothing out.
func (r *Result) finish(q *Queue) {
	floats.Scale(1/floats.Sum(r.Found), r.Found)
	r.little(q.Process)
	if q.Unlimited { // a cut changes a probability by about the probability of reaching it, times its height
		const digits = 1e9
		r.Floor = max(r.Floor, digits*float64(q.Top)*max(r.Content[q.Top], r.Found[q.Top]))
	}
}

// little sets the occupancies by Little's law.
func (r *Result) little(p *Process) {
	for part := range r.Flows {
		f := &r.Flows[part]
		f.Occupancy = f.Wait + f.Served*p.Streams[part/p.Classes].Service.Moment(1)
	}
}

// Quantile returns the least x at which a falling tail is at most allowed. It starts to look at a guess.
func Quantile(tail func(x float64) (float64, error), allowed, guess float64) (float64, error) {
	const digits, mostSteps = 1e-9, 200
	low, high := 0.0, math.Inf(1)
	// The excess is the logarithm of the tail over allowed, which is nearly a straight line.
	x, before, excessBefore := guess, 0.0, -math.Log(allowed)
	for range mostSteps {
		value, err := tail(x)
		if err != nil {
			return 0, err
		}
		excess := math.Log(value / allowed)
		if size := math.Abs(excess); size < digits && size > 1e-12 { // any closer may be a level stretch
			return x, nil
		}
		if excess > 1e-12 {
			low = x
		} else {
			high = x
		}
		if high-low <= digits*high && !math.IsInf(high, 1) {
			return high, nil
		}
		// Take the secant through the last two, but halve the bracket whenever that stalls, so that a jump is found too.
		next := x - excess*(x-before)/(excess-excessBefore)
		stalls := !(math.Abs(excess) < math.Abs(excessBefore)/2)
		before, excessBefore = x, excess
		switch {
		case math.IsInf(high, 1) && !(next > low && next < 4*low):
			x = 2 * low
		case !math.IsInf(high, 1) && (stalls || !(next > low && next < high)):
			x = (low + high) / 2
		default:
			x = next
		}
	}
	return 0, ErrTooFar
}
