package marked

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
)

// Traffic is an input as a Markov chain of steps. In slotted time a step is a
// slot. In continuous time the steps come as a Poisson process (uniformization),
// and each brings at most one batch.
type Traffic struct {
	// Graphs holds the nodes of each phase in order of depth; node 0 is the start of the step.
	Graphs [][]Node
	Depth  int     // most cells in a step
	Rate   float64 // steps per unit of continuous time; 0 in slotted time
	Cut    Cut
}

// Cut says what was dropped from a [Traffic] for being too rare. The zero value is nothing.
type Cut struct {
	Any bool
	// Kept is a number of cells that a step can still bring of every class whose
	// largest batches were dropped, and of all classes together if theirs were.
	Kept int
}

// And returns what was dropped from either of two.
func (c Cut) And(d Cut) Cut {
	if !c.Any || d.Any && d.Kept < c.Kept {
		return d
	}
	return c
}

// Node is a point in a step: some cells have been offered. Whatever the cells
// act on is, at a node, the mixture over its links of what it was at the link's
// start, after one more cell of the link's class. The weights sum to 1.
//
// If the classes are independent, a node is a number of cells and the weights
// are the shares. Otherwise it is a count n per class: in a uniformly random
// order the last cell is of class c with probability n[c]/Σn.
type Node struct {
	Depth int // cells so far
	Links []Link
	Ends  []End   // probabilities that the step brings just these cells
	Reach float64 // probability that the step comes through this node
}

// Link leads to a node from an earlier one.
type Link struct {
	From, Class int
	Weight      float64
}

// End is the probability of ending a step at a node, in a phase.
type End struct {
	Phase       int
	Probability float64
}

// Phases returns the number of phases.
func (t *Traffic) Phases() int { return len(t.Graphs) }

// Transition returns the transition matrix of the phases over a step.
func (t *Traffic) Transition() *mat.Dense {
	p := mat.NewDense(t.Phases(), t.Phases(), nil)
	for i, nodes := range t.Graphs {
		for _, node := range nodes {
			for _, end := range node.Ends {
				p.RawRowView(i)[end.Phase] += end.Probability
			}
		}
	}
	return p
}

