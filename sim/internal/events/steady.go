package events

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
)

// A steady arrival is a jump that brings one cell and keeps the state, as most do. Between the other
// jumps they are a Poisson process, so each needs a gap and no choice, and the gaps are drawn in vector lanes.

// steadyRates returns the rate of a copy's steady arrivals in each state, or nil if there are none.
// Among several copies only the state that brings most has any, so that no arrival must draw its state.
// Where they would be few among the jumps they are left as jumps, since their gaps have only 7 digits.
func steadyRates(d []*mat.Dense, s *plan.Source) []float64 {
	const leastShare = 0.1
	if len(d) < 2 {
		return nil
	}
	rates := make([]float64, len(s.Stationary))
	flows := make([]float64, len(rates))
	allJumps := 0.0
	for i, probability := range s.Stationary {
		exit := -d[0].At(i, i)
		allJumps += probability * exit
		if rate := d[1].At(i, i); rate >= leastShare*exit {
			rates[i] = rate
			flows[i] = probability * rate
		}
	}
	busiest := floats.MaxIdx(flows)
	for i := range rates {
		if s.Count > 1 && (i != busiest || flows[i] < leastShare*allJumps) {
			rates[i] = 0
		}
	}
	if floats.Max(rates) == 0 {
		return nil
	}
	return rates
}

// steadyStay is the stay that steady arrivals are dividing.
type steadyStay struct {
	rest  [1]Stay // its End is the time that is left of it
	drawn bool
	state int32   // of the copies that bring the arrivals
	gap   float64 // the time that a variate of 1 stands for, or Never without arrivals

	variates [128]int32
	used     int
}

func (a *steadyStay) reset() { a.drawn, a.used = false, len(a.variates) }

var kernels = kernel.NewSet(kernel.Best(), kernel.Lanes)

// drawSteady draws each of the other jumps ahead, and then the steady arrivals that come before it.
// The gap that reaches past the jump is dropped, which an exponential one allows.
func (c *Chain) drawSteady(stays []Stay, now, limit, perTime float64) []Stay {
	a, n := &c.ahead, 0
	for n < len(stays) {
		if !a.drawn {
			c.drawAhead(perTime)
		}
		ended := a.gap == Never
		if !ended {
			if a.used == len(a.variates) {
				c.drawVariates()
			}
			var arrivals int
			arrivals, now, ended = a.divide(stays[n:], now, limit)
			n += arrivals
		}
		if ended {
			now += a.rest[0].End
			stays[n] = a.rest[0]
			stays[n].End = now
			n++
			a.drawn = false
		}
		if now >= limit {
			break
		}
	}
	return stays[:n]
}

// drawAhead draws the next jump that is no steady arrival, and notes the rate of those until then.
func (c *Chain) drawAhead(perTime float64) {
	a, rate := &c.ahead, 0.0
	if len(c.Counts) == 2 && c.single < 0 { // drawPair counts only those that are on
		c.Counts[Off] = float64(c.count) - c.Counts[On]
	}
	if c.single >= 0 {
		a.state, rate = int32(c.single), float64(c.count)*c.steady[c.single]
	}
	for state := 0; c.single < 0 && state < len(c.Counts); state++ {
		if c.steady[state] > 0 {
			a.state, rate = int32(state), c.Counts[state]*c.steady[state]
		}
	}
	a.gap = perTime / (rate * kernel.ExponentialMean)
	c.drawJumps(a.rest[:], 0, Never, perTime)
	a.drawn = true
}

func (c *Chain) drawVariates() {
	a, random := &c.ahead, c.Random
	for i := 0; i < len(a.variates); i += 2 {
		word := random.Uint64()
		a.variates[i] = int32(word)
		a.variates[i+1] = int32(word >> 32)
	}
	c.Random, a.used = random, 0
	kernels.ToExponentials(a.variates[:])
}

// divide writes steady arrivals until the variates or the room run out, the limit is reached, or the stay has ended.
// It returns their number and the time of the last. If the stay has ended, there is room for its jump.
func (a *steadyStay) divide(stays []Stay, now, limit float64) (n int, last float64, ended bool) {
	variates := a.variates[a.used:]
	variates = variates[:min(len(variates), len(stays))]
	stays = stays[:len(variates)]
	rest, unit := a.rest[0].End, a.gap
	on, state := int(a.rest[0].On), int(a.state)
	for n < len(variates) {
		gap := float64(float64(variates[n]) * unit)
		if gap >= rest {
			ended = true
			a.used++
			break
		}
		rest -= gap
		now += gap
		stays[n].set(now, on, 1, state, state)
		n++
		if now >= limit {
			break
		}
	}
	a.used += n
	a.rest[0].End = rest
	return n, now, ended
}
