// Package queues describes buffers with their servers, and holds the [Station]
// that simulators and the pattern chain drive.
package queues

import (
	"math"

	"github.com/burstq/burstq/policies"
)

// Timing is the order of events in a slot.
type Timing int

// The timings of a slotted queue.
const (
	// Gated serves first and then offers the slot's arrivals, so a delay is at least 1.
	Gated Timing = iota
	// CutThrough offers the arrivals against capacity + rate and then serves, so a delay may be 0.
	CutThrough
)

// String returns the name used in scenarios.
func (t Timing) String() string {
	switch t {
	case Gated:
		return "gated"
	case CutThrough:
		return "cut-through"
	}
	return "unknown"
}

// Offer is the order in which the arrivals of a slot are offered to a queue.
type Offer int

// The orders of offering.
const (
	// Shuffled offers them all in one uniformly random order.
	Shuffled Offer = iota
	// ThroughFirst offers the cells from other queues before those from sources, each lot in random order.
	ThroughFirst
)

// String returns the name used in scenarios.
func (o Offer) String() string {
	switch o {
	case Shuffled:
		return "shuffled"
	case ThroughFirst:
		return "through-first"
	}
	return "unknown"
}

// Queue is a buffer with its server.
type Queue struct {
	Name string
	// Capacity is the cells (or fluid) held, the one in service included;
	// math.Inf(1) for an unlimited buffer.
	Capacity float64
	// Rate is whole cells a slot, 1 / the service time, or the outflow of fluid; 0 means 1.
	Rate    float64
	Timing  Timing // slotted time only
	Service policies.Service
	PushOut policies.PushOut // nil for none
	Sharing policies.Sharing
	Limits  map[string]int // by class; their meaning depends on Sharing
	// Next is the probability that a served cell goes on to each queue; what is left over leaves.
	Next map[string]float64
	// StartContent is the content at time 0. It belongs to the lowest class.
	StartContent float64
	// Scheduler, if set, takes the place of Service, and Admitter sees each newcomer
	// first. These are for rules of your own, on cells.
	Scheduler policies.Scheduler
	Admitter  policies.Admitter
	Offer     Offer // slotted time only
}

// Rules returns the rules of the station of q, for cells of the named classes, highest first.
func (q *Queue) Rules(classes []string) Rules {
	rules := Rules{Admission: q.Admission(classes), Admitter: q.Admitter, Scheduler: q.Scheduler}
	if q.Scheduler == nil {
		rules.Scheduler = q.Service
	}
	return rules
}

// Admission returns the rule by which q admits cells of the named classes, highest first.
func (q *Queue) Admission(classes []string) policies.Admission {
	a := policies.Admission{Room: math.MaxInt, Sharing: q.Sharing, PushOut: q.PushOut}
	if !math.IsInf(q.Capacity, 1) {
		a.Room = int(q.Capacity)
		if q.Timing == CutThrough {
			a.Room += max(int(q.Rate), 1)
		}
	}
	a.Limits = make([]int, max(len(classes), 1))
	for c := range a.Limits {
		a.Limits[c] = -1
	}
	for c, name := range classes {
		limit, ok := q.Limits[name]
		// A threshold at the capacity is no threshold: the class goes on to push out.
		if ok && (q.Sharing != policies.Partial || float64(limit) < q.Capacity) {
			a.Limits[c] = limit
		}
	}
	return a
}
