package plan

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/bad"
)

// HopsByQueue returns the hops at each queue.
func (p *Plan) HopsByQueue() [][]int {
	at := make([][]int, len(p.Queues))
	for h := range p.Hops {
		at[p.Hops[h].Queue] = append(at[p.Hops[h].Queue], h)
	}
	return at
}

// spread carries the sources' loads through the network and finds where nothing can be lost.
func (p *Plan) spread() {
	loads := make([][]float64, len(p.Hops))
	add := func(hop int, share float64, load []float64) {
		if loads[hop] == nil {
			loads[hop] = make([]float64, p.Classes())
		}
		floats.AddScaled(loads[hop], share, load)
	}
	for i := range p.Sources {
		s := &p.Sources[i]
		add(s.Hop, 1, s.Load)
		q := &p.Queues[p.Hops[s.Hop].Queue]
		q.Entering = append(q.Entering, i)
	}
	for i, hops := range p.HopsByQueue() {
		q := &p.Queues[i]
		q.Load = make([]float64, p.Classes())
		if q.StartContent > 0 {
			add(i, 0, q.Load) // the start content goes on by random routing
		}
		for _, h := range hops {
			if loads[h] == nil {
				continue
			}
			floats.Add(q.Load, loads[h])
			for _, branch := range p.Hops[h].Next {
				if branch.Hop < 0 {
					continue
				}
				add(branch.Hop, branch.Probability, loads[h])
				if to := &p.Queues[p.Hops[branch.Hop].Queue]; len(to.Feeders) == 0 || to.Feeders[len(to.Feeders)-1] != i {
					to.Feeders = append(to.Feeders, i)
				}
			}
		}
		q.Lossless = !p.limited(q) && (q.Unlimited() || p.neverWaits(q))
		q.Unthinned = !slices.ContainsFunc(
			q.Feeders, func(f int) bool { return !p.Queues[f].Lossless || !p.Queues[f].Unthinned },
		)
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
		peak += p.Queues[f].Rate
	}
	return peak
}

// stability refuses a long run in which an unlimited buffer grows without end,
// and warns where that depends on the loss upstream.
func (b *builder) stability() {
	if b.Transient() {
		return
	}
	carried := make([]float64, len(b.Queues)) // bounds the throughput from above
	for i := range b.Queues {
		q := &b.Queues[i]
		reaching := 0.0
		for _, s := range q.Entering {
			reaching += floats.Sum(b.Sources[s].Load)
		}
		for _, f := range q.Feeders {
			reaching += carried[f]
		}
		carried[i] = min(reaching, floats.Sum(q.Load), q.Rate)
		load := 0.0
		for c, l := range q.Load {
			if !q.Limited(c) {
				load += l
			}
		}
		load = min(load, reaching)
		// Parameters that are meant to give a load of exactly 1 may round to just below it.
		const rounding = 1e-13
		switch {
		case !q.Unlimited() || load < q.Rate*(1-rounding):
		case q.Unthinned && math.IsInf(b.Recorded(), 1):
			b.faults.Add(q.Place()+".capacity", fmt.Sprintf(
				"%s is unlimited, and its load of %s is not below its rate of %s, so it grows without end; give it a capacity, lower the load or raise the rate",
				q.Place(), bad.Number(load), bad.Number(q.Rate),
			))
		case b.Time == Continuous || b.PeakInto(q) > q.Rate:
			b.Warnings = append(b.Warnings, fmt.Sprintf(
				"%s is unlimited and may be offered a load of up to %.4g at a rate of %s; it has no long run unless enough is lost before it",
				q.Place(), load, bad.Number(q.Rate),
			))
		}
	}
}
