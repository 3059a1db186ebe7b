package tracked

import "github.com/burstq/burstq/sim/internal/slotted/kernel"

// admit decides on the cells from a place to the tail, each stretch of them in the quickest way that is sure.
func (g *Group) admit(s *station, l *line, from int) {
	for i, full := from, false; i < l.tail; {
		calm := s.credit == nil || l.end-l.turn[i] < s.calm
		if calm {
			i, _ = s.quiet.skip(g.blocks.Kernels, l, i, 0)
		}
		if i < l.tail && !full && s.watches(l, i) {
			i = g.watch(s, l, i)
			continue
		}
		if !calm {
			i = g.spend(s, l, i)
		}
		if i < l.tail {
			full = int(l.end-l.turn[i]) >= s.Rule.Room
			g.decide(s, l, i)
			i++
		}
	}
}

// spend admits cells from place i on for as long as their classes have credit.
func (g *Group) spend(s *station, l *line, i int) int {
	if l.counted.until != i || i == 0 {
		l.countHeld(s, i)
	}
	before := s.credit.credits(s.Rule.Limits, l.held)
	i, after := s.credit.skip(g.blocks.Kernels, l, i, before)
	s.credit.book(l.held, before-after, 1)
	l.counted.until = i
	return i
}

// countHeld brings the contents by class up to the cells from the head to place until.
func (l *line) countHeld(s *station, until int) {
	if s.priority {
		for c := range l.held {
			l.held[c] = l.rank(s, c, until).len()
		}
		return
	}
	if l.counted.until <= l.head {
		clear(l.held)
		l.counted.from, l.counted.until = l.head, l.head
	}
	s.credit.bookCells(l, l.counted.from, l.head, -1)
	s.credit.bookCells(l, l.counted.until, until, 1)
	l.counted.from, l.counted.until = l.head, until
}

// decide puts the cell at place i to the queue's rule.
func (g *Group) decide(s *station, l *line, i int) {
	turn, class := l.turn[i], int(s.classOf[l.flow[i]])
	content := int(max(l.end-turn, 0))
	switch {
	case s.credit != nil:
		g.serve(s, l, i, turn)
		l.countHeld(s, i)
		l.counted.until = i + 1
	case s.PushOut != nil && class < len(l.held)-1 && content >= s.Rule.Room:
		// Of the contents by class, the rule will read only the lowest that is not 0.
		g.serve(s, l, i, turn)
		for c := len(l.held) - 1; c > class; c-- {
			l.held[c] = l.rank(s, c, i).len()
			if l.held[c] > 0 {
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
		g.changes[change(s.classOf[f], s.slots(turn)-s.gate-l.now-1)]--
	}
}
