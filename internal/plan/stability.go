package plan

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/bad"
)

// stability refuses a long run in which an unlimited buffer grows without end,
// and warns where that depends on the loss upstream.
func (b *builder) stability() {
	if b.Transient() {
		return
	}
	carried := make([]float64, len(b.Queues)) // bounds the throughput of all copies from above
	for i := range b.Queues {
		carried[i] = float64(b.Queues[i].Count) * floats.Sum(b.Queues[i].Load)
	}
	for i := range b.Queues {
		q := &b.Queues[i]
		copies, reaching := float64(q.Count), 0.0
		for _, s := range q.Entering {
			reaching += float64(b.Sets(s)) * floats.Sum(b.Sources[s].Load)
		}
		for _, f := range q.Feeders {
			reaching += carried[f]
		}
		carried[i] = min(reaching, carried[i])
		if !b.sized && !math.IsInf(q.Servers, 1) { // with sizes, a queue that loses the large packets serves more
			carried[i] = min(carried[i], copies*q.ServiceRate)
		}
		load, sizeLoad := b.unlimitedLoad(q)
		if load > reaching/copies && !q.Unthinned {
			sizeLoad *= reaching / copies / load
			load = reaching / copies
		}
		b.judgeLoad(q, load, sizeLoad)
	}
}

// unlimitedLoad returns the traffic of the classes that no rule turns away, at the busiest copy of a queue.
func (b *builder) unlimitedLoad(q *Queue) (load, sizeLoad float64) {
	first, others := [2]float64{}, [2]float64{} // what hot spots add at the first copy, and at each other
	for c := range q.Load {
		if q.Limited(c) {
			continue
		}
		load += q.Load[c]
		sizeLoad += q.SizeLoad[c]
		for _, i := range q.Entering {
			if s := &b.Sources[i]; s.HotSpot > 0 {
				extra := s.Load[c] * s.Passing() * (s.HotSpot - 1/float64(q.Count))
				floats.AddScaled(first[:], extra, []float64{1, s.Sizes().Mean})
				floats.AddScaled(others[:], -extra/float64(q.Count-1), []float64{1, s.Sizes().Mean})
			}
		}
	}
	return load + max(first[0], others[0]), sizeLoad + max(first[1], others[1])
}

func (b *builder) judgeLoad(q *Queue, load, sizeLoad float64) {
	// Parameters that are meant to give a load of exactly 1 may round to just below it.
	const rounding = 1e-13
	demand := q.Demand(load, sizeLoad)
	if !q.Unlimited() || demand < 1-rounding {
		return
	}
	excess := fmt.Sprintf("its load of %s is not below its rate of %s", bad.Number(load), bad.Number(q.Rate))
	offered := fmt.Sprintf("a load of up to %.4g at a rate of %s", load, bad.Number(q.Rate))
	if b.sized || !q.servesAlike() || b.Units.Time > 0 {
		excess = fmt.Sprintf("its traffic needs %.4g%% of what it can serve", 100*demand)
		offered = fmt.Sprintf("up to %.4g%% of what it can serve", 100*demand)
	}
	if b.Cyclic && len(q.Feeders) > 0 {
		excess += ", counting the packets that come round again"
	}
	// A policer that only marks changes no total.
	marksOnly := len(q.Feeders) == 0 && !b.limited(q) && !slices.ContainsFunc(q.Entering, func(s int) bool {
		return b.Sources[s].Police != nil && b.Sources[s].Police.Excess < 0
	})
	switch {
	case (q.Unthinned || marksOnly) && math.IsInf(b.Recorded(), 1):
		b.faults.Add(q.Place()+".capacity", fmt.Sprintf(
			"%s is unlimited, and %s, so it grows without end; give it a capacity, lower the load or raise the rate",
			q.Place(), excess,
		))
	case !slices.ContainsFunc(b.Sources, func(s Source) bool { return math.IsInf(s.Duration, 1) }):
		// A replay ends and drains, so it needs no long run.
	case b.Time == Continuous || b.PeakInto(q) > q.Rate:
		b.Warnings = append(b.Warnings, fmt.Sprintf(
			"%s is unlimited and may be offered %s; it has no long run unless enough is lost before it", q.Place(), offered,
		))
	}
}
