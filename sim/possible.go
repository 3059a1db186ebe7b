package sim

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

// This file tells the events that a model rules out from those that a run merely
// has not seen. The former are reported as exactly 0 and do not keep a run going.
// If one is seen after all, it is estimated like any other.

func idle(load []float64) bool { return slices.Max(load) == 0 }

// neverLost reports whether a class cannot be lost at q.
func neverLost(p *plan.Plan, q *plan.Queue, class int) bool {
	switch {
	case q.Lossless:
		return true
	case class == plan.All:
		return false
	case p.Time == plan.Fluid:
		return q.PushOut != nil && served(p, q, class)
	}
	return q.Unlimited() && !q.Limited(class)
}

// served reports whether fluid of a class and those above it never exceeds the rate of q.
func served(p *plan.Plan, q *plan.Queue, class int) bool {
	peak := 0.0
	for _, f := range q.Feeders {
		peak += p.Queues[f].Rate
	}
	for _, s := range q.Entering {
		if source := &p.Sources[s]; class == plan.All || !idle(source.Load[:class+1]) {
			peak += source.Peak
		}
	}
	return peak <= q.Rate
}

// mostHeld bounds the content of a class at q from above.
func mostHeld(p *plan.Plan, q *plan.Queue, class int) float64 {
	most := q.Capacity
	if q.Pool != "" && p.Pools[q.InPool].BySize == q.BySize {
		most = min(most, p.Pools[q.InPool].Capacity+q.Reserved)
	}
	switch {
	case q.StartContent > 0:
	case idle(q.Load), p.Time == plan.Fluid && served(p, q, class):
		return 0
	case p.Time == plan.Slotted && p.PeakInto(q) <= q.Rate:
		if q.Timing == queues.CutThrough {
			return 0
		}
		most = min(most, p.PeakInto(q))
	}
	if p.Time == plan.Fluid || q.Sharing == policies.Complete {
		return most
	}
	sum := 0.0
	for c := range p.Classes() {
		if class == plan.All || class == c {
			sum += float64(q.Rule.Most(c))
		}
	}
	return min(most, sum)
}

// neverRests reports whether no content of q stands still for a time at any one level between empty and full.
// That is so of fluid in the long run, if its periods have densities and no class can fill the room of another.
func neverRests(p *plan.Plan, q *plan.Queue) bool {
	if p.Time != plan.Fluid || p.Transient() || q.StartContent > 0 || p.Classes() > 1 && !q.Unlimited() {
		return false
	}
	fixed := func(s plan.Source) bool { return s.Flow.OnLaw.Kind == sources.Deterministic }
	return !slices.ContainsFunc(p.Sources, fixed)
}

// neverWaits reports whether each packet that q admits is served at once.
func neverWaits(p *plan.Plan, q *plan.Queue) bool {
	if p.Time == plan.Slotted {
		return mostHeld(p, q, plan.All) <= q.Rate && q.Timing == queues.Gated
	}
	return q.Shape == nil && (math.IsInf(q.Servers, 1) || !q.BySize && mostHeld(p, q, plan.All) <= q.Servers)
}

// longestDelay bounds the delay of a class's cells at q from above.
func longestDelay(p *plan.Plan, q *plan.Queue, class int) float64 {
	if p.Classes() > 1 && !q.ServesBy(policies.FIFO) && (class != 0 || !q.ServesBy(policies.Priority)) {
		return math.Inf(1)
	}
	if p.Time == plan.Slotted {
		return math.Ceil(mostHeld(p, q, plan.All) / q.Rate)
	}
	if p.ConstantService() {
		return mostHeld(p, q, plan.All) / q.Rate
	}
	if q.Law != nil || q.Shape != nil {
		return math.Inf(1)
	}
	// A packet waits for no more than one server would take for all that the buffer holds.
	least, largest := math.Inf(1), 1.0
	for i := range p.Sources {
		low, high := p.Sources[i].Sizes().Range()
		least, largest = min(least, low), max(largest, high)
	}
	switch {
	case neverWaits(p, q):
		return q.ServiceTime(largest)
	case q.BySize: // the smallest packets take longest for their size
		least = max(least, math.SmallestNonzeroFloat32)
		return mostHeld(p, q, plan.All) * q.ServiceTime(least) / least
	}
	return mostHeld(p, q, plan.All) * q.ServiceTime(largest)
}

// losslessHops reports for each hop whether a cell there is sure to leave the network.
func losslessHops(p *plan.Plan) []bool {
	safe, byQueue := make([]bool, len(p.Hops)), p.HopsByQueue()
	for h := range safe {
		safe[h] = p.Queues[p.Hops[h].Queue].Lossless
	}
	isUnsafe := func(b plan.Branch) bool { return b.Hop >= 0 && !safe[b.Hop] }
	for changed := true; changed; { // without a cycle, the first pass finds all
		changed = false
		for _, hops := range slices.Backward(byQueue) {
			for _, h := range hops {
				if safe[h] && slices.ContainsFunc(p.Hops[h].Next, isUnsafe) {
					safe[h], changed = false, true
				}
			}
		}
	}
	return safe
}
