package tracked

import (
	"slices"

	"github.com/burstq/burstq/sim/internal/slotted/kernel"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// arrival is a cell on its way to a queue.
type arrival struct {
	born int64
	slot int32 // within the block
	flow uint8
}

// span is the places of a slot's arrivals.
type span struct{ from, n int32 }

// scratch is the memory in which the arrivals from several feeds and queues are merged.
type scratch struct {
	fed     []arrival
	firsts  []int64
	marks   []uint8
	counts  []int32 // by slot
	crowded []span  // the slots with more than one arrival
}

// arrive puts the arrivals of the block at the end of the line, and returns the place of the first.
func (g *Group) arrive(s *station, l *line, lane int) int {
	first := (g.now + 1 + s.gate) * s.rate
	if s.oneFeed {
		f := s.feeds[0]
		n := int(g.totals[f.index].Lane(lane))
		from := g.extend(l, n)
		markFirsts(l.turn[from:], g.batches[f.index], lane, first, s.rate)
		l.marks[0].Fill(l.flow[from:], n, f.base)
		if g.follows {
			clear(l.born[from:l.tail]) // born here
		}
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
	crowded := placeSlots(counts, int32(from), g.crowded)
	l.place(g.fed, counts, first, s.rate)
	l.place(forwarded, counts, first, s.rate)
	l.shuffle(crowded)
	return from
}

// markFirsts writes first + t·step at the first cell of the batch of each row t.
// An empty batch writes too, and the next overwrites it; this saves a branch.
//
//go:noinline
func markFirsts(cells []int64, batches []kernel.Row, lane int, first, step int64) {
	lane &= kernel.Lanes - 1
	at := 0
	for t := range batches {
		cells[at] = first
		at += int(batches[t][lane])
		first += step
	}
}

// listFeed adds the cells of a feed to g.fed.
func (g *Group) listFeed(f feed, marks *traffic.Marks, lane int) {
	n := int(g.totals[f.index].Lane(lane))
	g.firsts = slices.Grow(g.firsts[:0], n+1)[:n+1]
	g.marks = slices.Grow(g.marks[:0], n+traffic.MarkSlack)[:n+traffic.MarkSlack]
	clear(g.firsts)
	markFirsts(g.firsts, g.batches[f.index], lane, 0, 1)
	marks.Fill(g.marks, n, f.base)
	from := len(g.fed)
	g.fed = slices.Grow(g.fed, n)[:from+n]
	fed, firsts, flows, slot := g.fed[from:], g.firsts[:n], g.marks[:n], int64(0)
	for i := range fed {
		slot = max(slot, firsts[i])
		fed[i] = arrival{slot: int32(slot), flow: flows[i]}
	}
}

func countBySlot(counts []int32, arrivals []arrival) {
	for i := range arrivals {
		counts[arrivals[i].slot]++
	}
}

// placeSlots turns the count of each slot into the place of its first arrival, and returns the crowded slots.
//
//go:noinline
func placeSlots(counts []int32, place int32, crowded []span) []span {
	found := 0
	for slot, n := range counts {
		counts[slot], crowded[found] = place, span{place, n}
		place += n
		found += int(uint32(1-n) >> 31) // n > 1
	}
	return crowded[:found]
}

func (l *line) place(arrivals []arrival, places []int32, first, step int64) {
	turns, flows, borns := l.turn, l.flow[:len(l.turn)], l.born
	for i := range arrivals {
		a := &arrivals[i]
		at := places[a.slot]
		places[a.slot] = at + 1
		turns[at], flows[at] = first+int64(a.slot)*step, a.flow
		if int(at) < len(borns) {
			borns[at] = a.born
		}
	}
}

// shuffle follows traffic.Network.OrderStreams.
func (l *line) shuffle(crowded []span) {
	flows, borns := l.flow, l.born
	for _, slot := range crowded {
		for k := 1; k < int(slot.n); k++ {
			i, j := int(slot.from)+k, int(slot.from)+l.order.Below(k+1)
			flows[i], flows[j] = flows[j], flows[i]
			if borns != nil {
				borns[i], borns[j] = borns[j], borns[i]
			}
		}
	}
}
