package tracked

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/sim/internal/cells"
)

// countShift leaves room below it for the delays of a block at rate 1, each under cells.MaxHeld.
const (
	countShift = 36
	oneServed  = 1 << countShift
)

// departure is a served cell.
type departure struct {
	turn  int64
	place int32
	flow  uint8
}

// serve gives out the turns before beyond, to the cells before place until.
func (g *Group) serve(s *station, l *line, until int, beyond int64) {
	if !s.listed {
		l.head, l.free = sumInOrder(l.turn[:until], l.flow, l.head, l.free, beyond, &g.served)
		return
	}
	// No more cells can be served than there are, or than there are turns.
	known, most := len(g.departures), int(min(int64(until-l.head), int64(g.slots)*s.rate))
	g.departures = slices.Grow(g.departures, most)
	list := g.departures[known : known+most]
	if s.priority {
		l.rank(s, until)
		list = l.listByPriority(list, beyond)
	} else {
		list = l.listInOrder(list, until, beyond)
	}
	g.departures = g.departures[:known+len(list)]
	if s.limited {
		for i := range list {
			l.held[s.classOf[list[i].flow]]--
		}
	}
}

// sumInOrder is Lindley's recursion at rate 1, where only sums are wanted.
//
//go:noinline
func sumInOrder(turns []int64, flows []uint8, head int, free, beyond int64, served *[byteSize]uint64) (newHead int, newFree int64) {
	flows = flows[:len(turns)]
	_ = served[0]
	for ; uint(head) < uint(len(turns)); head++ {
		f, first := flows[head], turns[head]
		if f == lost {
			continue
		}
		turn := max(free, first)
		if turn >= beyond {
			break
		}
		served[f] += uint64(turn-first) + oneServed
		free = turn + 1
	}
	return head, free
}

// settle moves what sumInOrder has counted to the line.
func (g *Group) settle(s *station, l *line) {
	if s.listed {
		return
	}
	for f := range l.sums {
		word := &g.served[uint8(f)]
		n := int64(*word >> countShift)
		l.sums[f].served += n
		l.sums[f].delay += float64(int64(*word&(oneServed-1)) + n*s.gate)
		l.held[s.classOf[uint8(f)]] -= int(n)
		*word = 0
	}
}

// listInOrder is Lindley's recursion. It returns the part of list that it filled.
func (l *line) listInOrder(list []departure, until int, beyond int64) []departure {
	turns, flows, head, free, n := l.turn[:until], l.flow[:until], l.head, l.free, 0
	for ; uint(head) < uint(len(turns)); head++ {
		f := flows[head]
		if f == lost {
			continue
		}
		turn := max(free, turns[head])
		if turn >= beyond {
			break
		}
		list[n] = departure{turn, int32(head), f}
		free, n = turn+1, n+1
	}
	l.head, l.free = head, free
	return list[:n]
}

// listByPriority gives each turn to the highest class whose first cell may have it.
func (l *line) listByPriority(list []departure, beyond int64) []departure {
	var all [limits.Classes]int64
	firsts, free, n := all[:len(l.ranks)], l.free, 0
	for c := range firsts {
		firsts[c] = l.firstTurn(&l.ranks[c])
	}
	for {
		class, turn := 0, max(free, firsts[0])
		for c := 1; c < len(firsts); c++ {
			earliest := max(free, firsts[c])
			class += (c - class) & int((earliest-turn)>>63) // c if it is earlier; no branch, for it is a toss-up
			turn = min(turn, earliest)
		}
		if turn >= beyond {
			break
		}
		r := &l.ranks[class]
		place := r.places[r.first]
		r.first++
		list[n] = departure{turn, place, l.flow[place]}
		l.flow[place], firsts[class] = gone, l.firstTurn(r)
		free, n = turn+1, n+1
	}
	l.free = free
	return list[:n]
}

func (l *line) firstTurn(r *ranking) int64 {
	if r.len() == 0 {
		return math.MaxInt64
	}
	return l.turn[r.places[r.first]]
}

// depart counts the departures of the block, and sends them on.
func (g *Group) depart(s *station, l *line, lane int) {
	departures, draws := g.departures, g.branches[s.index]
	g.departures = departures[:0]
	for _, d := range departures {
		slot, came := s.slots(d.turn), s.slots(l.turn[d.place])-s.gate
		row, way := slot-g.now-1, int(d.flow)*s.branches
		sum := &l.sums[d.flow]
		sum.served++
		sum.delay += float64(slot - came)
		if draws != nil {
			way += int(draws[d.turn-slot*s.rate][row][lane])
		}
		born := came
		if g.follows && l.born[d.place] != 0 {
			born = l.born[d.place]
		}
		if to := s.next[way]; to.queue >= 0 {
			g.arrivals[to.queue] = append(g.arrivals[to.queue], arrival{born, int32(row), to.flow})
		} else {
			sum.left++
			sum.leftDelay += float64(slot - born)
		}
	}
	if g.contents {
		for _, d := range departures {
			g.changes[s.classOf[d.flow]][s.slots(d.turn)-g.now-1]--
		}
	}
	if g.tallies != nil && cells.NeedsDelays(&g.plan.Measure) {
		g.countDelays(s, l, lane, departures)
	}
}

func (g *Group) countDelays(s *station, l *line, lane int, departures []departure) {
	const short = 4096
	for _, d := range departures {
		class, delay := s.classOf[d.flow], s.slots(d.turn-l.turn[d.place])+s.gate
		if delay < short {
			l.byKind[class].delays.Add(int(delay), 1)
		} else {
			cells.AddDelay(g.plan, &g.tallies[lane].Queues[s.index][class], float64(delay), 1)
		}
	}
}

// observe adds the block's arrivals to the changes that losses and departures
// have made, and counts the contents that follow.
func (g *Group) observe(s *station, l *line, from int) {
	for i, turn := range l.turn[from:l.tail] {
		g.changes[l.class[from+i]][s.slots(turn)-s.gate-g.now-1]++
	}
	classes, totals := len(g.changes), g.counts[:g.slots]
	clear(totals)
	for c, changes := range g.changes {
		kind := &l.byKind[c]
		content := int32(kind.content)
		for t := range totals {
			content += changes[t]
			changes[t] = content
			totals[t] += content
			kind.levels.Add(int(content), 1)
		}
		kind.content = int(content)
	}
	if classes > 1 {
		for _, total := range totals {
			l.byKind[classes].levels.Add(int(total), 1)
		}
	}
	if g.plan.Measure.CrossMoment {
		for t := range totals {
			l.cross += float64(float64(g.changes[0][t]) * float64(g.changes[1][t]))
		}
	}
	for _, changes := range g.changes {
		clear(changes)
	}
}
