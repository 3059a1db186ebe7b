package perclass

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/validate/internal/marked"
)

// The two classes of the tagged cell.
const high, low = 0, 1

// highsAhead returns, for each node of a phase's graph, the probability that the step
// goes through it and then brings a more high cells and ends in phase j, as v[j][a].
func highsAhead(nodes []marked.Node, phases int) []window {
	// The nodes are in order of depth, so both passes go back from the ends. A high cell is of class 0.
	most := make([]int, len(nodes))
	for n := len(nodes) - 1; n > 0; n-- {
		for _, link := range nodes[n].Links {
			most[link.From] = max(most[link.From], most[n]+1-link.Class)
		}
	}
	ahead := make([]window, len(nodes))
	for n := range nodes {
		ahead[n] = newWindow(0, most[n]+1, phases)
	}
	for n := len(nodes) - 1; n >= 0; n-- {
		for _, end := range nodes[n].Ends {
			ahead[n].v[end.Phase][0] += end.Probability
		}
		for _, link := range nodes[n].Links {
			ahead[link.From].add(link.Weight, window{1 - link.Class, ahead[n].v})
		}
	}
	return ahead
}

// kernel holds, for each phase at the start of a step or a stage, the distribution of its
// high cells and of its end phase.
type kernel struct {
	atLeast [][]float64 // [phase][a]: probability of a high cells or more
	entries [][]entry   // the probabilities that are not zero, by count
}

type entry struct {
	cells, phase int
	probability  float64
}

func newKernel(rows []window) *kernel {
	k := &kernel{}
	for _, row := range rows {
		pmf := make([]float64, row.width())
		var entries []entry
		for a := range row.width() {
			for j, probabilities := range row.v {
				if probabilities[a] >= linalg.Faint {
					pmf[a] += probabilities[a]
					entries = append(entries, entry{a, j, probabilities[a]})
				}
			}
		}
		k.atLeast = append(k.atLeast, dist.AtLeast(pmf))
		k.entries = append(k.entries, entries)
	}
	return k
}

// tail returns the probability of a high cells or more from a phase.
func (k *kernel) tail(phase, a int) float64 {
	return k.atLeast[phase][min(max(a, 0), len(k.atLeast[phase])-1)]
}

// apply sets next to y, a measure of high cells counted so far, after more have
// come. It returns the weight of the counts that have outgrown the width of y.
func (k *kernel) apply(next, y window) (overflow float64) {
	width := y.width()
	for _, row := range next.v {
		clear(row)
	}
	for i, row := range y.v {
		used := 0
		for a, p := range row {
			if p < linalg.Faint {
				row[a] = 0
			} else {
				used = a + 1
			}
		}
		for _, e := range k.entries[i] {
			if e.cells >= width || used == 0 {
				break
			}
			n := min(used, width-e.cells)
			floats.AddScaled(next.v[e.phase][e.cells:][:n], e.probability, row[:n])
		}
		for a := max(width-len(k.atLeast[i]), 0); a < used; a++ {
			overflow += row[a] * k.tail(i, width-a)
		}
	}
	return overflow
}

// highsOver returns the kernel of a whole stage: what it adds to an empty buffer that has room for
// all high cells and for no low one.
func highsOver(ctx context.Context, s *stage) *kernel {
	c := content{stage: s, below: []int{s.reach(), 0}}
	rows := make([]window, s.Phases())
	for i := range rows {
		rows[i] = c.through(ctx, s.point(0, i), nil)
	}
	return newKernel(rows)
}
