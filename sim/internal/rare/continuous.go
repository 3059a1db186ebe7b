package rare

import "math"

// sameInstant is the fraction of a service time within which two departures count as simultaneous.
const sameInstant = 1e-9

// cellEvent moves s, in continuous time, to the next departure or move of a source.
func (w *walker) cellEvent(s *state, l *law) {
	horizon := math.Inf(1)
	for i := range s.lines {
		if at := &s.lines[i]; at.total > 0 {
			horizon = min(horizon, at.left)
		}
	}
	moved := w.nextMove(s, l, horizon)
	if w.inTail(s) {
		w.reward = w.elapsed
	}
	for i := range s.lines {
		s.lines[i].left -= w.elapsed
	}
	if moved {
		w.batch(s, l)
	} else {
		w.depart(s)
	}
}

// depart ends all the services that end now, and then delivers their cells in random order.
func (w *walker) depart(s *state) {
	w.passed = w.passed[:0]
	for i := range s.lines {
		q, at := &w.queues[i], &s.lines[i]
		if at.total == 0 || at.left*q.rate > sameInstant {
			continue
		}
		if c, goesOn := w.route(at.take(q)); goesOn {
			w.passed = append(w.passed, c)
		}
		if at.left = 1 / q.rate; at.total > 0 {
			at.advance(q)
		}
	}
	for n := len(w.passed); n > 0; n-- {
		w.arrive(s, w.pull(w.passed[:n]))
	}
}

// batch offers the cells of the move just made, in random order.
func (w *walker) batch(s *state, l *law) {
	src, n, first := w.phases[w.from].source, w.event.cells, 0
	if src.firstCell >= 0 && n > 1 {
		first = w.random.Below(n)
	}
	for k := range n {
		w.arrive(s, w.mark(src, l, w.event, k-first))
	}
}

func (w *walker) arrive(s *state, c cell) {
	i := w.hops[c.hop()].queue
	if s.lines[i].total == 0 {
		s.lines[i].left = 1 / w.queues[i].rate
	}
	w.offer(s, i, c)
}
