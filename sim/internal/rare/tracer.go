package rare

import (
	"math"

	"github.com/burstq/burstq/internal/plan"
)

// tracer draws the traffic of a port, in either direction of time.
type tracer struct {
	*poolPort
	w *walker // of the port alone

	// Of the latest step: its length and, if it went back, the logarithm of its ratio under the twist.
	elapsed, logStep float64

	// In continuous time most moves keep the phase, so these are kept until one does not. law is the
	// distribution that they are for, and must be set to nil before a step with other copies.
	law             *law
	pace, gap, cost float64 // the rate of the moves, 1 over it, and how much the twist adds to it

	logRatios []float64 // by level: of the latest history, had it aimed at that level
}

// stepBack takes a history a step further back, and returns its arrivals.
func (t *tracer) stepBack(h *history, l *law) []packet {
	arrivals := t.step(h, h.copies, l)
	h.age += t.elapsed
	for i := range arrivals {
		arrivals[i].time = -h.age
	}
	return arrivals
}

// step moves the sources by a slot or an event. It adds the arrivals
// to a history, with only their class and source, and returns them.
func (t *tracer) step(h *history, copies []int, l *law) []packet {
	w, before := t.w, len(h.packets)
	w.work++
	if t.time == plan.Slotted {
		copy(w.before, copies)
		w.taken = w.taken[:0]
		w.drawSlot(copies, 0, l)
		t.elapsed, t.logStep = 1, w.logRatio(copies, t.twisted)
		for i := range w.arriving[0] {
			h.add(w.arriving[0][i].class, w.arriving[0][i].source)
		}
		w.discard()
		return h.packets[before:]
	}
	from, m := t.move(copies, l)
	src, first := t.phases[from].source, 0
	if src.firstCell >= 0 && m.cells > 1 {
		first = w.random.Below(m.cells)
	}
	for k := range m.cells {
		class := 0
		if t.classes > 1 {
			class = w.drawClass(src, l, m, k-first)
		}
		h.add(int32(class), int32(src.number))
	}
	return h.packets[before:]
}

// move makes the next move of the sources in continuous time, and returns it with the phase that it leaves.
func (t *tracer) move(copies []int, l *law) (from int, m *tilted) {
	if t.law != l {
		t.law = l
		t.pace = l.pace(copies)
		t.gap = 1 / t.pace
		t.cost = t.twisted.pace(copies) - t.backward.pace(copies)
	}
	t.elapsed = t.w.variates.ExpFloat64() * t.gap
	// One number picks the phase, and what is left of it the move.
	u, rate := t.w.random.Float64()*t.pace, 0.0
	for i, n := range copies {
		if n == 0 {
			continue
		}
		u -= rate
		from, rate = i, float64(n)*l.rows[i].rest[0]
		if u < rate {
			break
		}
	}
	if n := copies[from]; n > 1 {
		u /= float64(n)
	}
	m = l.rows[from].pick(0, u)
	if l != t.natural {
		t.logStep = t.twisted.rows[from].logRatios[m.index] - t.cost*t.elapsed
	}
	if m.to != from {
		copies[from]--
		copies[m.to]++
		t.law = nil
	}
	return from, m
}

func (h *history) add(class, source int32) {
	h.packets = append(h.packets, packet{})
	c := &h.packets[len(h.packets)-1]
	c.class, c.source = class, source
}

// mark draws the size and the service time of a packet.
func (t *tracer) mark(c *packet, d *demand) {
	q := &t.queues[0]
	if !t.packets {
		c.size, c.work = 1, 1/q.rate
		return
	}
	size, factor := d.draw(t.w)
	c.size, c.work = size, factor*q.service.Mean(size)
	if c.work == 0 { // which would ask the station to draw it
		c.work = math.SmallestNonzeroFloat64
	}
}

// markNaturally marks some packets without a tilt, and returns their work.
func (t *tracer) markNaturally(packets []packet) (work float64) {
	for i := range packets {
		c := &packets[i]
		t.mark(c, &t.marks[c.source].natural)
		work += c.work
	}
	return work
}
