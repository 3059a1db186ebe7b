package traffic

import "github.com/burstq/burstq/internal/stream"

// crowd simulates many copies by how many are in each state. In most slots each
// copy does the usual thing for its state: it stays, and sends the likeliest
// batch. The crowd skips from one exception to the next, so its cost follows the
// number of exceptions and not that of copies.
type crowd struct {
	copies, moved []int64 // by state
	// gaps counts down, for each state, the slots of single copies before its next exception.
	gaps    []int64
	endless []bool // the gap was capped
	quiet   int64  // slots without an exception, already taken off the gaps
}

// crowdLaws returns the usual outcome of each state, and the law of the others.
func crowdLaws(chances [][]float64) []exceptions {
	laws, step := make([]exceptions, len(chances)), 1<<stateBitsOf(len(chances))
	for state, row := range chances {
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

// crowdCost returns the rough cost of a slot, in steps of one walk in vector code.
func crowdCost(laws []exceptions, stationary []float64, copies int) float64 {
	const perSlot, perException = 3, 80
	chance := 0.0
	for state, p := range stationary {
		chance += float64(p * laws[state].other.total())
	}
	return perSlot + float64(perException*chance*float64(copies))
}

func newCrowd(states int) *crowd {
	return &crowd{copies: make([]int64, states), moved: make([]int64, states), gaps: make([]int64, states), endless: make([]bool, states)}
}

func (c *crowd) start(m *Model, random *stream.Stream) {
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
		c.newGap(&m.crowd[state], state, random)
	}
}

func (c *crowd) newGap(e *exceptions, state int, random *stream.Stream) {
	c.gaps[state] = e.gap(random)
	c.endless[state] = c.gaps[state] == farthest
}

// advance simulates from 1 to most slots that all bring the same cells, and returns their number.
func (c *crowd) advance(s *Source, most int) int {
	m := s.model
	if c.quiet == 0 {
		c.findQuiet()
	}
	if c.quiet == 0 {
		c.eventfulSlot(s)
		return 1
	}
	for state, copies := range c.copies {
		s.send(state, m.crowd[state].usual>>m.stateBits, int(copies))
	}
	slots := min(c.quiet, int64(most))
	c.quiet -= slots
	return int(slots)
}

func (c *crowd) findQuiet() {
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

func (c *crowd) eventfulSlot(s *Source) {
	m := s.model
	clear(c.moved)
	for state, untried := range c.copies {
		e, usual := &m.crowd[state], untried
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
