// Package traffic draws all that is random in a slotted model but for the order
// of a slot's arrivals and the choice of victims: batches, states, classes and routes.
//
// Each comes in two forms that give the same draws: slot by slot for one
// replication, and in blocks for a replication in each lane.
package traffic

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
)

// Network is a plan made ready for drawing under a seed. It is safe for concurrent use.
type Network struct {
	Plan    *plan.Plan
	Seed    uint64
	Sources []*Model
	Routes  []*Routes // by queue; nil where there is no choice, or it is made cell by cell
}

// New returns the traffic of a plan under a seed.
func New(p *plan.Plan, seed uint64) *Network {
	return &Network{p, seed, newModels(p, seed), newRoutes(p, seed)}
}

// OneFeed reports whether all cells reach queue q by one feed. They are then in
// random order as they come, and need no shuffling.
func (n *Network) OneFeed(q int) bool {
	queue := &n.Plan.Queues[q]
	return len(queue.Feeders) == 0 && len(queue.Entering) == 1 && len(n.Sources[queue.Entering[0]].Feeds) == 1
}

// OrderStreams returns the streams that shuffle the arrivals of a slot at queue q.
// For k from 1, arrival k swaps places with arrival Below(k + 1). Before that they
// stand by source and feed, and then by the queue that served them and its order of service.
func (n *Network) OrderStreams(q int) stream.Family {
	return stream.Named(n.Seed, n.Plan.Queues[q].Place()+"/order")
}

// FitsBlocks reports whether blocks can draw all of the traffic, in reasonable memory.
func (n *Network) FitsBlocks() bool {
	const mostWalks = 8192 // of 2 kB each
	walks := 0
	for _, m := range n.Sources {
		walks += len(m.walks)
	}
	for q := range n.Plan.Queues {
		if n.Routes[q] != nil {
			walks += len(n.Routes[q].walks)
		} else if len(n.Plan.Hops[q].Next) > 1 {
			return false
		}
	}
	return walks <= mostWalks
}

// AllWalk reports whether blocks draw every source for all lanes at once.
func (n *Network) AllWalk() bool {
	return !slices.ContainsFunc(n.Sources, func(m *Model) bool { return len(m.walks) == 0 })
}

// Cost returns the rough cost of drawing a slot, in CPU cycles.
func (n *Network) Cost() float64 {
	cost := float64(len(n.Routes))
	for _, m := range n.Sources {
		cost += 1 + m.cost
	}
	return cost
}

// Load returns the mean cells that are offered to queues in a slot, if none is lost.
func (n *Network) Load() float64 {
	load := 0.0
	for q := range n.Plan.Queues {
		load += floats.Sum(n.Plan.Queues[q].Load)
	}
	return load
}
