package rare

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/cells"
)

// mark returns cell k of the batch of a move by a copy of src.
func (w *walker) mark(src *source, l *law, m *tilted, k int, now float64) arrival {
	class, shares := 0, l.rows[m.marks].shares
	if k == 0 && src.firstCell >= 0 {
		class = src.firstCell
	} else if len(shares) > 1 {
		for u := w.random.Float64() - shares[0]; u >= 0 && class < len(shares)-1; u -= shares[class] {
			class++
		}
	}
	return arrival{now, int32(class), int32(src.number), int32(src.hop)}
}

// pull returns any of the cells with equal probability, and puts the last in its place.
func (w *walker) pull(cells []arrival) arrival {
	if len(cells) == 1 {
		return cells[0]
	}
	k := w.random.Below(len(cells))
	c := cells[k]
	cells[k] = cells[len(cells)-1]
	return c
}

// offer offers a cell to queue i.
func (w *walker) offer(s *state, i int, a arrival) {
	q, l := &w.queues[i], &s.lines[i]
	if !q.tracksCells {
		w.offerAlike(s, i, 1)
		return
	}
	c := queues.Cell{
		Born:    a.born,
		Arrived: s.now,
		Size:    1,
		Class:   a.class,
		Source:  a.source,
		Hop:     a.hop,
		Tag:     l.order.latest + 1,
	}
	victims, joined := l.station.Offer(&c)
	l.count = l.station.Len()
	if w.ledger != nil {
		if int(a.hop) == w.plan.Sources[a.source].Hop {
			w.ledger.Emitted(&c)
		}
		w.ledger.Offered(i, &c)
	}
	last := i == len(w.queues)-1
	if last && w.metric == plan.Loss && w.counts(int(a.class)) {
		w.counted++
	}
	for v := range victims {
		l.order.count(q, &victims[v], -1)
		w.lose(i, &victims[v])
	}
	if !joined {
		w.lose(i, &c)
		return
	}
	l.order.latest++
	l.order.count(q, &c, 1)
	if last && w.foretold {
		w.scoreJoined(l, 1, w.counts(int(a.class)))
	}
}

func (w *walker) lose(i int, c *queues.Cell) {
	if w.ledger != nil {
		w.ledger.Lost(i, c)
	}
	if i == len(w.queues)-1 && w.metric == plan.Loss {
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
	case i < len(w.queues)-1:
	case w.foretold:
		w.scoreJoined(l, admitted, true)
	case w.metric == plan.Loss:
		w.counted += float64(n)
		w.reward += float64(n - admitted)
		w.spilled = w.spilled || admitted < n
	}
}

// route takes a cell that queue i has served, which is nil if that only counts its cells.
// It returns the cell at its next hop, unless it goes where the target does not feel it.
func (w *walker) route(s *state, i int, c *queues.Cell) (a arrival, onward bool) {
	l := &s.lines[i]
	l.count--
	a.hop = int32(w.queues[i].hop)
	if c != nil {
		l.order.count(&w.queues[i], c, -1)
		a = arrival{c.Born, c.Class, c.Source, c.Hop}
	}
	next := w.hops[a.hop].next
	a.hop = int32(next[cells.DrawBranch(next, &w.random)].Hop)
	if w.ledger != nil {
		w.ledger.Served(i, c, s.now, a.hop >= 0)
	}
	return a, a.hop >= 0
}

// observe counts the cells of s for the length of the step.
func (w *walker) observe(s *state) {
	if w.inTail(s) {
		w.reward = w.elapsed
	}
	if w.ledger != nil {
		w.tally.Time += w.ledger.Weight * w.elapsed
		for i := range s.lines {
			w.ledger.Observe(i, s.lines[i].station, w.elapsed)
		}
	}
}
