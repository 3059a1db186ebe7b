// Package queues describes buffers with their servers, and holds the [Station]
// that simulators and the pattern chain drive.
package queues

import (
	"math"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sources"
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
	// Capacity is the cells (or fluid) held, those in service included;
	// math.Inf(1) for an unlimited buffer.
	Capacity float64
	// Rate is whole cells a slot, the size that each server serves in a unit of time, or the outflow of fluid; 0 means 1.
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

	Quantum map[string]float64 // by class, under DRR: the size that it may send in a turn
	Weights map[string]float64 // by class, under WFQ
	// EarlyDrop is by class, and comes before all other rules. The name "all" stands for each class that has no entry.
	EarlyDrop map[string]policies.EarlyDrop
	// Latency is the time on the wire after service. It counts end to end, and not in the queue's delay.
	Latency float64

	// Count is the number of copies of the queue, whose rows are averaged; 0 means 1. Cells that come
	// from a queue with as many copies keep to the copy of their number, and any others draw one.
	Count    int
	Pool     string  // the name of the pool that its content is held in, or empty
	Reserved float64 // room of its own outside the pool, which it fills first and frees last

	// The fields from here on are for continuous time.

	// BySize lets the capacity, limits, start content and measured levels count the sizes of packets, not their number.
	BySize bool
	// The mean service time is (size + Overhead) / Rate, or with PerPacket 1 / Rate.
	Overhead  float64
	PerPacket bool
	// ServiceLaw, if set, multiplies that time by a draw of mean 1, afresh at each visit.
	ServiceLaw *sources.Law
	Servers    float64 // 0 means 1; may be math.Inf(1)
	// Preemptive, with priority, lets a packet interrupt one of a lower class, which waits at the head of its class and resumes.
	Preemptive bool
	Shape      *Shaper // or nil
}

// Shaper lets a service begin only when a token bucket covers the packet. The bucket is full at the start.
type Shaper struct {
	Rate, Burst float64 // tokens gained in a unit of time, and the most that are kept
	PerPacket   bool    // each packet costs one token, whatever its size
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
