package tracked

import (
	"math"

	"github.com/burstq/burstq/policies"
)

// admit decides on the cells from a place to the tail.
func (g *Group) admit(s *station, l *line, from int) {
	for i, turn := from, int64(0); ; i++ {
		if s.limited {
			i, turn = g.skipWithinLimits(s, l, i, turn)
		} else {
			var skipped int
			skipped, turn, l.end = skipWhileRoom(l.turn[i:l.tail], turn, l.end, int64(s.Rule.Room))
			i += skipped
		}
		if i == l.tail {
			return
		}
		g.decide(s, l, i)
	}
}

// skipWhileRoom admits cells until one finds the buffer full, and returns their
// number. It completes their turns, and that of the one that stopped it.
//
//go:noinline
func skipWhileRoom(turns []int64, turn, end, room int64) (skipped int, lastTurn, newEnd int64) {
	for i, marked := range turns {
		turn = max(turn, marked)
		turns[i] = turn
		if end-turn >= room {
			return i, turn, end
		}
		end = max(end, turn) + 1
	}
	return len(turns), turn, end
}

// pass says which cells are sure to be admitted under limits, however many are
// served meanwhile: one of a flow that finds a content below its bar, while its
// class has credit. The credits of all classes are fields of one word, each under
// a guard bit that the first overdraft clears.
type pass struct {
	flows [byteSize]struct {
		bar  int64
		unit uint64 // one credit
	}
	guards uint64
	width  int
}

func (s *station) setPass(classes int) {
	p := &pass{width: min(64/classes, 32)}
	for c := range classes {
		p.guards |= 1 << ((c+1)*p.width - 1)
	}
	for i, f := range s.flows {
		p.flows[i].bar, p.flows[i].unit = int64(s.Rule.Room), 1<<(f.class*p.width)
		if limit := s.Rule.Limits[f.class]; s.Sharing == policies.Partial && limit >= 0 {
			p.flows[i].bar = int64(limit)
			if limit == 0 {
				p.flows[i].bar = math.MinInt64 // skip takes an idle server for a content below 0
			}
		}
	}
	s.pass = p
}

// credits returns how many more cells each class can surely add to what it holds.
func (s *station) credits(held []int) uint64 {
	most, shared := 1<<(s.pass.width-1)-1, s.Rule.Room
	if s.Sharing == policies.MinAllocation {
		for c, n := range held {
			shared -= max(n, s.Rule.Limits[c])
		}
	}
	word := s.pass.guards
	for c, n := range held {
		credit, limit := most, s.Rule.Limits[c]
		if s.Sharing == policies.MinAllocation {
			credit = max(limit-n, 0) + min(shared/len(held), most)
		} else if s.Sharing != policies.Partial && limit >= 0 {
			credit = limit - n
		}
		word |= uint64(min(max(credit, 0), most)) << (c * s.pass.width & 63)
	}
	return word
}

// skipWithinLimits admits cells from place i on, and returns the place of the first that is in doubt.
func (g *Group) skipWithinLimits(s *station, l *line, i int, turn int64) (int, int64) {
	before := s.credits(l.held)
	skipped, turn, after := s.pass.skip(l.turn[i:l.tail], l.flow[i:], turn, &l.end, before)
	spent, field := before-after, uint64(1)<<s.pass.width-1
	for c := range l.held {
		l.held[c] += int(spent & field)
		spent >>= s.pass.width & 63
	}
	return i + skipped, turn
}

// skip is skipWhileRoom for a queue with limits.
//
//go:noinline
func (p *pass) skip(turns []int64, flows []uint8, turn int64, lineEnd *int64, credits uint64) (skipped int, lastTurn int64, left uint64) {
	flows = flows[:len(turns)]
	end, guards := *lineEnd, p.guards
	for ; skipped < len(turns); skipped++ {
		turn = max(turn, turns[skipped])
		turns[skipped] = turn
		f := &p.flows[flows[skipped]]
		rest := credits - f.unit
		if end-turn >= f.bar || rest&guards != guards {
			break
		}
		end, credits = max(end, turn)+1, rest
	}
	*lineEnd = end
	return skipped, turn, credits
}

// decide puts the cell at place i to the queue's rule.
func (g *Group) decide(s *station, l *line, i int) {
	turn, class := l.turn[i], int(s.classOf[l.flow[i]])
	switch {
	case s.limited:
		g.serve(s, l, i, turn)
		g.settle(s, l)
	case s.PushOut != nil && class < len(l.held)-1:
		g.serve(s, l, i, turn)
		l.rank(s, i)
		for c := range l.held {
			l.held[c] = l.ranks[c].len()
		}
	default: // the buffer is full, and what it holds cannot matter
		g.lose(s, l, i, turn)
		return
	}
	victim, ok := s.Rule.Offer(class, l.held, int(max(l.end-turn, 0)), -1)
	if !ok {
		g.lose(s, l, i, turn)
		return
	}
	l.held[class]++
	if victim < 0 {
		l.end = max(l.end, turn) + 1
		return
	}
	if s.limited {
		l.rank(s, i)
	}
	rank, choices := s.PushOut.Victims(l.held[victim])
	if choices > 1 {
		rank += l.victims.Below(choices)
	}
	l.held[victim]--
	g.lose(s, l, l.ranks[victim].remove(rank), turn)
}

// lose marks the cell at place i as lost in the slot of the arrivals that have the given turn.
func (g *Group) lose(s *station, l *line, i int, turn int64) {
	f := l.flow[i]
	l.flow[i] = lost
	l.sums[f].lost++
	l.sums[f].waited += float64(s.slots(turn - l.turn[i]))
	if g.contents {
		g.changes[s.classOf[f]][s.slots(turn)-s.gate-g.now-1]--
	}
}

// slots returns the whole slots in so many turns.
func (s *station) slots(turns int64) int64 {
	if s.rate == 1 {
		return turns
	}
	return turns / s.rate
}
