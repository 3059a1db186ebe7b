package continuous

import (
	"math"

	"github.com/burstq/burstq/sim/internal/events"
)

func (d *departure) set(c packet, leaves, work float64) {
	d.packet = c
	d.leaves = leaves
	d.work = work
}

// serveAll ends the services that are due by a time at coupled ports.
func (k *lean) serveAll(until float64) {
	for i, t := k.departures.First(); t <= until; i, t = k.departures.First() {
		at := &k.ports[i]
		k.serve(at, until)
		k.departures.Set(i, at.serving.leaves)
	}
}

// serveUntil ends the services that are due by a time at one port.
func (k *lean) serveUntil(at *port, until float64) {
	for at.serving.leaves <= until {
		k.serve(at, until)
	}
}

// serve ends the first service of a port, which is due, and perhaps more up to a time.
func (k *lean) serve(at *port, until float64) {
	if k.logged == len(k.log) {
		k.flush()
	}
	if k.stepwise {
		until = at.serving.leaves
		k.observe(at, until)
	}
	from := k.logged
	switch {
	case at.servers == 1 && at.shaper == nil && (at.order == oneLine || at.total == 1):
		k.serveInOrder(at, until)
	case at.reconsiders:
		k.serveShaped(at, until)
	case at.order == byRound && at.servers == 1:
		k.serveTurn(at, until)
	default:
		k.serveAny(at, until)
	}
	for i := from; at.byClass && i < k.logged; i++ {
		k.release(at, &k.log[i].packet)
	}
	if at.total == 0 { // so that rounding does not pile up
		at.size = 0
		at.emptied = k.log[k.logged-1].leaves
	}
	if at.pool != nil {
		at.pool.update(at)
	}
}

// release takes a packet off the content of its class.
func (k *lean) release(at *port, c *packet) {
	class := k.classOf(c.key)
	at.counts[class]--
	at.sizes[class] -= c.size
	if at.counts[class] == 0 {
		at.sizes[class] = 0
	}
}

// serveInOrder logs the departures of one server from the first line, by Lindley's recursion.
func (k *lean) serveInOrder(at *port, until float64) {
	l := &at.lines[0]
	c, leaves, work := at.serving.packet, at.serving.leaves, at.serving.work
	log := k.log[k.logged:]
	n, size := 0, at.size
	for n < len(log) && leaves <= until {
		log[n].set(c, leaves, work)
		size -= c.size
		n++
		if l.head == l.tail {
			l.head, l.tail = 0, 0 // so that a short queue keeps to the part of its ring that is in the cache
			leaves = events.Never
			break
		}
		c = *l.at(0)
		l.head++
		work = math.RoundToEven(at.service.Mean(c.size))
		if at.random {
			work = at.service.Draw(c.size, at.variates)
		}
		leaves = max(leaves, c.time) + work
	}
	at.serving.set(c, leaves, work)
	at.total -= n
	at.size = size
	k.logged += n
}

// serveAny is serveInOrder for any number of servers or a shaper behind one line, and any order.
func (k *lean) serveAny(at *port, until float64) {
	for first := &at.serving; k.logged < len(k.log) && first.leaves <= until; k.logged++ {
		free := first.leaves
		k.log[k.logged].set(first.packet, free, first.work)
		at.size -= first.size
		at.total--
		if at.total < at.servers {
			at.later.pop(first)
			continue
		}
		l := at.nextLine(free)
		c := *l.at(0)
		l.head++
		if l.interrupted {
			l.interrupted = false
			first.set(c, free+l.left, l.work)
			continue
		}
		leaves, work := at.schedule(c.size, max(free, c.time))
		first.set(c, leaves, work)
		if len(at.later) > 0 && at.later[0].leaves < first.leaves {
			at.later.exchange(first)
		}
	}
}

// schedule returns the end and the length of a service that may begin at some time.
func (at *port) schedule(size, begins float64) (leaves, work float64) {
	if at.shaper != nil {
		begins = at.shaper.release(size, begins)
	}
	work = at.service.Draw(size, at.variates)
	return begins + work, work
}

// interrupt frees the one server for a newcomer, if it serves a lower class. That packet goes back to the head of its line.
func (at *port) interrupt(class int, now float64) bool {
	lower := int(at.serving.key & at.lineBy)
	if lower <= class {
		return false
	}
	l := &at.lines[lower]
	if l.len() == len(l.ring) {
		l.grow(false)
	}
	l.head--
	*l.at(0) = at.serving.packet
	l.interrupted, l.work, l.left = true, at.serving.work, at.serving.leaves-now
	at.serving.leaves = events.Never
	return true
}

// begin gives a packet a free server, on its arrival.
func (at *port) begin(c *packet) {
	leaves, work := at.schedule(c.size, c.time)
	d := departure{*c, leaves, work}
	if d.leaves < at.serving.leaves {
		d, at.serving = at.serving, d
	}
	if d.leaves < events.Never {
		at.later.push(d)
	}
}

// endings is a heap: none leaves before the one at half its place.
type endings []departure

func (h *endings) push(d departure) {
	*h = append(*h, d)
	list := *h
	for i := len(list) - 1; i > 0 && list[(i-1)/2].leaves > d.leaves; i = (i - 1) / 2 {
		list[i], list[(i-1)/2] = list[(i-1)/2], d
	}
}

// pop moves the first to leave into d, or sets its time to Never if there is none.
func (h *endings) pop(d *departure) {
	last := len(*h) - 1
	if last < 0 {
		d.leaves = events.Never
		return
	}
	*d, *h = (*h)[last], (*h)[:last]
	if last > 0 {
		h.exchange(d)
	}
}

// exchange puts d into the heap, and the former first into d.
func (h *endings) exchange(d *departure) {
	list, hole := *h, 0
	first := list[0]
	for child := 1; child < len(list); child = 2*hole + 1 {
		if child+1 < len(list) && list[child+1].leaves < list[child].leaves {
			child++
		}
		if list[child].leaves >= d.leaves {
			break
		}
		list[hole] = list[child]
		hole = child
	}
	list[hole].set(d.packet, d.leaves, d.work)
	d.set(first.packet, first.leaves, first.work)
}
