package linalg

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Faint is the share of a probability below which an entry is dropped, so that products
// of two entries stay clear of subnormal numbers, which can be a hundred times slower.
const Faint = 1e-155

// elimination removes the states from the lowest up. When state i's turn comes,
// its row is that of the chain watched only on the states from i on. It takes a
// panel of a few states at a time, so that most of its work is matrix products.
type elimination struct {
	BandedChain
	width   int       // states below i that can matter to it, at most
	height  int       // states in a panel
	rows    []float64 // of the panel at work
	removed []panel   // a ring of the latest panels
	entered []float64 // [i·width + width − (i−j)]: from i into j < i, watched on the states from j on
	leaving []float64 // from i to any higher state
	// root is the first state that leads to no higher one: the top of a closed set.
	root      int
	reducible bool
}

// panel says where the chain goes on from each of some states that were removed.
type panel struct {
	next    Block     // probabilities of higher states; the first column is the panel's first state
	trapped []float64 // probability of falling into the root's closed set instead
}

func newElimination(c BandedChain) *elimination {
	states, width := c.Levels*c.Phases, (c.Down+1)*c.Phases
	e := &elimination{
		BandedChain: c, width: width, height: min(4+width/32*4, 16), root: -1,
		entered: make([]float64, states*width), leaving: make([]float64, states),
	}
	reach := e.height + (c.Up+1)*c.Phases
	e.rows = make([]float64, e.height*(e.height+width+reach))
	for range width/e.height + 2 {
		next := Block{Rows: e.height, Stride: reach, Data: make([]float64, e.height*reach)}
		e.removed = append(e.removed, panel{next, make([]float64, e.height)})
	}
	return e
}

func (e *elimination) panelOf(state int) *panel { return &e.removed[state/e.height%len(e.removed)] }

// band returns the first state that a state's row can hold, and the one after the last.
func (e *elimination) band(state int) (first, end int) {
	level := state / e.Phases
	return max(level-e.Down, 0) * e.Phases, min(level+e.Up+1, e.Levels) * e.Phases
}

// censor removes the panel that begins at state start.
func (e *elimination) censor(start int) {
	n := min(e.height, len(e.leaving)-start)
	base, _ := e.band(start)
	_, end := e.band(start + n - 1)
	base -= base % e.height
	rows := Block{Rows: n, Cols: end - base, Stride: end - base, Data: e.rows[:n*(end-base)]}
	clear(rows.Data)
	for i := range n {
		first, end := e.band(start + i)
		e.Fill(
			(start+i)/e.Phases, (start+i)%e.Phases,
			BandRow{rows.Row(i)[first-base : end-base], first / e.Phases, e.Phases},
		)
	}
	// Carry the rows through each earlier panel: within it state by state, and beyond it by one product.
	for from := base; from < start; from += e.height {
		next, at := e.panelOf(from).next, from-base
		for i := range n {
			follow(rows.Row(i)[at:][:e.height], next, e.height)
		}
		rows.Columns(at+e.height, at+next.Cols).
			AddSparseProduct(rows.Columns(at, at+e.height), next.Columns(e.height, next.Cols))
	}
	// Then remove the panel's own states, each after it has been carried through those before it.
	own := e.panelOf(start)
	clear(own.next.Data)
	own.next.Cols = n
	for i := range n {
		row, state := rows.Row(i), start+i
		follow(row[start-base:][:own.next.Cols], own.next, i)
		first, _ := e.band(state)
		copy(e.entered[(state+1)*e.width-(state-first):], row[first-base:state-base])
		e.remove(state, row[state-base+1:], e.trapped(first, row[first-base:state-base]))
	}
}

// follow carries a row on through the first n states of a panel, as far as the row goes.
func follow(row []float64, next Block, n int) {
	for j := range min(n, len(row)-1) {
		if row[j] > 0 {
			floats.AddScaled(row[j+1:], row[j], next.Data[j*next.Stride:][j+1:len(row)])
		}
	}
}

// trapped returns the probability of falling into the root's closed set by way of the states from first on.
func (e *elimination) trapped(first int, into []float64) float64 {
	sum := 0.0
	for j := 0; e.root >= 0 && j < len(into); j++ {
		sum += into[j] * e.panelOf(first + j).trapped[(first+j)%e.height]
	}
	return sum
}

// remove records where a state leads, given its row from the next state on.
func (e *elimination) remove(state int, above []float64, trapped float64) {
	p, i := e.panelOf(state), state%e.height
	out := floats.Sum(above) + trapped
	if out < Underflow {
		p.trapped[i] = 1
		if e.root >= 0 {
			e.reducible = true
		} else {
			e.root = state
		}
		return
	}
	e.leaving[state], p.trapped[i] = out, 0
	if trapped > 0 {
		p.trapped[i] = max(trapped/out, Faint) // it must not underflow, since its sign matters
	}
	n := len(above)
	for n > 0 && above[n-1] <= Faint*out {
		n--
	}
	next := floats.ScaleTo(p.next.Data[i*p.next.Stride+i+1:][:n], 1/out, above[:n])
	for j, v := range next {
		if v < Faint {
			next[j] = 0
		}
	}
	p.next.Cols = max(p.next.Cols, i+1+n)
}

// substitute works down from the root. A distribution may span far more than the range
// of a float, so each state's weight has a power of two of its own.
func (e *elimination) substitute() Distribution {
	const wide = 0x1p100
	x := make([]float64, len(e.leaving))
	powers := make([]int, e.root+1)
	x[e.root], e.leaving[e.root] = 1, 1
	power, top := 0, math.MinInt
	for i := e.root; i >= 0; i-- {
		n := min(i, e.width)
		window := x[i-n : i+1]
		x[i] /= e.leaving[i]
		// The weights still to be finished are all in the window, so only it need be rescaled.
		if x[i] > wide || x[i] < 1/wide {
			if most := floats.Max(window); most > wide || most < 1/wide && most > Underflow {
				_, shift := math.Frexp(most)
				floats.Scale(math.Ldexp(1, -shift), window)
				power += shift
			}
		}
		powers[i] = power
		if x[i] > 0 {
			top = max(top, power+math.Ilogb(x[i]))
			floats.AddScaled(window[:n], x[i], e.entered[(i+1)*e.width-n:][:n])
		}
	}
	solved := Distribution{P: x, Reducible: e.reducible}
	for i, power := range powers {
		if x[i] > 0 {
			x[i] = math.Ldexp(x[i], power-top)
			if x[i] < Underflow {
				x[i], solved.Underflow = 0, true
			}
		}
	}
	floats.Scale(1/floats.Sum(x), x)
	return solved
}
