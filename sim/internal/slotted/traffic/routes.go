package traffic

import (
	"fmt"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
)

// maxPositions is the highest rate at which a queue draws its routes by the slot, and not by the cell.
const maxPositions = 16

// Routes is the random routing after a queue. Each position of its server draws
// a branch in every slot, whether or not a cell takes it, so that all lanes draw in step.
type Routes struct{ walks []walk }

func newRoutes(p *plan.Plan, seed uint64) []*Routes {
	routes := make([]*Routes, len(p.Queues))
	for q := range routes {
		queue, branches := &p.Queues[q], p.Hops[q].Next
		if len(branches) == 1 || queue.Rate > maxPositions {
			continue
		}
		probabilities := make([]float64, len(branches))
		for i, b := range branches {
			probabilities[i] = b.Probability
		}
		c := newChain([][]float64{probabilities})
		routes[q] = new(Routes)
		for position := range int(queue.Rate) {
			routes[q].walks = append(routes[q].walks, newWalk(c, seed, fmt.Sprintf("%s/next.%d", queue.Place(), position)))
		}
	}
	return routes
}

// Router is the routes of one replication.
type Router struct {
	// Branches holds the branch of each position in the present slot.
	Branches []int
	routes   *Routes
	walkers  []walker
}

// NewRouter returns a router that is ready for Start.
func (r *Routes) NewRouter() *Router {
	return &Router{make([]int, len(r.walks)), r, make([]walker, len(r.walks))}
}

// Start begins a replication at time 0.
func (r *Router) Start(replication int) {
	for i := range r.walkers {
		r.walkers[i] = r.routes.walks[i].start(replication, 0)
	}
}

// Advance draws the next slot.
func (r *Router) Advance() {
	for i := range r.walkers {
		r.Branches[i] = r.walkers[i].step()
	}
}

// RouteBlock is the routes of a replication in each lane.
type RouteBlock struct {
	space   *Blocks
	walkers []walkers
}

func (b *RouteBlock) start() {
	for i := range b.walkers {
		for lane := range b.space.Kernels.Width() {
			b.walkers[i].start(lane, b.space.first+lane, 0)
		}
	}
}

// Draw returns the branches of one position in the next slots. They last until the next Draw of any block.
func (b *RouteBlock) Draw(position, slots int) ([]kernel.Row, error) {
	rows, err := b.walkers[position].steps(b.space, slots)
	if err != nil {
		return nil, err
	}
	return rows[1:], nil
}
