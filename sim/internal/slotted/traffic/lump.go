package traffic

import "github.com/burstq/burstq/internal/stream"

// lump simulates many copies by how many are in each state. In most slots each
// copy does the usual thing for its state: it stays, and sends the likeliest
// batch. The lump skips from one exception to the next, so its cost follows the
// number of exceptions and not that of copies.
type lump struct {
	copies, moved []int64 // by state
	// gaps counts down, for each state, the slots of single copies before its next exception.
	gaps    []int64
	endless []bool // the gap was capped
	quiet   int64  // slots without an exception, already taken off the gaps
}

// lumpLaws returns the usual outcome of each state, and the distribution of the others.
func lumpLaws(probabilities [][]float64) []exceptions {
	laws, step := make([]exceptions, len(probabilities)), 1<<stateBitsOf(len(probabilities))
	for state, row := range probabilities {
		usual := state
		for outcome := state; outcome < len(row); outcome += step {
			if row[outcome] > row[usual] {
				usual = outcome
			}
		}
		laws[state] = newExceptions(row, usual)
	}
	return laws
}

// lumpCost returns the rough cost of a slot, in steps of one walk in vector code.
func lumpCost(laws []exceptions, stationary []float64, copies int) float64 {
	const perSlot, perException = 8, 160
	probability := 0.0
	for state, p := range stationary {
		probability += float64(p * laws[state].other.total())
	}
	return perSlot + float64(perException*probability*float64(copies))
}

func newLump(states int) *lump {
	return &lump{
		copies:  make([]int64, states),
		moved:   make([]int64, states),
		gaps:    make([]int64, states),
		endless: make([]bool, states),
	}
}

func (c *lump) start(m *Model, random *stream.Stream) {
	clear(c.copies)
	count := int64(m.given.Count)
	if on := int64(m.given.StartOn); on >= 0 {
		c.copies[0], c.copies[1] = count-on, on
	} else {
		c.copies[m.start.usual] = count
		for at := m.start.gap(random); at < count; at += 1 + m.start.gap(random) {
			c.copies[m.start.usual]--
			c.copies[m.start.other.draw(random)]++
		}
	}
	c.quiet = 0
	for state := range c.gaps {
		c.newGap(&m.lump[state], state, random)
	}
}

func (c *lump) newGap(e *exceptions, state int, random *stream.Stream) {
	c.gaps[state] = e.gap(random)
	c.endless[state] = c.gaps[state] == farthest
}

// advance simulates from 1 to most slots that all bring the same cells, and returns their number.
func (c *lump) advance(s *Source, most int) int {
	m := s.model
	if c.quiet == 0 {
		c.findQuiet()
	}
	if c.quiet == 0 {
		c.eventfulSlot(s)
		return 1
	}
	for state, copies := range c.copies {
		s.send(state, m.lump[state].usual>>m.stateBits, int(copies))
	}
	slots := min(c.quiet, int64(most))
	c.quiet -= slots
	return int(slots)
}

func (c *lump) findQuiet() {
	quiet := int64(farthest)
	for state, copies := range c.copies {
		if c.gaps[state] < copies {
			return
		}
		if copies > 0 {
			quiet = min(quiet, c.gaps[state]/copies)
		}
	}
	for state, copies := range c.copies {
		c.gaps[state] -= quiet * copies
	}
	c.quiet = quiet
}

func (c *lump) eventfulSlot(s *Source) {
	m := s.model
	clear(c.moved)
	for state, untried := range c.copies {
		e, usual := &m.lump[state], untried
		for c.gaps[state] < untried {
			untried -= c.gaps[state]
			if !c.endless[state] {
				outcome := e.other.draw(&s.random)
				s.send(state, outcome>>m.stateBits, 1)
				c.moved[outcome&(1<<m.stateBits-1)]++
				untried--
				usual--
			}
			c.newGap(e, state, &s.random)
		}
		c.gaps[state] -= untried
		c.moved[state] += usual
		s.send(state, e.usual>>m.stateBits, int(usual))
	}
	c.copies, c.moved = c.moved, c.copies
}
