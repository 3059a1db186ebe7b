package rare

import (
	"math"
	"slices"
)

// episode is what the chosen histories do, tick by tick. Tick k ends at k × the length of a tick.
type episode struct {
	first  int     // the tick that the next two lists begin with
	gauges []gauge // of the unlimited ports, as each tick ends
	peaks  []gauge // of the most that each held during it, against all the limits of the pool

	rewards  []amounts // of the true ports, from tick -reach to reach
	nearness []float64 // summed from tick -2 × reach on
}

// score runs the pool on the chosen histories, and returns their estimate of the reward per unit time.
//
// The reward of tick 0 alone would do, but it is mostly 0. So each tick shares its reward among
// the ticks within reach, in proportion to their nearness, and tick 0 collects its shares. In a stationary
// process a tick receives on average what it gives, so the mean is the same. But what it receives is now
// about the loss of the episode over its length, times the nearness for which the draw was weighed.
func (s *sampler) score(v *way, logWeight float64) (rates amounts) {
	e := &s.episode
	s.extend()
	s.replay(s.safeUntil())
	e.nearness = append(e.nearness[:0], 0)
	sum := 0.0
	for _, g := range e.gauges[-2*s.reach-e.first:] {
		for i := range s.ways {
			sum += math.Exp(s.ways[i].logNearness(g, s.limit))
		}
		e.nearness = append(e.nearness, sum)
	}
	logOwn := v.logNearness(e.gauges[-e.first], s.limit)
	weight := math.Exp(logWeight+logOwn) / s.tick
	for k, reward := range e.rewards {
		// The nearness within reach of this tick takes in that of tick 0, whatever the subtraction rounds to.
		around := max(e.nearness[k+2*s.reach+1]-e.nearness[k], math.Exp(logOwn), math.SmallestNonzeroFloat64)
		for unit := range reward {
			rates[unit] += weight * reward[unit] / around
		}
	}
	return rates
}

// extend completes the chosen histories, and follows the unlimited ports through them.
// All go back to where the longest busy period began, since any loss in it depends on them all.
func (s *sampler) extend() {
	e, end := &s.episode, 2*float64(s.reach)*s.tick
	age := end
	for i, h := range s.chosen {
		age = max(age, s.tracers[s.portOf[i]].deepen(h, end, s.depth))
	}
	e.first = -int(math.Ceil(age/s.tick)) - 1
	ticks := 2*s.reach - e.first + 1
	e.gauges, e.peaks = e.gauges[:0], e.peaks[:0]
	for range ticks {
		e.gauges = append(e.gauges, emptyGauge)
		e.peaks = append(e.peaks, emptyGauge)
	}
	for i, h := range s.chosen {
		t := s.tracers[s.portOf[i]]
		t.complete(h, age, end)
		e.follow(t.poolPort, h.packets, s.tick)
	}
}

// follow adds an unlimited FIFO port to the gauges, by Lindley's recursion.
func (e *episode) follow(p *poolPort, packets []packet, tick float64) {
	var backlog, due float64 // due is when the oldest packet leaves
	oldest, next := 0, 0
	early := slack / p.last().rate
	drain := func(now float64) {
		for oldest < next && due <= now+early {
			backlog -= p.room(&packets[oldest])
			oldest++
			if oldest < next {
				due += packets[oldest].work
			}
		}
	}
	capacity := p.last().given.Capacity
	for k := range e.gauges {
		end, peak := float64(e.first+k)*tick, backlog
		for next < len(packets) && packets[next].time <= end {
			c := &packets[next]
			drain(c.time)
			if oldest == next {
				backlog = 0
				due = c.time + c.work
			}
			backlog += p.room(c)
			if backlog > peak {
				peak = backlog
			}
			next++
		}
		drain(end)
		e.gauges[k].add(p.gaugeOf(backlog))
		if k == 0 { // the first tick takes in all the warm-up, whose peaks came at different times
			peak = backlog
		}
		inPool := p.inPool(peak)
		e.peaks[k].add(gauge{used: inPool, lead: inPool / p.anyAlpha, over: peak - capacity})
	}
}

// safeUntil returns a time, before any reward counts, up to which no port can have lost anything.
// Until then the true ports are the unlimited ones.
func (s *sampler) safeUntil() float64 {
	e := &s.episode
	safe := slices.IndexFunc(e.peaks, func(g gauge) bool { return g.used+g.lead >= s.pool.Capacity || g.over >= 0 })
	if latest := -s.reach - e.first; safe < 0 || safe > latest {
		safe = latest
	}
	return float64(e.first+safe-1) * s.tick
}
