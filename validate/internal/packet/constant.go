package packet

import (
	"context"
	"math"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"gonum.org/v1/gonum/floats"
)

// SolveConstant answers an unlimited buffer whose servers take a constant time: BMAP/D/c.
//
// One service time from now, just the packets that now wait or have yet to come are left (Crommelin, 1932).
// So the waiting packets are the content of a slotted queue that serves c in a slot.
func SolveConstant(ctx context.Context, q *Queue) (*Result, error) {
	m, service := len(q.Moves), q.Service.Moment(1)
	d := arrivals.NewSeries(q.Batch+1, m)
	for phase, moves := range q.Moves {
		for _, mv := range moves {
			d.RawRowView(phase)[mv.Batch*m+mv.To] += mv.Rate
			d.RawRowView(phase)[phase] -= mv.Rate
		}
	}
	within := func(ctx context.Context, time float64) (arrivals.Series, error) {
		scaled := arrivals.NewSeries(d.Terms(), m)
		scaled.Scale(time, d.Dense)
		counts, _, err := scaled.Over(ctx, q.Top, false, math.Inf(1))
		return counts, err
	}
	counts, err := within(ctx, service)
	if err != nil {
		return nil, err
	}
	waiting, err := arrivals.Lindley{Empty: counts, Busy: counts, Rate: q.Servers}.Solve(ctx, max(q.Top-q.Servers, 0))
	if err != nil {
		return nil, err
	}
	after := func(counts arrivals.Series) []float64 {
		joint := make([]float64, (q.Top+1)*m)
		for state, p := range waiting.P {
			arrivals.AddAbove(joint, counts.RawRowView(state%m), m, state/m, p)
		}
		return joint
	}
	r := q.newResult()
	for state, p := range after(counts) {
		r.Content[state/m] += p
		for k := range q.Moves[state%m] {
			mv := &q.Moves[state%m][k]
			q.offer(state/m, mv, func(found, class int, probability, admitted float64) {
				r.count(q, q.Part(mv.Stream, class), found, p*mv.Rate*probability, admitted)
			})
		}
	}
	total := 0.0
	for state, p := range waiting.P {
		total += p * float64(state/m)
	}
	loads := q.loads()
	for part := range r.Flows {
		r.Flows[part].Wait = total * loads[part] / floats.Sum(loads) // right in sum, by Little's law
		// A packet waits more than k services less u if those that waited u before it came, and
		// those that came since, keep all servers busy for k services (Franx, 2001).
		r.Flows[part].Late = func(ctx context.Context, x float64) (Value, error) {
			services := math.Floor(x/service + 1e-12)
			counts, err := within(ctx, min(services+1-x/service, 1)*service)
			if err != nil {
				return Value{}, err
			}
			return Value{Value: q.behind(after(counts), part, services*float64(q.Servers))}, nil
		}
	}
	r.finish(q)
	return r, nil
}

// behind returns the rate of a part's packets that have at least so many ahead, given those ahead of their batch.
func (q *Queue) behind(joint []float64, part int, least float64) (sum float64) {
	m := len(q.Moves)
	q.eachPacket(func(phase int, mv *Move, place, class int, rate float64) {
		for n := int(min(max(least-float64(place), 0), float64(q.Top+1))); n <= q.Top && q.Part(mv.Stream, class) == part; n++ {
			sum += rate * joint[n*m+phase]
		}
	})
	return sum
}

// SolvePeriodic answers N·D/D/1: copies of one period with independent uniform phases, at a constant
// service time. A packet waits for the work of the other copies.
func SolvePeriodic(copies int, period, service float64) Flow {
	others, d, load := copies-1, period/service, float64(copies)/period
	f := Flow{Served: load}
	for k, term := others, 1.0; k > 0; k-- { // the mean is half of Σ others!/(others − n)!/dⁿ
		term *= float64(k) / d
		f.Wait += load * service * term / 2
	}
	f.Occupancy = f.Wait + load*service
	// Roberts and Virtamo (1991) sum over the last time that the work was x, looking back.
	f.Late = func(_ context.Context, delay float64) (Value, error) {
		x := delay/service - 1
		if x < -1e-12 {
			return Value{Value: load}, nil
		}
		x = max(x, 0)
		sum := 0.0
		for n := others; float64(n) > x; n-- {
			back := float64(n) - x
			sum += dist.BinomialAt(n, others, back/d) * (d - float64(others) + x) / (d - back)
		}
		return Value{Value: load * sum}, nil
	}
	return f
}
