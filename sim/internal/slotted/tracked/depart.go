package tracked

import (
	"slices"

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

// depart counts the departures of the block, and sends them on. head is where the head was when it began.
func (g *Group) depart(s *station, l *line, lane, head int) {
	quick := s.rate == 1 && !s.priority
	delays := g.tallies != nil && cells.NeedsDelays(&g.plan.Measure)
	if quick {
		g.sumWaits(s, l, head)
		if !s.forwards && !g.follows && !g.contents && !delays {
			return
		}
	}
	if !s.priority {
		g.departures = listServed(slices.Grow(g.departures, l.head-head), l.flow[:l.head], head)
	}
	departures := g.departures
	g.departures = departures[:0]
	if !quick {
		for _, d := range departures {
			l.count(s, d.flow, 1, s.slots(l.wait[d.place]))
		}
	}
	if g.follows || s.forwards {
		g.forward(s, l, lane, departures)
		g.leave(s, l, lane)
	}
	if g.contents {
		changes := g.changes
		turns := l.turn
		waits := l.wait
		first := l.now + 1
		for _, d := range departures {
			changes[change(s.classOf[d.flow], s.slots(turns[d.place]+waits[d.place])-first)]--
		}
	}
	if delays {
		g.countDelays(s, l, lane, departures)
	}
}

// listServed lists the cells from a place on that were not lost.
//
//go:noinline
func listServed(list []departure, flows []uint8, from int) []departure {
	list, n := list[:len(flows)-from], 0
	for i, f := range flows[from:] {
		list[n] = departure{int32(from + i), f}
		n += 1 - (int(f)+1)>>8 // unless it is kernel.Lost
	}
	return list[:n]
}

// forward adds each departure to the arrivals at its next queue. The way out is
// one more such list, because a branch here would be a toss-up.
func (g *Group) forward(s *station, l *line, lane int, departures []departure) {
	// Where all go one way, they are written straight there.
	list := &g.leaving
	if s.soleNext >= 0 {
		list = &g.arrivals[s.soleNext]
	}
	known := len(*list)
	*list = slices.Grow(*list, len(departures))[:known+len(departures)]
	leaving := (*list)[known:]
	s.setOut(l, departures, leaving)
	if g.follows {
		s.setOrigins(l, departures, leaving)
	}
	if draws := g.branches[s.index]; s.soleNext < 0 {
		g.leaving = g.leaving[:0]
		for i, a := range leaving {
			way := int(departures[i].flow) * s.branches
			if place := departures[i].place; draws != nil {
				way += int(draws[l.turn[place]+l.wait[place]-(a.slot+l.now+1)*s.rate][a.slot][lane])
			}
			to := s.next[way]
			g.arrivals[to.queue] = append(g.arrivals[to.queue], arrival{a.origin, a.slot, to.flow})
		}
	}
}

// setOut gives the arrivals their slots, and their flows by the first branch.
func (s *station) setOut(l *line, departures []departure, arrivals []arrival) {
	turns := l.turn
	waits := l.wait[:len(l.turn)]
	first := l.now + 1
	arrivals = arrivals[:len(departures)]
	for i, d := range departures {
		arrivals[i].slot, arrivals[i].flow = s.slots(turns[d.place]+waits[d.place])-first, s.firstNext[d.flow]
	}
}

func (s *station) setOrigins(l *line, departures []departure, arrivals []arrival) {
	arrivals = arrivals[:len(departures)]
	if origins := l.origins; !s.oneFeed {
		for i, d := range departures {
			arrivals[i].origin = origins[d.place]
		}
		return
	}
	for i, d := range departures {
		arrivals[i].origin = s.origin(l, int(d.place), d.flow)
	}
}

// leave counts the cells that have left the network from s.
func (g *Group) leave(s *station, l *line, lane int) {
	out := &g.arrivals[len(g.stations)]
	left := *out
	*out = left[:0]
	if !g.follows {
		return
	}
	for _, a := range left {
		if a.origin <= bornMask {
			continue
		}
		delay := g.age(a)
		bySource, byFlow := g.endOf(a.origin, s.classOf[a.flow]), &l.sums[a.flow]
		bySource.Served++
		bySource.Delay += delay
		byFlow.left++
		byFlow.leftDelay += delay
	}
	if g.tallies != nil && g.tallies[lane].SourceJourneys != nil {
		g.countJourneys(s, &g.tallies[lane], left)
	}
}

// countJourneys counts towards the tails of their delays the cells that have left the network from s.
func (g *Group) countJourneys(s *station, t *engine.Tally, left []arrival) {
	for _, a := range left {
		if a.origin > bornMask {
			f := &s.flows[a.flow]
			exit := cells.Exit{Source: int(a.origin>>bornBits) - 1, Class: f.class, Hop: f.hop}
			cells.AddJourney(g.plan, t, exit, g.age(a), 1)
		}
	}
}

// age returns the slots that a cell has spent in the network.
func (g *Group) age(a arrival) float64 {
	return float64(int64((origin(g.now+1+int64(a.slot)) - a.origin) & bornMask))
}

func (g *Group) countDelays(s *station, l *line, lane int, departures []departure) {
	const short = 4096
	for _, d := range departures {
		class, delay := s.classOf[d.flow], s.slots(l.wait[d.place])+s.gate
		if delay < short {
			l.byKind[class].delays.Add(int(delay), 1)
		} else {
			cells.AddDelay(g.plan, &g.tallies[lane].Queues[s.index][class], float64(delay), 1)
		}
	}
	if g.follows || g.tallies[lane].SourceJourneys == nil {
		return
	}
	for _, d := range departures { // the only queue is the whole journey
		if f := &s.flows[d.flow]; f.source != cells.NoSource {
			exit := cells.Exit{Source: f.source, Class: f.class, Hop: f.hop}
			cells.AddJourney(g.plan, &g.tallies[lane], exit, float64(s.slots(l.wait[d.place])+s.gate), 1)
		}
	}
}