// Build returns the traffic without the outcomes whose probability in a step is below
// cut. Like copies are lumped: a phase says how many are in each state.
func (in Input) Build(ctx context.Context, cut float64) (*Traffic, error) {
	if err := in.Mix().Check(); err != nil {
		return nil, err
	}
	b := builder{Input: in, cutter: cutter{cut: cut}, states: in.states()}
	t := &Traffic{}
	t.Rate, _ = in.Mix().Jumps() // 0 in slotted time
	phases := 1
	for n, g := range in.Mix().Groups {
		b.censuses = append(b.censuses, g.Census())
		phases *= len(b.censuses[n].Counts)
	}
	for phase := range phases {
		g := graph{{}}
		if in.Continuous {
			b.jump(&g, phase, t.Rate)
		} else {
			b.slot(ctx, &g, phase)
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		nodes := g.finish()
		t.Graphs, t.Depth = append(t.Graphs, nodes), max(t.Depth, nodes[len(nodes)-1].Depth)
	}
	if b.dropped {
		t.Cut = Cut{true, b.kept(t)}
	}
	return t, nil
}

// kept compares the most cells that t brings, of each class and of all, with what the streams can send.
func (b *builder) kept(t *Traffic) int {
	kept := math.MaxInt
	for class := -1; class < b.Classes; class++ {
		most := 0
		for _, nodes := range t.Graphs {
			cells := make([]int, len(nodes))
			for n, node := range nodes {
				for _, link := range node.Links {
					cells[n] = max(cells[n], cells[link.From])
					if class < 0 || link.Class == class {
						cells[n] = max(cells[n], cells[link.From]+1)
					}
				}
			}
			most = max(most, slices.Max(cells))
		}
		if float64(most) < b.most(b.states, 0, class) {
			kept = min(kept, most)
		}
	}
	return kept
}

type builder struct {
	Input
	cutter
	censuses []arrivals.Census
	states   [][]state // [stream][state]
}

// digits splits a phase into the phases of the streams, the first most significant.
func (b *builder) digits(phase int) (digits, strides []int) {
	digits, strides = make([]int, len(b.Streams)), make([]int, len(b.Streams))
	for n, stride := len(digits)-1, 1; n >= 0; n-- {
		width := len(b.censuses[n].Counts)
		digits[n], strides[n] = phase/stride%width, stride
		stride *= width
	}
	return digits, strides
}

// slot adds the outcomes of a slot: the product of those of all the copies.
func (b *builder) slot(ctx context.Context, g *graph, phase int) {
	digits, _ := b.digits(phase)
	var states []state
	var copies []int
	for n, digit := range digits {
		for i, count := range b.censuses[n].Counts[digit] {
			if count > 0 {
				states, copies = append(states, b.states[n][i]), append(copies, count)
			}
		}
	}
	shares := commonShares(states, copies, b.Classes)
	all := one()
	for n, digit := range digits {
		l, stream, done := b.censuses[n], one(), 0
		for i, count := range l.Counts[digit] {
			if count == 0 {
				continue
			}
			single := b.ofCopy(&b.Streams[n], i, b.states[n][i], 0, 1, shares == nil)
			for ; count > 0 && ctx.Err() == nil; count-- {
				done++
				width := int(arrivals.Multisets(float64(single.width), float64(done)))
				stream = b.times(stream, single, width, func(a, j int) int { return l.Joined[a][j] })
			}
		}
		all = b.times(all, stream, all.width*stream.width, func(a, j int) int { return a*stream.width + j })
	}
	g.add(all, shares, func(j int) int { return j })
}

// jump adds the outcomes of one step of the uniformized chain, I + D/rate.
func (b *builder) jump(g *graph, phase int, rate float64) {
	digits, strides := b.digits(phase)
	stay := rate
	for n, digit := range digits {
		s, l := &b.Streams[n], b.censuses[n]
		for i, count := range l.Counts[digit] {
			if count == 0 {
				continue
			}
			st, scale := b.states[n][i], float64(count)/rate
			stay += float64(count) * s.D[0].At(i, i)
			batches := b.ofCopy(s, i, st, 1, scale, st.firstCell >= 0)
			for j, v := range s.D[0].RawRowView(i) {
				if j != i {
					batches.row(counts{})[j] = scale * v
				}
			}
			g.add(batches, commonShares([]state{st}, []int{1}, b.Classes), func(j int) int {
				return phase + (l.Moved(digit, i, j)-digit)*strides[n]
			})
		}
	}
	if stay > 0 {
		(*g)[0].Ends = append((*g)[0].Ends, End{phase, stay / rate})
	}
}

// graph is the nodes of one phase while they are made.
type graph []Node

// add makes nodes for outcomes. With shares, the outcomes count all cells as class 0.
func (g *graph) add(outcomes *terms, shares []float64, phaseOf func(end int) int) {
	// nodeOf finds or makes the node of some counts, after those of every count with one cell less.
	known := map[counts]int{{}: 0}
	var nodeOf func(cells counts) int
	nodeOf = func(cells counts) int {
		if at, ok := known[cells]; ok {
			return at
		}
		node := Node{Depth: cells.total()}
		for class, n := range cells {
			if n == 0 {
				continue
			}
			before := cells
			before[class]--
			from := nodeOf(before)
			if shares == nil {
				node.Links = append(node.Links, Link{from, class, float64(n) / float64(node.Depth)})
			}
			for c, share := range shares {
				if share > 0 {
					node.Links = append(node.Links, Link{from, c, share})
				}
			}
		}
		known[cells] = len(*g)
		*g = append(*g, node)
		return len(*g) - 1
	}
	for _, outcome := range outcomes.list {
		if floats.Sum(outcome.row) == 0 {
			continue
		}
		at := nodeOf(outcome.cells)
		for j, p := range outcome.row {
			if p > 0 {
				(*g)[at].Ends = append((*g)[at].Ends, End{phaseOf(j), p})
			}
		}
	}
}

// finish sorts the nodes by depth and finds their reach.
func (g graph) finish() []Node {
	order, rank := make([]int, len(g)), make([]int, len(g))
	for n := range order {
		order[n] = n
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(g[a].Depth, g[b].Depth) })
	nodes := make([]Node, len(g))
	for to, from := range order {
		nodes[to], rank[from] = g[from], to
	}
	for n := len(nodes) - 1; n >= 0; n-- {
		node := &nodes[n]
		for _, end := range node.Ends {
			node.Reach += end.Probability
		}
		for k := range node.Links {
			link := &node.Links[k]
			link.From = rank[link.From]
			nodes[link.From].Reach += link.Weight * node.Reach
		}
	}
	return nodes
}
