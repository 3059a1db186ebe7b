package plan

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// HopsByQueue returns the hops at each queue.
func (p *Plan) HopsByQueue() [][]int {
	at := make([][]int, len(p.Queues))
	for h := range p.Hops {
		at[p.Hops[h].Queue] = append(at[p.Hops[h].Queue], h)
	}
	return at
}

// perCopy returns the share of a source's Load that one copy of its first queue gets, on average.
func (p *Plan) perCopy(source int) float64 {
	return float64(p.Sets(source)) / float64(p.Entry(source).Count)
}

// spread carries the sources' loads through the network and finds where nothing can be lost.
func (p *Plan) spread() error {
	if err := p.eliminate(); err != nil {
		return err
	}
	// A flow lists the packets of each class and then their sizes, for all copies together.
	classes, flows := p.Classes(), make([][]float64, len(p.Hops))
	enter := func(hop int) []float64 {
		if flows[hop] == nil {
			flows[hop] = make([]float64, 2*classes)
		}
		return flows[hop]
	}
	for i := range p.Sources {
		s := &p.Sources[i]
		flow, sets := enter(s.Hop), float64(p.Sets(i))*s.Passing()
		floats.AddScaled(flow[:classes], sets, s.Load)
		floats.AddScaled(flow[classes:], sets*s.Sizes().Mean, s.Load)
		p.Entry(i).Entering = append(p.Entry(i).Entering, i)
	}
	for q := range p.Queues {
		if p.Queues[q].StartContent > 0 {
			enter(q) // the start content goes on by random routing
		}
	}
	p.carry(flows)
	for i, hops := range p.HopsByQueue() {
		q, flow := &p.Queues[i], make([]float64, 2*classes)
		for _, h := range hops {
			if flows[h] != nil {
				floats.AddScaled(flow, 1/float64(q.Count), flows[h])
				p.noteFeeder(h)
			}
		}
		q.Load, q.SizeLoad = flow[:classes:classes], flow[classes:]
		p.setScales(q)
	}
	p.findLosses()
	return nil
}

// noteFeeder adds the queue of a hop to the feeders of those that it leads to.
func (p *Plan) noteFeeder(hop int) {
	from := p.Hops[hop].Queue
	for _, branch := range p.Hops[hop].Next {
		if branch.Hop < 0 {
			continue
		}
		if to := &p.Queues[p.Hops[branch.Hop].Queue]; len(to.Feeders) == 0 || to.Feeders[len(to.Feeders)-1] != from {
			to.Feeders = append(to.Feeders, from)
		}
	}
}

// findLosses marks the queues that lose nothing, and those that nothing is lost before.
func (p *Plan) findLosses() {
	for i := range p.Queues {
		q := &p.Queues[i]
		q.Lossless = !p.limited(q) && (q.Unlimited() || p.neverWaits(q))
		q.Unthinned = !slices.ContainsFunc(q.Entering, func(s int) bool { return p.Sources[s].Police != nil })
	}
	thins := func(f int) bool { return !p.Queues[f].Lossless || !p.Queues[f].Unthinned }
	for changed := true; changed; { // without a cycle, the first pass finds all
		changed = false
		for i := range p.Queues {
			if q := &p.Queues[i]; q.Unthinned && slices.ContainsFunc(q.Feeders, thins) {
				q.Unthinned, changed = false, true
			}
		}
	}
}

// limited reports whether a class can be turned away from q while there is room.
func (p *Plan) limited(q *Queue) bool {
	for class := range p.Classes() {
		if q.Limited(class) {
			return true
		}
	}
	return false
}

// Limited reports whether a class can be turned away while there is room.
func (q *Queue) Limited(class int) bool {
	if q.Rule.Limits == nil { // fluid
		return false
	}
	if q.Pool != "" || q.earlyDrops != nil && q.earlyDrops[class] != nil {
		return true
	}
	// Reservations take nothing from unlimited room.
	return q.Admitter != nil || q.Rule.Most(class) < min(q.Rule.Room, math.MaxInt/2)
}

// neverWaits reports whether q can always clear at once the most that can reach it.
func (p *Plan) neverWaits(q *Queue) bool {
	if p.Time == Continuous {
		return false
	}
	peak := p.PeakInto(q)
	return peak <= q.Rate && (p.Time == Fluid || peak <= float64(q.Rule.Room))
}

// PeakInto returns the most cells that can reach q in a slot, or the top rate of fluid into it.
func (p *Plan) PeakInto(q *Queue) float64 {
	peak := 0.0
	for _, s := range q.Entering {
		peak += p.Sources[s].Peak
	}
	for _, f := range q.Feeders {
		copies := p.Queues[f].Count
		if copies == q.Count { // each feeds its own
			copies = 1
		}
		peak += float64(copies) * p.Queues[f].Rate
	}
	return peak
}
