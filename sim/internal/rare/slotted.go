package rare

import (
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/queues"
)

// fewCopies is the most copies in a phase that are drawn one by one.
const fewCopies = 4

// drawSlot moves the copies through a slot that ends at a time, and lines up their cells.
func (w *walker) drawSlot(copies []int, now float64, l *law) {
	w.elapsed = 1
	for c := range w.drawn {
		w.drawn[c] = 0
	}
	due := 0
	for ; due < len(w.script) && w.script[due].time <= now; due++ {
		copies[w.script[due].from]--
		w.send(copies, l, w.script[due].taken, now)
	}
	scripted := w.script[:due]
	w.script = w.script[due:]
	for phase, n := range w.before {
		for _, c := range scripted {
			if c.from == phase {
				n--
			}
		}
		copies[phase] -= n
		// Many copies are shared among the moves by a chain of binomials, from the likeliest move on.
		r, k := &l.rows[phase], 0
		for ; n > fewCopies; k++ {
			later := dist.DrawBinomial(&w.random, n, r.rest[k+1]/r.rest[k])
			w.send(copies, l, taken{&r.moves[k], phase, n - later}, now)
			n = later
		}
		for range n {
			w.send(copies, l, taken{r.pick(k, w.random.Float64()*r.rest[k]), phase, 1}, now)
		}
	}
}

// send makes some copies take a move.
func (w *walker) send(copies []int, l *law, t taken, now float64) {
	copies[t.to] += t.copies
	if t.seldom != nil && t.copies > 0 {
		w.taken = append(w.taken, t)
	}
	src := w.phases[t.from].source
	i := w.hops[src.hop].queue
	if !w.queues[i].tracksCells {
		w.alike[i] += t.copies * t.cells
		w.drawn[0] += t.copies * t.cells
		return
	}
	for n := t.copies; n > 0 && t.cells > 0; n-- {
		for k, queue := 0, int32(0); k < t.cells; k++ {
			queue = w.entry(src, t.tilted, k, queue)
			lot := &w.arriving[w.queues[queue].lot]
			*lot = append(*lot, arrival{})
			c := &(*lot)[len(*lot)-1]
			w.mark(c, src, l, t.tilted, k, now)
			c.queue, c.fresh = queue, true
			w.drawn[c.class]++
		}
	}
}

// enlist adds a cell to the slot's arrivals at its queue.
func (w *walker) enlist(c arrival) {
	if to := &w.queues[c.queue]; to.tracksCells {
		w.arriving[to.lot] = append(w.arriving[to.lot], c)
	} else {
		w.alike[c.queue]++
	}
}

// slot takes the queues in the order of flow, so each has all its arrivals when its turn comes.
// Where there is no such order, the gated ones all serve before any of them is offered a cell.
func (w *walker) slot(s *state) {
	for _, i := range w.throughFirst {
		w.behind[i] = len(w.arriving[i])
	}
	w.passed = s.land(w.passed[:0], 0)
	for _, c := range w.passed {
		w.enlist(c)
	}
	for i := 0; w.entangled && i < len(w.queues); i++ {
		if !w.queues[i].cutThrough {
			w.serve(s, i)
		}
	}
	for i := range w.queues {
		if w.queues[i].cutThrough {
			w.admit(s, i)
			w.serve(s, i)
		} else if !w.entangled {
			w.serve(s, i)
			w.admit(s, i)
		}
	}
	for i := 0; w.entangled && i < len(w.queues); i++ {
		w.admit(s, i)
	}
	w.observe(s)
}

// admit offers queue i the slot's arrivals, each lot in random order.
func (w *walker) admit(s *state, i int) {
	if n := w.alike[i]; n > 0 {
		w.alike[i] = 0
		w.offerAlike(s, i, n)
	}
	cells, behind := w.arriving[i], w.behind[i]
	for n := len(cells); n > behind; n-- {
		w.offer(s, w.pull(cells[behind:n]))
	}
	for n := behind; n > 0; n-- {
		w.offer(s, w.pull(cells[:n]))
	}
	w.arriving[i] = cells[:0]
}

// serve passes on a slot's worth of the cells of queue i.
func (w *walker) serve(s *state, i int) {
	q, l := &w.queues[i], &s.lines[i]
	n := min(l.count, int(q.rate))
	if !q.tracksCells && q.aimed {
		l.count -= n
		return
	}
	scores := q.aimed && w.awaitsService()
	for range n {
		var served *queues.Cell
		if q.tracksCells {
			served = l.station.Serve(s.now)
		}
		if scores {
			w.scoreServed(served, s.now)
		}
		if c, onward := w.route(s, i, served); onward {
			w.enlist(c)
		}
	}
}
