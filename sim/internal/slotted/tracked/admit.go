package tracked

import (
	"encoding/binary"
	"math"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
)

// pass says which cells are sure to be admitted, however many are served
// meanwhile: one that finds a content below the bar of its flow, while its class
// has credit. The credits of all classes are fields of one word, each under a
// guard bit that the first overdraft clears. Without limits on classes, a cell costs no credit.
type pass struct {
	bars      [byteSize]int32
	units     [byteSize]uint64 // one credit
	lowestBar int32
	guards    uint64
	width     int
}

func (s *station) setPass(classes int) {
	p := &pass{width: min(64/classes, 31), lowestBar: math.MaxInt32}
	for c := range classes {
		p.guards |= 1 << ((c+1)*p.width - 1)
	}
	for i, f := range s.flows {
		bar := min(s.Rule.Room, math.MaxInt32)
		if limit := s.Rule.Limits[f.class]; s.Sharing == policies.Partial && limit >= 0 {
			bar = limit
		}
		p.bars[i], p.lowestBar = int32(bar), min(p.lowestBar, int32(bar))
		if s.limited {
			p.units[i] = 1 << (f.class * p.width)
		}
	}
	s.pass = p
}

// credits returns how many more cells each class can surely add to what it holds.
func (s *station) credits(held []int) uint64 {
	word := s.pass.guards
	if !s.limited {
		return word
	}
	most, limits, shared := 1<<((s.pass.width-1)&63)-1, s.Rule.Limits[:len(held)], 0
	if s.Sharing == policies.MinAllocation {
		shared = min(s.Rule.Room, math.MaxInt32)
		for c, n := range held {
			shared -= max(n, limits[c])
		}
		shared /= len(held)
	}
	for c, n := range held {
		credit := min(max(limits[c]-n, 0)+shared, most)
		if limits[c] < 0 && s.Sharing != policies.MinAllocation {
			credit = most
		}
		word |= uint64(credit) << (c * s.pass.width & 63)
	}
	return word
}

// admit decides on the cells from a place to the tail.
func (g *Group) admit(s *station, l *line, from int) {
	for i := from; ; i++ {
		before := s.credits(l.held)
		var after uint64
		if i, after = g.skip(s.pass, s.limited, l, i, before); s.limited {
			s.pass.book(l.held, before-after, 1)
		}
		if i == l.tail {
			return
		}
		g.decide(s, l, i)
	}
}

// skip admits cells from place i on, and returns the place of the first that is in doubt.
func (g *Group) skip(p *pass, limited bool, l *line, i int, credits uint64) (int, uint64) {
	// Cells in doubt come in clusters, so single steps go first.
	const window = 64 * kernel.Stride
	kernels, steps := g.blocks.Kernels, kernel.Stride
	if !kernels.Strides() || limited && p.width < kernel.Stride {
		steps = l.tail
	}
	for {
		until := min(i+steps, l.tail)
		if i, credits = p.step(l, i, until, credits); i < until || i == l.tail {
			return i, credits
		}
		if l.end-l.turn[i] >= p.lowestBar {
			continue
		}
		n, left := l.tail-i, credits
		if limited {
			n, left = p.afford(l.flow[i:i+min(n, window)], credits)
		}
		var done int
		if done, l.end = kernels.Admit(l.turn[i:i+n], l.wait[i:], l.end, p.lowestBar); limited && done < n {
			_, left = p.afford(l.flow[i:i+done], credits)
		}
		i, credits = i+done, left
	}
}

// step is skip, one cell at a time, up to place until.
func (p *pass) step(l *line, i, until int, credits uint64) (int, uint64) {
	turns, waits, flows, end, guards := l.turn[:until], l.wait[:until], l.flow[:until], l.end, p.guards
	for ; uint(i) < uint(len(turns)); i++ {
		f, turn := flows[i], max(end, turns[i])
		rest := credits - p.units[f]
		if turn-turns[i] >= p.bars[f] || rest&guards != guards {
			break
		}
		waits[i], end, credits = turn-turns[i], turn+1, rest
	}
	l.end = end
	return i, credits
}

// afford returns the number of cells, in whole strides, that the credits cover, and what is left of those.
func (p *pass) afford(flows []uint8, credits uint64) (n int, left uint64) {
	for ; n+kernel.Stride <= len(flows); n += kernel.Stride {
		rest := credits - p.sum((*[kernel.Stride]uint8)(flows[n:n+kernel.Stride]))
		if rest&p.guards != p.guards {
			break
		}
		credits = rest
	}
	return n, credits
}

func (p *pass) sum(f *[kernel.Stride]uint8) uint64 {
	u := &p.units
	return u[f[0]] + u[f[1]] + u[f[2]] + u[f[3]] + u[f[4]] + u[f[5]] + u[f[6]] + u[f[7]]
}

// book adds to the contents by class the fields of a sum of units, times a sign.
func (p *pass) book(held []int, units uint64, sign int) {
	for c := range held {
		held[c] += sign * int(units&(1<<(p.width&63)-1))
		units >>= p.width & 63
	}
}

// release takes the cells from a place to the head off the contents by class.
func (p *pass) release(l *line, from int) {
	for most := 1 << ((p.width - 1) & 63); from < l.head; {
		until, units := min(l.head, from+most), uint64(0)
		for ; from+kernel.Stride < until; from += kernel.Stride {
			units += p.sum((*[kernel.Stride]uint8)(l.flow[from : from+kernel.Stride]))
		}
		// The last stride is filled up with lost cells, which cost nothing; a loop would be a toss-up.
		var last [kernel.Stride]uint8
		binary.LittleEndian.PutUint64(last[:], binary.LittleEndian.Uint64(l.flow[from:])|math.MaxUint64<<(8*uint(until-from)))
		p.book(l.held, units+p.sum(&last), -1)
		from = until
	}
}

// decide puts the cell at place i to the queue's rule.
func (g *Group) decide(s *station, l *line, i int) {
	turn, class := l.turn[i], int(s.classOf[l.flow[i]])
	content := int(max(l.end-turn, 0))
	switch {
	case s.limited:
		g.serve(s, l, i, turn)
	case s.PushOut != nil && class < len(l.held)-1 && content >= s.Rule.Room:
		// Of the contents by class, the rule will read only the lowest that is not 0.
		g.serve(s, l, i, turn)
		for c := len(l.held) - 1; c > class; c-- {
			if l.held[c] = l.rank(s, c, i).len(); l.held[c] > 0 {
				break
			}
		}
	}
	victim, ok := s.Rule.Offer(class, l.held, content, -1)
	if !ok {
		l.intact = i + 1
		g.lose(s, l, i, turn)
		return
	}
	l.held[class]++
	if victim < 0 {
		l.wait[i], l.end = int32(content), max(l.end, turn)+1
		return
	}
	rank, choices := s.PushOut.Victims(l.held[victim])
	if choices > 1 {
		rank += l.victims.Below(choices)
	}
	l.held[victim]--
	l.wait[i], l.intact = int32(content-1), i
	g.lose(s, l, l.rank(s, victim, i).remove(rank), turn)
}

// lose marks the cell at place i as lost in the slot of the arrivals that have the given turn.
func (g *Group) lose(s *station, l *line, i int, turn int32) {
	f := l.flow[i]
	l.flow[i] = kernel.Lost
	l.sums[f].lost++
	l.sums[f].waited += float64(s.slots(turn - l.turn[i]))
	if g.follows {
		g.endOf(s.origin(l, i, f), s.classOf[f]).Lost++
	}
	if g.contents {
		g.changes[s.classOf[f]][s.slots(turn)-s.gate-l.now-1]--
	}
}
