package sources

import (
	"math/rand/v2"
)

// Generated is a process of cells that matrices cannot describe, or not for all its parameters.
type Generated interface {
	Process
	// Generator checks the parameters and returns the generator of one copy, in slotted or continuous time.
	Generator(slotted bool) (*Generator, error)
}

// Generator is the [Replay] of a [Generated] process. It never ends, and starts in its stationary state.
type Generator struct {
	Process
	Start func(random *rand.Rand) Cursor
	Load  float64 // mean cells per unit time
	Peak  float64 // the highest rate, so that a slot holds at most ⌈Peak⌉ cells; may be +Inf
	// Markov says that [Slotted] or [Continuous] gives the same process. Its matrices are then used instead.
	Markov bool
	// Periodic says that a copy keeps a phase for ever, so that copies do not mix however long they run.
	Periodic bool
	// OnLaw and OffLaw are the distributions of its periods, if it has any. Gaps count as off periods.
	OnLaw, OffLaw Law

	// These size warm-ups and replications, and may be rough.
	Memory   float64 // the time over which it remembers its past, a periodic phase aside
	Variance float64 // of its cells over a long time, per unit time
	Changes  float64 // of rate, per unit time
}

// Extent implements [Replay].
func (g *Generator) Extent() (load, duration float64, err error) { return g.Load, infinity, nil }

// Open implements [Replay].
func (g *Generator) Open(random rand.Source) (Cursor, error) { return g.Start(rand.New(random)), nil }

// paced turns a rate that is constant in stretches into cells. The rate earns
// credit, and a cell goes whenever the credit reaches what is due for it.
type paced struct {
	stretch func() (length, rate float64) // draws the next stretch
	price   func() float64                // draws the credit that the next cell takes

	start, length, rate float64 // of the stretch under way
	due                 float64 // for the next cell, counted from start so that rounding does not add up
}

// evenly returns a cursor whose cells each take a credit of 1, from a uniform phase.
func evenly(random *rand.Rand, stretch func() (length, rate float64)) Cursor {
	return &paced{stretch: stretch, price: func() float64 { return 1 }, due: random.Float64()}
}

// Next implements [Cursor]. Each stretch begins with an empty batch, so that a call never takes long.
func (p *paced) Next() (t float64, cells int, err error) {
	end := p.start + p.length
	if p.rate > 0 {
		if t = p.start + p.due/p.rate; t < end {
			p.due += p.price()
			return t, 1, nil
		}
		p.due = max(p.due-float64(p.length*p.rate), 0) // the conversion forbids fusing
	}
	p.start = end
	p.length, p.rate = p.stretch()
	return p.start, 0, nil
}

// Close implements [Cursor].
func (*paced) Close() error { return nil }
