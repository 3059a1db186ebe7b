package packet

import (
	"context"
	"math"

	"github.com/burstq/burstq/internal/dist"
	"gonum.org/v1/gonum/floats"
)

// embeddedTails gives the tails of the delay under FIFO service with any service time.
//
// A packet waits for the rest of one service and for some whole ones, and then has its own. The rest is integrated
// exactly. The whole ones are summed on a grid of times. For a table of sizes the grid holds every value, and
// nothing is approximate. Any other service time is rounded to the grid so that its mean is kept. The error then
// falls with the square of the step, and three grids extrapolate it away (Richardson) and estimate what remains.
type embeddedTails struct {
	*cycle
	q             *Queue
	starts, joint []float64
	joining       [][]arrival         // by state
	known         map[float64][]Value // by x and part
}

// servicesWithin returns a number of services that take longer than x, but for a negligible probability.
// By Chernoff's bound, n of them take at most x with a probability below e^(sx)·E[e^(−s·time)]ⁿ.
func (s Service) servicesWithin(x float64) int {
	const depth = 32
	least := math.Inf(1)
	for _, scale := range []float64{0.3, 1, 3, 10} {
		rate := scale / s.Moment(1)
		transform := max(1-rate*s.lasting(rate, 0, 30/rate, 1)[0], 1e-10)
		least = min(least, (depth+rate*x)/-math.Log(transform))
	}
	return int(min(least, 1e15)) + 1
}

// ServicesWithin is the content above which a packet's delay is surely above x.
func (q *Queue) ServicesWithin(x float64) int { return q.Service.servicesWithin(x) }

// ahead is how the admitted packets of a part join, per unit time.
type ahead struct {
	// busy is by the whole services ahead, and then by the steps that the present service has had.
	// fresh is by the whole services ahead, for those whose batch has just started a service.
	busy        [][]float64
	fresh       []float64
	first, rest float64 // those that are served at once, and those behind too many to matter
}

// aheadOf returns how each part joins, behind up to so many packets.
func (t *embeddedTails) aheadOf(ctx context.Context, most int) []ahead {
	m, parts := t.phases, make([]ahead, t.q.Parts())
	for part := range parts {
		parts[part] = ahead{busy: make([][]float64, most), fresh: make([]float64, most)}
	}
	for state, flows := range t.joining {
		for _, f := range flows {
			switch a, rate := &parts[f.part], f.rate*t.joint[state]; {
			case f.ahead > most:
				a.rest += rate
			case f.ahead == 0:
				a.first += rate
			case state < m:
				a.fresh[f.ahead-1] += rate
			}
		}
	}
	// The chain only climbs, so what lies above most cannot matter, nor steps after which nearly all has left.
	starts := t.starts[m:][:most*m]
	t.climb(ctx, 1, starts, func(steps int, now []float64, _, _ float64) {
		clear(now[len(starts):])
		for state, p := range now[:len(starts)] {
			for _, f := range t.joining[m+state] {
				if f.ahead <= most && p > 1e-20*starts[state] {
					row := &parts[f.part].busy[f.ahead-1]
					*row = append(*row, make([]float64, steps+1-len(*row))...)
					(*row)[steps] += p * f.rate
				}
			}
		}
	})
	return parts
}

func (t *embeddedTails) late(ctx context.Context, part int, x float64) (Value, error) {
	if t.known[x] == nil {
		all, err := t.allLate(ctx, x)
		if err != nil {
			return Value{}, err
		}
		t.known[x] = all
	}
	return t.known[x][part], nil
}

// allLate returns, by part, the rate of the packets whose delay is above x.
func (t *embeddedTails) allLate(ctx context.Context, x float64) ([]Value, error) {
	const coarse, perService, mostWork = 64, 8, 2e10
	service := t.q.Service
	most, step := min(service.servicesWithin(x), t.q.Top), service.lattice()
	parts, values := t.aheadOf(ctx, most), make([]Value, t.q.Parts())
	if x == 0 {
		step = 1
	}
	if step > 0 {
		if points := x/step + 1; points > 1e7 || points*float64(most*len(service)) > mostWork {
			return nil, ErrTooFar
		}
		for part, rate := range t.onGrid(ctx, parts, x, step, true) {
			values[part].Value = rate
		}
		return values, ctx.Err()
	}
	points := max(coarse, math.Ceil(perService*x/service.Moment(1)))
	if 16*points*points*float64(most) > mostWork {
		return nil, ErrTooFar
	}
	var sums [3][]float64
	for i := range sums {
		sums[i] = t.onGrid(ctx, parts, x, math.Ldexp(x/points, -i), false)
	}
	for part := range values {
		last := sums[2][part] - sums[1][part]
		rough, fine := (4*sums[1][part]-sums[0][part])/3, sums[2][part]+last/3
		values[part] = Value{fine, math.Abs(fine-rough) + math.Abs(last)/10}
	}
	return values, ctx.Err()
}

