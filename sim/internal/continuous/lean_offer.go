package continuous

import (
	"math"

	"github.com/burstq/burstq/sim/internal/cells"
)

// offerWaiting offers a port the packets that it has been handed. At one instant those from its feeder come first.
func (k *lean) offerWaiting(at *port) {
	passed, fresh := at.passed, at.fresh
	for len(passed)+len(fresh) > 0 {
		k.offerAll(at, merge(k.merged[:], &passed, &fresh))
	}
	at.passed, at.fresh = at.passed[:0], at.fresh[:0]
}

// offerAll offers a block to a port that is not coupled.
func (k *lean) offerAll(at *port, block []packet) {
	simple := !k.eager && at.simple
	for i := 0; i < len(block); i++ {
		if simple && at.total >= at.servers {
			i += at.joinAll(block[i:])
		}
		if i < len(block) {
			k.offer(at, &block[i])
		}
	}
}

// joinAll is the common case of offer, in which a packet fits and goes into a line. It returns how many did.
func (at *port) joinAll(block []packet) (n int) {
	block = block[:max(min(len(block), at.calm.places-at.total), 0)]
	size, joined := at.size, at.joined
	for ; n < len(block); n++ {
		c := block[n]
		l := &at.lines[c.key&at.lineBy]
		if !(size+c.size <= at.calm.room) || l.len() == len(l.ring) {
			break
		}
		size += c.size
		joined += 1 << topShift
		c.key = c.key&belowTop | joined
		l.ring[l.tail&(len(l.ring)-1)] = c
		l.tail++
	}
	at.total += n
	at.size, at.joined = size, joined
	return n
}

// offerEach offers a block to coupled ports.
func (k *lean) offerEach(block []packet) {
	for i := 0; i < len(block); i++ {
		if !k.eager {
			i += joinEach(k.ports, block[i:])
		}
		if i < len(block) {
			k.offer(&k.ports[block[i].key>>topShift], &block[i])
		}
	}
}

// joinEach is joinAll for packets that each have their own port, and its pool.
func joinEach(ports []port, block []packet) int {
	for n := range block {
		c := block[n]
		at := &ports[c.key>>topShift]
		l := &at.lines[c.key&at.lineBy]
		if !at.simple || at.total < at.servers || !at.fits(&at.calm, c.size) || l.len() == len(l.ring) {
			return n
		}
		if p := at.pool; p != nil {
			room, free := c.size, p.capacity-p.used
			if !p.bySize {
				room = 1
			}
			if !(at.inPool < p.leastAlpha*free) || room > free {
				return n
			}
			at.inPool += room
			p.used += room
		}
		at.total++
		at.size += c.size
		at.joined += 1 << topShift
		c.key = c.key&belowTop | at.joined
		l.ring[l.tail&(len(l.ring)-1)] = c
		l.tail++
	}
	return len(block)
}

// offer offers a packet at its time.
func (k *lean) offer(at *port, c *packet) {
	if k.eager || !at.fits(&at.calm, c.size) || at.pool != nil && !at.pool.admits(at, k.classOf(c.key), c.size) {
		if !k.decide(at, c) {
			return
		}
	}
	class, due := k.classOf(c.key), 0.0
	if at.order == byVirtualTime {
		at.fluid.Advance(c.time)
		due = at.fluid.Admit(class, at.service.Mean(c.size))
	}
	begins := at.total < at.servers && !at.reconsiders || at.preemptive && at.interrupt(class, c.time)
	if at.reconsiders {
		at.reconsider(c.time)
	}
	if begins {
		at.begin(c)
	} else {
		l := &at.lines[c.key&at.lineBy]
		if l.len() == len(l.ring) {
			l.grow(at.order == byVirtualTime)
		}
		at.joined += 1 << topShift
		place := l.tail & (len(l.ring) - 1)
		l.ring[place] = packet{c.time, c.born, c.size, c.key&belowTop | at.joined}
		if l.dues != nil {
			l.dues[place] = due
		}
		l.tail++
	}
	if k.coupled && (begins || at.heldBack) {
		k.departures.Set(at.timer, at.serving.leaves)
	}
	at.total++
	at.size += c.size
	if at.pool != nil {
		at.pool.update(at)
	}
	if at.byClass {
		at.counts[class]++
		at.sizes[class] += c.size
	}
	if k.peaks != nil {
		k.notePeaks(at, class, c.time)
	}
}

// fits reports whether a port keeps within some bounds with a newcomer.
func (at *port) fits(b *bounds, size float64) bool {
	return at.total < b.places && at.size+size <= b.room
}

// decide catches up with a packet's arrival, and applies all rules. If it does not get in, it is counted as lost.
func (k *lean) decide(at *port, c *packet) bool {
	if math.IsNaN(c.size) {
		k.skip(c)
		return false
	}
	if len(k.players) > 0 {
		k.putOff(at, c)
	}
	k.reach(at, c.time)
	if k.stepwise {
		k.observe(at, c.time)
	}
	class := k.classOf(c.key)
	admitted := (at.early == nil || !at.dropsEarly(class, c.time)) &&
		(at.fits(&at.sure, c.size) || at.byClass && k.makeRoom(at, c)) &&
		(at.pool == nil || at.pool.admits(at, class, c.size))
	if !admitted {
		k.lose(at, c)
	}
	return admitted
}

// reach ends the services that can matter to a port by a time.
func (k *lean) reach(at *port, time float64) {
	if k.coupled {
		k.serveAll(time)
	} else {
		k.serveUntil(at, time)
	}
}

// putOff moves a recorded packet to the end of a service that coincides with it, and the packets after it no less far.
func (k *lean) putOff(at *port, c *packet) {
	if c.time > at.latest {
		at.latest = c.time
	}
	k.reach(at, at.latest)
	if c.born == c.time {
		c.born = at.latest
	}
	c.time = at.latest
	if end := at.serving.leaves; k.mayPutOff(c, end, at.service) {
		c.time, c.born, at.latest = end, end, end
	}
}

// mayPutOff reports whether a packet comes straight from a replay, and coincides with the end of a service.
func (k *lean) mayPutOff(c *packet, end float64, service *cells.Service) bool {
	source := &k.tables[k.sourceOf(c.key)]
	return k.coincide(c.time, end, source, service) && c.born == c.time && source.given.Replay != nil
}
