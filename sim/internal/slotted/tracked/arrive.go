package tracked

import (
	"slices"

	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// arrival is a cell on its way to a queue.
type arrival struct {
	origin origin
	slot   int32 // within the block
	flow   uint8
}

// span is the places of a slot's arrivals.
type span struct{ from, n int32 }

// scratch is the memory in which the arrivals from several feeds and queues are merged.
type scratch struct {
	fed     []arrival
	slotsOf []int32
	marks   []uint8
	counts  []int32 // by slot
	lumped  []span  // the slots with more than one arrival
}

// arrive puts the arrivals of the block at the end of the line, and returns the place of the first.
func (g *Group) arrive(s *station, l *line, lane int) int {
	first := (l.now + 1 + s.gate) * s.rate
	if s.oneFeed {
		f := s.feeds[0]
		n := int(g.totals[f.index].Lane(lane))
		from := g.extend(l, n)
		g.blocks.Kernels.Expand(l.turn[from:], &g.batches[f.index], lane, n, first, s.rate)
		l.marks[0].Fill(l.flow[from:], n, f.base)
		return from
	}
	g.fed = g.fed[:0]
	for i, f := range s.feeds {
		g.listFeed(f, &l.marks[i], lane)
	}
	forwarded := g.arrivals[s.index]
	g.arrivals[s.index] = forwarded[:0]
	from := g.extend(l, len(g.fed)+len(forwarded))
	counts := g.counts[:g.slots]
	clear(counts)
	countBySlot(counts, g.fed)
	countBySlot(counts, forwarded)
	lumped := placeSlots(counts, int32(from), g.lumped)
	l.place(g.fed, counts, first, s.rate)
	l.place(forwarded, counts, first, s.rate)
	l.shuffle(lumped)
	return from
}

// listFeed adds the cells of a feed to g.fed.
func (g *Group) listFeed(f feed, marks *traffic.Marks, lane int) {
	n := int(g.totals[f.index].Lane(lane))
	g.slotsOf, g.marks = slices.Grow(g.slotsOf, n+slack), slices.Grow(g.marks, n+slack)
	g.blocks.Kernels.Expand(g.slotsOf[:n+slack], &g.batches[f.index], lane, n, 0, 1)
	marks.Fill(g.marks[:n+slack], n, f.base)
	from := len(g.fed)
	g.fed = slices.Grow(g.fed, n)[:from+n]
	fed := g.fed[from:][:n]
	slots := g.slotsOf[:n]
	flows := g.marks[:n]
	first := g.now + 1
	for i, slot := range slots {
		fed[i] = arrival{originOf(f.source, first+int64(slot)), slot, flows[i]}
	}
}

//go:noinline
func countBySlot(counts []int32, arrivals []arrival) {
	for i := range arrivals {
		counts[arrivals[i].slot]++
	}
}

// placeSlots turns the count of each slot into the place of its first arrival, and returns the lumped slots.
//
//go:noinline
func placeSlots(counts []int32, place int32, lumped []span) []span {
	found := 0
	for slot, n := range counts {
		counts[slot], lumped[found] = place, span{place, n}
		place += n
		found += int(uint32(1-n) >> 31) // n > 1
	}
	return lumped[:found]
}

// place puts each arrival at the next place of its slot.
//
//go:noinline
func (l *line) place(arrivals []arrival, places []int32, first, step int32) {
	turns := l.turn
	flows := l.flow[:len(l.turn)]
	origins := l.origins
	for i := range arrivals {
		a := &arrivals[i]
		at := places[a.slot]
		places[a.slot] = at + 1
		turns[at], flows[at] = first+a.slot*step, a.flow
		if int(at) < len(origins) {
			origins[at] = a.origin
		}
	}
}

// shuffle follows traffic.Network.OrderStreams.
func (l *line) shuffle(lumped []span) {
	flows, origins := l.flow, l.origins
	for _, slot := range lumped {
		for k := 1; k < int(slot.n); k++ {
			i, j := int(slot.from)+k, int(slot.from)+l.order.Below(k+1)
			flows[i], flows[j] = flows[j], flows[i]
			if origins != nil {
				origins[i], origins[j] = origins[j], origins[i]
			}
		}
	}
}
