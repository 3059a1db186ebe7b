package rare

import (
	"math"

	"github.com/burstq/burstq/queues"
)

// sameInstant is the fraction of a service time within which two departures count as simultaneous.
const sameInstant = 1e-9

// drawEvent draws what ends a step in continuous time: a move of a source, a scripted change or the end of a service.
func (w *walker) drawEvent(copies []int, s *state, l *law) {
	horizon, scripted := w.limit, math.Inf(1)
	for i := range s.lines {
		if at := &s.lines[i]; at.count > 0 {
			horizon = min(horizon, at.left)
		}
	}
	if len(s.wire) > 0 {
		horizon = min(horizon, max(s.wire[0].due-s.now, 0))
	}
	if len(w.script) > 0 {
		scripted = max(w.script[0].time-s.now, 0)
	}
	w.nextMove(copies, l, min(horizon, scripted))
	if len(w.taken) == 0 && scripted < horizon {
		w.take(copies, l, w.script[0].taken)
		w.script = w.script[1:]
	}
}

// cellEvent takes s to the move that was drawn, or else to the next departure.
func (w *walker) cellEvent(s *state) {
	w.observe(s)
	for i := range s.lines {
		s.lines[i].left -= w.elapsed
	}
	if len(w.taken) > 0 {
		w.batch(s, w.taken[0])
	} else {
		w.depart(s)
	}
}

// depart ends all the services that end now, and then delivers their cells in random order.
func (w *walker) depart(s *state) {
	w.passed = w.passed[:0]
	for i := range s.lines {
		if at := &s.lines[i]; at.count > 0 && at.left*w.queues[i].rate <= sameInstant {
			w.finish(s, i)
		}
	}
	w.passed = s.land(w.passed, sameInstant/w.last().rate)
	for n := len(w.passed); n > 0; n-- {
		w.arrive(s, w.pull(w.passed[:n]))
	}
}

// finish ends the services that are due at queue i, and begins the next.
func (w *walker) finish(s *state, i int) {
	at := &s.lines[i]
	if at.servers != nil {
		w.finishPackets(s, i)
		return
	}
	var served *queues.Cell
	if w.queues[i].tracksCells {
		served = at.station.Finish(0, s.now)
	}
	if c, onward := w.route(s, i, served); onward {
		w.passed = append(w.passed, c)
	}
	w.serveNext(s, i)
}

// serveNext begins a service at queue i, which has none under way.
func (w *walker) serveNext(s *state, i int) {
	at := &s.lines[i]
	at.left = 1 / w.queues[i].rate
	if at.station == nil {
		return
	}
	if server, began := at.station.Begin(s.now); began && w.queues[i].aimed && w.awaitsService() {
		w.scoreServed(at.station.InService(server), s.now+at.left)
	}
}

// batch offers the cells of a move, in random order.
func (w *walker) batch(s *state, t taken) {
	src, first, queue := w.phases[t.from].source, 0, int32(0)
	if src.firstCell >= 0 && t.cells > 1 {
		first = w.random.Below(t.cells)
	}
	for k := range t.cells {
		var a arrival
		w.mark(&a, src, w.marking, t.tilted, k-first, s.now)
		queue = w.entry(src, t.tilted, k, queue)
		a.queue = queue
		if w.emit(s, src, &a) {
			w.arrive(s, &a)
		}
	}
}

func (w *walker) arrive(s *state, c *arrival) {
	l := &s.lines[c.queue]
	idle := l.count == 0
	w.offer(s, c)
	if l.servers != nil {
		w.dispatch(s, l)
	} else if idle {
		w.serveNext(s, int(c.queue))
	}
}
