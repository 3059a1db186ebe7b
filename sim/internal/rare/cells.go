package rare

import (
	"cmp"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/cells"
)

// mark makes a blank arrival cell k of the batch of a move by a copy of src, but for its queue.
// It writes in place: a copy of fields that were just stored stalls the processor.
func (w *walker) mark(a *arrival, src *source, l *law, m *tilted, k int, now float64) {
	a.born, a.size = now, 1
	a.source, a.hop = int32(src.number), int32(src.hop)
	a.class = int32(w.drawClass(src, l, m, k))
	if w.packets {
		w.drawPacket(src, a)
	}
}

// drawClass returns the class of cell k of the batch of a move.
func (w *walker) drawClass(src *source, l *law, m *tilted, k int) (class int) {
	if k == 0 && src.firstCell >= 0 {
		return src.firstCell
	}
	if shares := l.rows[m.marks].shares; len(shares) > 1 {
		for u := w.random.Float64() - shares[0]; u >= 0 && class < len(shares)-1; u -= shares[class] {
			class++
		}
	}
	return class
}

// entry returns the queue that cell k of a move's batch goes to, given that of the cell before it.
func (w *walker) entry(src *source, m *tilted, k int, before int32) int32 {
	switch port := w.phases[m.marks].port; {
	case !w.entangled:
		return int32(w.hops[src.hop].queue)
	case port >= 0:
		return int32(port)
	case k == 0 || src.emitter.DrawsAt(k):
		return int32(src.emitter.Station(src.set, &w.random))
	}
	return before
}

func (a *arrival) cell(now float64) queues.Cell {
	return queues.Cell{Born: a.born, Arrived: now, Size: a.size, Work: a.work, Class: a.class, Source: a.source, Hop: a.hop}
}

// emit lets a new cell past the policer of its source, and reports whether it goes on.
func (w *walker) emit(s *state, src *source, a *arrival) bool {
	class := int(a.class)
	if src.bucket >= 0 {
		class = src.emitter.Police(&s.buckets[src.bucket], class, a.size, s.now)
	}
	if class >= 0 {
		a.class = int32(class)
	}
	if w.ledger != nil && class < 0 {
		c := a.cell(s.now)
		w.ledger.Emitted(&c)
		w.ledger.LostOnItsWay(&c)
	}
	a.fresh = true
	return class >= 0
}

// pull swaps any of the cells, with equal probability, with the last, and returns it.
func (w *walker) pull(cells []arrival) *arrival {
	last := len(cells) - 1
	if last > 0 {
		k := w.random.Below(len(cells))
		cells[k], cells[last] = cells[last], cells[k]
	}
	return &cells[last]
}

// offer offers a cell to its queue.
func (w *walker) offer(s *state, a *arrival) {
	i := int(a.queue)
	q, l := &w.queues[i], &s.lines[i]
	if !q.tracksCells {
		w.offerAlike(s, i, 1)
		return
	}
	c := a.cell(s.now)
	c.Tag = l.order.latest + 1
	victims, joined := l.station.Offer(&c)
	l.count = l.station.Len()
	if w.ledger != nil {
		if a.fresh {
			w.ledger.Emitted(&c)
		}
		w.ledger.Offered(q.number, &c)
	}
	if q.aimed && w.isLoss() && w.counts(int(a.class)) {
		w.counted += w.worth(&c)
	}
	for v := range victims {
		l.order.count(q, &victims[v], -1)
		w.lose(i, &victims[v])
	}
	if q.given.Pool != "" {
		w.pushedOutOfPool(s, q)
	}
	if !joined {
		w.lose(i, &c)
		return
	}
	l.order.latest++
	l.order.count(q, &c, 1)
	switch {
	case !q.aimed || !w.packets && !w.foretold:
	case !w.packets:
		w.scoreJoined(l, 1, w.counts(int(a.class)))
	case w.knowsWork():
		w.scoreWork(s, l, &c)
	}
}

// pushedOutOfPool takes note of the victims of the pool of a queue, after an offer to it.
func (w *walker) pushedOutOfPool(s *state, q *queue) {
	for _, v := range s.pools[q.given.InPool].Victims() {
		i := q.lot
		for range v.Member {
			for i++; w.queues[i].lot != q.lot; {
				i++
			}
		}
		s.lines[i].count--
		s.lines[i].order.count(&w.queues[i], &v.Cell, -1)
		w.lose(i, &v.Cell)
	}
}

func (w *walker) lose(i int, c *queues.Cell) {
	if w.ledger != nil {
		w.ledger.Lost(w.queues[i].number, c)
	}
	if w.queues[i].aimed && w.isLoss() {
		w.scoreLost(c)
	}
}

// offerAlike offers n cells to a queue that only counts them. The benchmarks of one
// queue and of a tandem need this form, which costs the same for any n.
func (w *walker) offerAlike(s *state, i, n int) {
	l := &s.lines[i]
	admitted := min(n, w.queues[i].room-l.count)
	l.count += admitted
	switch {
	case !w.queues[i].aimed:
	case w.foretold:
		w.scoreJoined(l, admitted, true)
	case w.metric == plan.Loss:
		w.counted += float64(n)
		w.reward += float64(n - admitted)
		w.spilled = w.spilled || admitted < n
	}
}

// route takes a cell that queue i has served, which is nil if that only counts its cells.
// It returns the cell at its next hop, unless it goes on the wire, or where the target does not feel it.
func (w *walker) route(s *state, i int, c *queues.Cell) (a arrival, onward bool) {
	q, l := &w.queues[i], &s.lines[i]
	l.count--
	a.hop, a.size = int32(q.hop), 1
	if c != nil {
		l.order.count(q, c, -1)
		a = arrival{born: c.Born, size: c.Size, class: c.Class, source: c.Source, hop: c.Hop}
	}
	next := w.hops[a.hop].next
	a.hop = int32(next[cells.DrawBranch(next, &w.random)].Hop)
	if w.ledger != nil {
		w.ledger.Served(q.number, c, s.now, a.hop >= 0)
	}
	if a.hop < 0 {
		return a, false
	}
	if a.queue = int32(w.hops[a.hop].queue); w.entangled {
		a.queue = int32(cells.NextStation(q.given, q.copy, w.queues[a.queue].given, &w.random))
	}
	if q.given.Latency > 0 {
		f := flight{a, s.now + q.given.Latency}
		at, _ := slices.BinarySearchFunc(s.wire, f.due, func(f flight, due float64) int { return cmp.Compare(f.due, due) })
		s.wire = slices.Insert(s.wire, at, f)
	}
	return a, q.given.Latency == 0
}

// land takes the cells off the wire that are due, and adds them to a list.
func (s *state) land(list []arrival, slack float64) []arrival {
	due := 0
	for ; due < len(s.wire) && s.wire[due].due <= s.now+slack; due++ {
		list = append(list, s.wire[due].arrival)
	}
	s.wire = slices.Delete(s.wire, 0, due)
	return list
}

// observe counts the cells of s for the length of the step.
func (w *walker) observe(s *state) {
	if w.metric == plan.Tail || w.metric == plan.Full {
		w.reward = w.elapsed * w.inTail(s)
	}
	if w.ledger != nil {
		w.tally.Time += w.ledger.Weight * w.elapsed
		for i := range s.lines {
			w.ledger.Observe(w.queues[i].number, s.lines[i].station, w.elapsed)
		}
		for i, pool := range s.pools {
			w.ledger.ObservePool(i, pool, w.elapsed)
		}
	}
}
