package rare

import "github.com/burstq/burstq/internal/dist"

// fewCopies is the most copies in a phase that are drawn one by one.
const fewCopies = 4

// slot moves s through one slot.
func (w *walker) slot(s *state, l *law) {
	for c := range w.drawn {
		w.drawn[c] = 0
	}
	for i := range s.copies {
		if n := w.before[i]; n > 0 {
			s.copies[i] -= n
			w.moveCopies(s, l, i, n)
		}
	}
	for i := range w.queues {
		if w.queues[i].cutThrough {
			w.admit(s, i)
			w.serve(s, i)
		} else {
			w.serve(s, i)
			w.admit(s, i)
		}
	}
	if w.elapsed = 1; w.inTail(s) {
		w.reward = 1
	}
}

// moveCopies shares the n copies of a phase among its moves, by a chain of binomials.
func (w *walker) moveCopies(s *state, l *law, phase, n int) {
	r, src, k := &l.rows[phase], w.phases[phase].source, 0
	for ; n > fewCopies; k++ {
		later := dist.DrawBinomial(&w.random, n, r.rest[k+1]/r.rest[k])
		w.send(s, src, l, &r.moves[k], n-later)
		n = later
	}
	for range n {
		w.send(s, src, l, r.pick(k, w.random.Float64()*r.rest[k]), 1)
	}
}

// send makes n copies of src take a move.
func (w *walker) send(s *state, src *source, l *law, m *tilted, n int) {
	s.copies[m.to] += n
	i := w.hops[src.hop].queue
	if !w.queues[i].listed {
		w.counted[i] += n * m.cells
		w.drawn[0] += n * m.cells
		return
	}
	for ; n > 0 && m.cells > 0; n-- {
		for k := range m.cells {
			c := w.mark(src, l, m, k)
			w.drawn[c.class()]++
			w.arriving[i] = append(w.arriving[i], c)
		}
	}
}

// admit offers queue i the slot's arrivals in random order.
func (w *walker) admit(s *state, i int) {
	if n := w.counted[i]; n > 0 {
		w.counted[i] = 0
		w.offerAlike(s, i, n)
	}
	cells := w.arriving[i]
	for n := len(cells); n > 0; n-- {
		w.offer(s, i, w.pull(cells[:n]))
	}
	w.arriving[i] = cells[:0]
}

// serve passes on a slot's worth of the cells of queue i.
func (w *walker) serve(s *state, i int) {
	q, l := &w.queues[i], &s.lines[i]
	n := min(l.total, int(q.rate))
	if !q.listed && i == len(w.queues)-1 {
		l.total -= n
		l.held[0] -= n
		return
	}
	for range n {
		l.advance(q)
		c, goesOn := w.route(l.take(q))
		if !goesOn {
			continue
		}
		if to := w.hops[c.hop()].queue; w.queues[to].listed {
			w.arriving[to] = append(w.arriving[to], c)
		} else {
			w.counted[to]++
		}
	}
}
