package tracked

import (
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
)

// origin is where and when a cell entered the network: its source + 1, and then
// the low bornBits of the slot. It is below 2⁴⁸ for start content.
type origin uint64

const (
	bornBits = 48
	bornMask = 1<<bornBits - 1
)

func originOf(source int, slot int64) origin {
	return origin(source+1)<<bornBits | origin(slot)&bornMask
}

// origin returns that of the cell at place i, whose flow is f.
func (s *station) origin(l *line, i int, f uint8) origin {
	if s.oneFeed {
		return originOf(s.flows[f].source, l.epoch+int64(s.slots(l.turn[i])-s.gate))
	}
	return l.origins[i]
}

// endOf returns the end-to-end counts, in the present lane, of a class from an origin.
func (g *Group) endOf(o origin, class uint8) *engine.Traffic {
	return &g.bySource[int(o>>bornBits)*g.classes+int(class)]
}

// depart counts the departures of the block, and sends them on.
func (g *Group) depart(s *station, l *line, lane int) {
	departures := g.departures
	g.departures = departures[:0]
	sums, turns := l.sums, l.turn
	for _, d := range departures {
		sum := &sums[d.flow]
		sum.served++
		sum.delay += int64(s.slots(d.turn-turns[d.place]) + s.gate)
	}
	if g.follows || s.forwards {
		g.forward(s, l, lane, departures)
		g.leave(s, l)
	}
	if g.contents {
		for _, d := range departures {
			g.changes[s.classOf[d.flow]][s.slots(d.turn)-l.now-1]--
		}
	}
	if g.tallies != nil && cells.NeedsDelays(&g.plan.Measure) {
		g.countDelays(s, l, lane, departures)
	}
}

// forward adds each departure to the arrivals at its next queue. The way out is
// one more such list, because a branch here would be a toss-up.
func (g *Group) forward(s *station, l *line, lane int, departures []departure) {
	draws, next, arrivals, first := g.branches[s.index], s.next, g.arrivals, l.now+1
	for _, d := range departures {
		slot, way := s.slots(d.turn), int(d.flow)*s.branches
		if draws != nil {
			way += int(draws[d.turn-slot*s.rate][slot-first][lane])
		}
		var from origin
		if g.follows {
			from = s.origin(l, int(d.place), d.flow)
		}
		to := next[way]
		arrivals[to.queue] = append(arrivals[to.queue], arrival{from, slot - first, to.flow})
	}
}

// leave counts the cells that have left the network from s.
func (g *Group) leave(s *station, l *line) {
	out := &g.arrivals[len(g.stations)]
	left := *out
	if *out = left[:0]; !g.follows {
		return
	}
	for _, a := range left {
		if a.origin <= bornMask {
			continue
		}
		delay := float64(int64((origin(g.now+1+int64(a.slot)) - a.origin) & bornMask))
		bySource, byFlow := g.endOf(a.origin, s.classOf[a.flow]), &l.sums[a.flow]
		bySource.Served++
		bySource.Delay += delay
		byFlow.left++
		byFlow.leftDelay += delay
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
		g.changes[l.class[from+i]][s.slots(turn)-s.gate-l.now-1]++
	}
	totals := g.counts[:g.slots]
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
	if g.classes > 1 {
		for _, total := range totals {
			l.byKind[g.classes].levels.Add(int(total), 1)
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
