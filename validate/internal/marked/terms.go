package marked

import (
	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/limits"
)

// counts is a number of cells in each class.
type counts [limits.Classes]uint16

func (n counts) total() int {
	sum := 0
	for _, v := range n {
		sum += int(v)
	}
	return sum
}

// term is one outcome of a step: its cells, and the probability of them with each end state.
type term struct {
	cells counts
	row   []float64
}

// terms is a polynomial in one variable per class, whose coefficients are rows.
type terms struct {
	list  []term
	index map[counts]int
	width int
}

func newTerms(width int) *terms { return &terms{index: map[counts]int{}, width: width} }

// one returns the polynomial of no copies: no cells, and one end state.
func one() *terms {
	t := newTerms(1)
	t.row(counts{})[0] = 1
	return t
}

// row returns the coefficient of cells, which it adds if need be.
func (t *terms) row(cells counts) []float64 {
	at, ok := t.index[cells]
	if !ok {
		at = len(t.list)
		t.index[cells] = at
		t.list = append(t.list, term{cells, make([]float64, t.width)})
	}
	return t.list[at].row
}

// cutter drops the terms whose probability is below cut, and remembers having done so.
type cutter struct {
	cut     float64
	dropped bool
}

func (c *cutter) drops(probability float64) bool {
	drop := probability < c.cut
	c.dropped = c.dropped || drop && probability > 0
	return drop
}

// times multiplies two polynomials. join numbers a pair of their end states, below width.
func (c *cutter) times(a, b *terms, width int, join func(i, j int) int) *terms {
	product := newTerms(width)
	probabilities := make([]float64, len(b.list))
	for n, tb := range b.list {
		probabilities[n] = floats.Sum(tb.row)
	}
	for _, ta := range a.list {
		probability := floats.Sum(ta.row)
		for n, tb := range b.list {
			if c.drops(probability * probabilities[n]) {
				continue
			}
			cells := ta.cells
			for class, v := range tb.cells {
				cells[class] += v
			}
			row := product.row(cells)
			for i, p := range ta.row {
				if p == 0 {
					continue
				}
				for j, q := range tb.row {
					row[join(i, j)] += p * q
				}
			}
		}
	}
	return product
}

// ofCopy returns the batches of from cells or more that one copy sends from
// state i, times scale. Unless byClass, all the cells count as class 0.
func (c *cutter) ofCopy(s *Stream, i int, st state, from int, scale float64, byClass bool) *terms {
	cell, first := newTerms(1), newTerms(1)
	for class, share := range st.shares {
		var cells counts
		if byClass {
			cells[class] = 1
		} else {
			cells[0] = 1
		}
		if share > 0 {
			cell.row(cells)[0] += share
		}
		if class == st.firstCell {
			first.row(cells)[0] = 1
		}
	}
	atLeast := dist.AtLeast(st.batches)
	batches, marks := newTerms(len(s.Shares)), one()
	for k := range st.batches {
		if k >= from && c.drops(scale*atLeast[k]) {
			break
		}
		if k > 0 {
			next := cell
			if k == 1 && st.firstCell >= 0 {
				next = first
			}
			marks = c.times(marks, next, 1, func(int, int) int { return 0 })
		}
		for _, mark := range marks.list {
			if k >= from && !c.drops(mark.row[0]*scale*st.batches[k]) {
				floats.AddScaled(batches.row(mark.cells), scale*mark.row[0], s.D[k].RawRowView(i))
			}
		}
	}
	return batches
}
