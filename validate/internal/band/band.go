// Package band solves Markov chains by the elimination of Grassmann, Taksar and
// Heyman (1985). It never reads a diagonal and never subtracts, so the smallest
// chances keep their digits.
package band

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Floor is the least chance that a [Law] holds. Smaller ones are set to 0.
const Floor = 1e-305

// faint is the share of a state's exits below which one is dropped, so that
// products stay clear of denormal numbers, which are a hundred times slower.
const faint = 1e-155

// Chain is a chain on Levels × Phases states, in discrete or continuous time,
// that moves at most Down levels down and Up levels up in a step. Its rows are
// asked for once each, in order, and never held together. Memory grows with Down
// and hardly with Up, so number the levels to make Down the smaller.
type Chain struct {
	Levels, Phases int
	Down, Up       int
	// Fill adds the chances, or rates, of leaving a state to a row of zeros.
	// What it puts on the state itself is ignored.
	Fill func(level, phase int, row Row)
}

// Row is one state's row of a [Chain].
type Row struct {
	entries       []float64
	first, phases int // first is the level of entries[0]
}

// At returns the entries of a level within the band, one for each phase.
func (r Row) At(level int) []float64 { return r.From(level)[:r.phases] }

// From returns the entries of a level and of all higher ones within the band, end to end.
func (r Row) From(level int) []float64 { return r.entries[(level-r.first)*r.phases:] }

// Law is the long-run law of a [Chain].
type Law struct {
	P []float64 // P[level·Phases + phase]; transient states have 0
	// Underflow says that some zeros in P stand for chances below Floor.
	Underflow bool
	// Reducible says that the chain has several closed sets of states. P is then
	// the law on the one whose highest state is lowest.
	Reducible bool
}

// Cost estimates the time and memory that [Chain.Solve] takes, without Fill's own.
func Cost(levels, phases, down, up float64) (seconds, bytes float64) {
	below, above := (min(down, levels-1)+0.5)*phases, (min(up, levels-1)+1)*phases
	states := levels * phases
	return states * (below*(above*AddSeconds+1e-8) + above*4e-9 + 1e-7), 8 * (states*(below+phases/2+3) + (below+phases)*above)
}

// AddSeconds is the time of one multiplication and addition in a long loop, for estimates of cost.
const AddSeconds = 4e-10

// Solve returns the long-run law. It fails only when ctx ends.
func (c Chain) Solve(ctx context.Context) (Law, error) {
	c.Down, c.Up = min(c.Down, c.Levels-1), min(c.Up, c.Levels-1)
	e := newElimination(c)
	work := 0
	for state := range c.Levels * c.Phases {
		if work += e.width * (c.Up + 1) * c.Phases; work > 1<<20 {
			if err := ctx.Err(); err != nil {
				return Law{}, err
			}
			work = 0
		}
		e.censor(state)
	}
	return e.substitute(), nil
}

// elimination removes the states from the lowest up. When state i's turn comes,
// its row is that of the chain watched only on the states from i on.
type elimination struct {
	Chain
	width   int       // states below i that can matter to it, at most
	row     []float64 // the row at work
	pivots  []pivot   // a ring of the last width states
	entered []float64 // [i·width + width − (i−j)]: from i into j < i, watched on the states from j on
	leaving []float64 // from i to any higher state
	// root is the first state that leads to no higher one: the top of a closed set.
	root      int
	reducible bool
}

// pivot says where the chain goes on from a state that was removed.
type pivot struct {
	next    []float64 // chances of the states above it
	trapped float64   // chance of falling into the root's closed set instead
}

func newElimination(c Chain) *elimination {
	states, width := c.Levels*c.Phases, (c.Down+1)*c.Phases
	e := &elimination{
		Chain: c, width: width, root: -1,
		row: make([]float64, (c.Down+c.Up+1)*c.Phases), pivots: make([]pivot, width),
		entered: make([]float64, states*width), leaving: make([]float64, states),
	}
	for i := range e.pivots {
		e.pivots[i].next = make([]float64, 0, (c.Up+1)*c.Phases)
	}
	return e
}

func (e *elimination) censor(state int) {
	level := state / e.Phases
	first, last := max(level-e.Down, 0), min(level+e.Up, e.Levels-1)
	base, row := first*e.Phases, e.row[:(last-first+1)*e.Phases]
	clear(row)
	e.Fill(level, state%e.Phases, Row{row, first, e.Phases})
	own, trapped := state-base, 0.0
	for j := range own {
		if into := row[j]; into > 0 {
			p := &e.pivots[(base+j)%e.width]
			floats.AddScaled(row[j+1:][:len(p.next)], into, p.next)
			trapped += into * p.trapped
		}
	}
	copy(e.entered[(state+1)*e.width-own:], row[:own])

	p, above := &e.pivots[state%e.width], row[own+1:]
	out := floats.Sum(above) + trapped
	if out < Floor {
		p.next, p.trapped = p.next[:0], 1
		if e.root >= 0 {
			e.reducible = true
		} else {
			e.root = state
		}
		return
	}
	e.leaving[state] = out
	p.next, p.trapped = p.next[:len(above)], trapped/out
	end, scale := 0, 1/out
	for j, v := range above {
		if v *= scale; v >= faint {
			p.next[j], end = v, j+1
		} else {
			p.next[j] = 0
		}
	}
	p.next = p.next[:end]
	if trapped > 0 {
		p.trapped = max(p.trapped, faint) // only its sign matters, so it must not underflow
	}
}

// substitute works down from the root. A law may span far more than the range
// of a float, so each state's weight has a power of two of its own.
func (e *elimination) substitute() Law {
	const wide = 0x1p100
	x := make([]float64, len(e.leaving))
	powers := make([]int, e.root+1)
	x[e.root], e.leaving[e.root] = 1, 1
	power, top := 0, math.MinInt
	for i := e.root; i >= 0; i-- {
		n := min(i, e.width)
		window := x[i-n : i+1]
		if x[i] /= e.leaving[i]; x[i] > wide || x[i] < 1/wide {
			if most := floats.Max(window); most > wide || most < 1/wide && most > Floor {
				_, shift := math.Frexp(most)
				floats.Scale(math.Ldexp(1, -shift), window)
				power += shift
			}
		}
		if powers[i] = power; x[i] > 0 {
			top = max(top, power+math.Ilogb(x[i]))
			floats.AddScaled(window[:n], x[i], e.entered[(i+1)*e.width-n:][:n])
		}
	}
	law := Law{P: x, Reducible: e.reducible}
	for i, power := range powers {
		if x[i] > 0 {
			if x[i] = math.Ldexp(x[i], power-top); x[i] < Floor {
				x[i], law.Underflow = 0, true
			}
		}
	}
	floats.Scale(1/floats.Sum(x), x)
	return law
}