// onGrid is allLate on one grid. Its lists are of the times x, x − step, and so on to 0.
func (t *embeddedTails) onGrid(ctx context.Context, parts []ahead, x, step float64, exact bool) []float64 {
	service, points := t.q.Service, int(x/step*(1+1e-12))+1
	at := func(k int) float64 { return max(x-float64(k)*step, 0) }
	terms, unbegun := 1, make([]float64, points)
	for k := range unbegun {
		unbegun[k] = service.Above(at(k))
	}
	for _, a := range parts {
		for _, row := range a.busy {
			terms = max(terms, len(row))
		}
	}
	residual, others := t.residuals(at, points, step, terms), newRounded(service, step, points, exact)
	rates := make([]float64, len(parts))
	for part, a := range parts {
		// By Horner's rule: longer holds, for each time, the packets behind at least n whole services
		// that would wait longer if they had n fewer. all is the sum of those packets.
		longer, all := make([]float64, points), 0.0
		for n := len(a.busy) - 1; n >= 0 && ctx.Err() == nil; n-- {
			if all > 0 {
				longer = others.added(longer, all, points)
			}
			all += a.fresh[n] + floats.Dot(a.busy[n], t.lasting[:len(a.busy[n])])
			floats.AddScaled(longer, a.fresh[n], unbegun)
			for k, list := range residual {
				if list != nil {
					longer[k] += floats.Dot(a.busy[n], list[:len(a.busy[n])])
				}
			}
		}
		own, last := t.q.Streams[part/t.q.Classes].Service, others
		if len(own) != len(service) {
			last = newRounded(own, step, points, exact)
		}
		rates[part] = last.added(longer, all, 1)[0] + a.first*own.Above(x) + a.rest
	}
	return rates
}

// residuals returns, for each time of the grid and number of steps, the mean time for which a service has had
// so many steps and has more than that time left. A shorter time adds one cell of the grid before the longer one.
func (t *embeddedTails) residuals(at func(k int) float64, points int, step float64, terms int) [][]float64 {
	service, inCell := t.q.Service, dist.Poisson(t.rate*step)
	inCell = inCell[:dist.Exceeded(inCell, 1e-20)+1]
	lists := make([][]float64, points)
	for k := range lists {
		switch {
		case service.Above(at(k)) == 0:
		case k == 0 || lists[k-1] == nil:
			lists[k] = service.lasting(t.rate, at(k), math.Inf(1), terms)
		default:
			lists[k] = make([]float64, terms)
			copy(lists[k], service.lasting(t.rate, at(k), step, min(len(inCell), terms)))
			dist.AddConvolution(lists[k], inCell, lists[k-1])
		}
	}
	return lists
}

// rounded is a service time on a grid.
type rounded struct {
	pmf, above []float64 // P(k steps), and P(more than k)
	values     []int     // the k that it takes, if those are few
}

func newRounded(s Service, step float64, points int, exact bool) rounded {
	r := rounded{pmf: make([]float64, points), above: make([]float64, points)}
	// Splitting each value between its neighbours makes P(more than k) the mean of the tail over cell k.
	for k, before := 0, 1.0; k < points; k++ {
		if exact {
			r.above[k] = s.Above((float64(k) + 0.5) * step)
		} else {
			r.above[k] = s.lasting(1e-13/step, float64(k)*step, step, 1)[0] / step
		}
		r.pmf[k], before = max(before-r.above[k], 0), r.above[k]
		if exact && r.pmf[k] > 0 {
			r.values = append(r.values, k)
		}
	}
	if exact && r.values == nil {
		r.values = []int{}
	}
	return r
}

// added returns the first entries of a list of tails, once a service is added to each of all the packets.
func (r rounded) added(longer []float64, all float64, entries int) []float64 {
	sums := make([]float64, entries)
	for k := range sums {
		rest := longer[k:]
		sums[k] = all * r.above[len(rest)-1]
		if r.values == nil {
			sums[k] += floats.Dot(r.pmf[:len(rest)], rest)
		}
		for _, v := range r.values {
			if v < len(rest) {
				sums[k] += r.pmf[v] * rest[v]
			}
		}
	}
	return sums
}
