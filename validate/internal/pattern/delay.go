package pattern

import (
	"context"
	"math"
	"slices"

	"github.com/burstq/burstq/validate/internal/marked"
)

// The delay of served cells is worth this much work, in moves, and memory, in
// bytes. Beyond either it is left out, and the rest of the answer stands.
const delayWork, delayBytes = 4e9, 4e8

// A batch rarer than unfelt cannot show in a mean delay.
const unfelt = 1e-15

// wholeBuffer is the line of all classes, under FIFO service.
const wholeBuffer = -1

// leastDelayWalks is the work of one place, in walks. Under priority service a
// cell keeps its place through the busy periods of the classes above.
func leastDelayWalks(fifo bool) float64 {
	if fifo {
		return 1
	}
	return 100
}

// ages finds the delay of the cells that are served, when others are pushed out
// after a wait of their own.
//
// Let Z_q be the mean age, in slots, of the cell at place q of a line, jointly
// with the pattern and the phase. The line is the whole buffer under FIFO
// service and one class under priority; either way a cell only moves towards its
// head. So Z_q = π·[place q is taken] + what a slot leaves of Z_q at q + what it
// brings from further back, and the places can be solved from the last to the first.
type ages struct {
	*chain
	slots  [][]marked.Node
	line   int
	behind [][][]float64 // [phase][node]: the ages at place q + 1 along a slot
	budget float64
}

// waited returns, for each class in the line, the sum per slot of the ages at
// which its cells are served; or nil if that would cost too much.
func (c *chain) waited(ctx context.Context, x measure, line int, budget float64) []float64 {
	a := ages{chain: c, slots: c.common(unfelt), line: line, budget: budget}
	lengths := c.lengths(line)
	longest := slices.Max(lengths)
	nodes := 0
	for _, slot := range a.slots {
		nodes += len(slot)
		a.behind = append(a.behind, make([][]float64, len(slot)))
	}
	if leastDelayWalks(line == wholeBuffer)*float64(longest)*c.work(a.slots) > budget ||
		16*float64(nodes*len(c.patterns)) > delayBytes {
		return nil
	}
	for q := longest - 1; q >= 0; q-- {
		stay, advance := a.eventsAt(q)
		z := c.newMeasure()
		along := a.carry(ctx, stay, advance, z, c.newMeasure())
		for i := range z {
			for s, length := range lengths {
				if length > q {
					z[i][s] += x[i][s]
				}
			}
			along[i][0] = z[i]
		}
		// Under FIFO service every slot moves every cell, so Z_q is complete.
		if line != wholeBuffer {
			if !a.linger(ctx, stay, z, a.budget/float64(q+1)) {
				return nil
			}
			along = a.carry(ctx, stay, advance, c.newMeasure(), z)
		}
		for _, vectors := range a.behind {
			c.spare = append(c.spare, vectors...)
		}
		a.behind = along
	}
	waited := make([]float64, c.classes)
	for _, along := range a.behind {
		for _, v := range along[:c.services] {
			if v == nil {
				continue
			}
			for _, served := range c.events[c.classes].exits {
				waited[served.class] += served.cells * v[served.from]
			}
		}
	}
	return waited
}

// eventsAt returns the parts of the events that keep a cell at place q, and that bring one there from q + 1.
func (a *ages) eventsAt(q int) (stay, advance []event) {
	stay, advance = make([]event, len(a.events)), make([]event, len(a.events))
	for n, e := range a.events {
		stay[n].moves = make([]move, 0, len(e.moves))
		for k, m := range e.moves {
			from, to := int(e.spans[k].from), int(e.spans[k].to)
			if from == to || a.line != wholeBuffer && int(e.spans[k].class) != a.line {
				stay[n].moves = append(stay[n].moves, m)
				continue
			}
			// The cell that goes is equally likely at each place of the span. If it was behind
			// place q, the cell there stays; otherwise the next one moves up.
			each := m.probability / float64(to-from)
			if behind := to - max(from, q+1); behind > 0 {
				stay[n].moves = append(stay[n].moves, move{m.from, m.to, each * float64(behind)})
			}
			if ahead := min(to, q+1) - from; ahead > 0 {
				advance[n].moves = append(advance[n].moves, move{m.from, m.to, each * float64(ahead)})
			}
		}
	}
	return stay, advance
}

// carry adds to next the ages at a place after a slot that began with z there,
// and returns them at every node.
func (a *ages) carry(ctx context.Context, stay, advance []event, next, z measure) [][][]float64 {
	along := make([][][]float64, len(a.slots))
	for i, nodes := range a.slots {
		along[i] = make([][]float64, len(nodes))
		along[i][0] = z[i]
		follow := func(_ int, link marked.Link, dst, src []float64) {
			stay[link.Class].apply(dst, src, link.Weight)
			advance[link.Class].apply(dst, a.behind[i][link.From], link.Weight)
		}
		a.walk(ctx, nodes, z[i], follow, func(n int, v []float64) {
			next.end(&nodes[n], v)
			along[i][n] = append(a.blank(len(v))[:0], v...)
		})
	}
	return along
}

// linger adds to z what stays at its place for 1, 2, ... slots. It returns false
// if that takes more work than the place's share of the budget.
func (a *ages) linger(ctx context.Context, stay []event, z measure, share float64) bool {
	term, next := a.newMeasure(), a.newMeasure()
	term.add(z)
	first, work := z.sum(), a.work(a.slots)
	for slots, size := 0, first; size > 0; slots++ {
		a.budget -= work
		share -= work
		if share < 0 || ctx.Err() != nil {
			return false
		}
		next.clear()
		a.step(ctx, a.slots, stay, next, term)
		term, next = next, term
		z.add(term)
		before := size
		size = term.sum()
		// The terms to come sum to about size / (1 − ratio).
		ratio := size / before
		if size < 1e-12*first*(1-ratio) {
			break
		}
		// Once the cells that were ahead have gone, the ratio tells whether the end is in reach.
		if slots > 100+20*a.longest() && size*math.Pow(ratio, share/work) > 1e-12*first {
			return false
		}
	}
	return true
}
