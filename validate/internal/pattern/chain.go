package pattern

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/validate/internal/marked"
)

// chain is the Markov chain of (pattern, phase) just after a slot's arrivals.
// Its matrix is never formed: a slot is a walk through the events.
type chain struct {
	*space
	// slots holds, for each phase, the graph of its arrivals behind a node for each service.
	slots    [][]marked.Node
	services int
	spare    [][]float64
}

// measure is a weight for each phase and pattern.
type measure [][]float64

func newChain(s *space, t *marked.Traffic, rate int) *chain {
	c := &chain{space: s, services: max(1, min(rate, s.longest()))}
	for _, arrivals := range t.Graphs {
		nodes := []marked.Node{{Reach: 1}}
		for n := range c.services {
			nodes = append(
				nodes,
				marked.Node{Depth: n + 1, Reach: 1, Links: []marked.Link{{From: n, Class: s.classes, Weight: 1}}},
			)
		}
		nodes[c.services].Ends = arrivals[0].Ends
		for _, node := range arrivals[1:] {
			node.Depth += c.services
			node.Links = append([]marked.Link(nil), node.Links...)
			for k := range node.Links {
				node.Links[k].From += c.services
			}
			nodes = append(nodes, node)
		}
		c.slots = append(c.slots, nodes)
	}
	return c
}

func (c *chain) newMeasure() measure {
	x := make(measure, len(c.slots))
	for i := range x {
		x[i] = make([]float64, len(c.patterns))
	}
	return x
}

func (x measure) sum() float64 {
	sum := 0.0
	for _, row := range x {
		sum += floats.Sum(row)
	}
	return sum
}

func (x measure) clear() {
	for _, row := range x {
		clear(row)
	}
}

func (x measure) add(y measure) {
	for i, row := range x {
		floats.Add(row, y[i])
	}
}

// end adds the vector at a node to the phases in which the slot may end there.
func (x measure) end(node *marked.Node, v []float64) {
	for _, end := range node.Ends {
		floats.AddScaled(x[end.Phase], end.Probability, v)
	}
}

// common returns the slots without their largest batches, which together have a probability below rare.
func (c *chain) common(rare float64) [][]marked.Node {
	slots := make([][]marked.Node, len(c.slots))
	for i, nodes := range c.slots {
		slots[i] = nodes[:max(len(withoutRare(nodes, rare)), c.services+1)]
	}
	return slots
}

func withoutRare(nodes []marked.Node, rare float64) []marked.Node {
	for tail := 0.0; len(nodes) > 1; nodes = nodes[:len(nodes)-1] {
		for _, end := range nodes[len(nodes)-1].Ends {
			tail += end.Probability
		}
		if tail >= rare {
			break
		}
	}
	return nodes
}

// work returns the moves in one walk through all the slots, with a unit for each entry cleared or added.
func (c *chain) work(slots [][]marked.Node) float64 {
	work := 0
	for _, nodes := range slots {
		for _, node := range nodes {
			work += len(c.patterns) * (1 + len(node.Ends)) / 4
			for _, link := range node.Links {
				work += len(c.events[link.Class].moves)
			}
		}
	}
	return float64(work)
}

// walk carries a vector through the nodes of a slot. follow adds to dst what a
// link into node n makes of src, and arrive sees the finished vector of node n.
// Only the vectors of two depths are alive at a time. It stops early if ctx ends.
func (c *chain) walk(ctx context.Context, nodes []marked.Node, root []float64,
	follow func(n int, link marked.Link, dst, src []float64), arrive func(n int, v []float64),
) {
	at := make([][]float64, len(nodes))
	at[0] = root
	freed := 1
	for n := 1; n < len(nodes) && ctx.Err() == nil; n++ {
		for ; nodes[freed].Depth < nodes[n].Depth-1; freed++ {
			c.spare = append(c.spare, at[freed])
		}
		at[n] = c.blank(len(root))
		for _, link := range nodes[n].Links {
			follow(n, link, at[n], at[link.From])
		}
		arrive(n, at[n])
	}
	c.spare = append(c.spare, at[freed:]...)
}

// blank returns a vector of zeros, in spare memory if there is some.
func (c *chain) blank(size int) []float64 {
	for len(c.spare) > 0 {
		v := c.spare[len(c.spare)-1]
		c.spare = c.spare[:len(c.spare)-1]
		if cap(v) >= size {
			clear(v[:size])
			return v[:size]
		}
	}
	return make([]float64, size)
}

// step adds to next what the given slots make of x, through the given events.
func (c *chain) step(ctx context.Context, slots [][]marked.Node, events []event, next, x measure) {
	for i, nodes := range slots {
		c.walk(ctx, nodes, x[i],
			func(_ int, link marked.Link, dst, src []float64) { events[link.Class].apply(dst, src, link.Weight) },
			func(n int, v []float64) { next.end(&nodes[n], v) })
	}
}
