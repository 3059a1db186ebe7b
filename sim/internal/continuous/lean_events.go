package continuous

import (
	"slices"

	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/events"
)

// offer offers a packet at the present time. fresh says that it comes from its source.
func (k *lean) offer(at *port, key uint64, size, born float64, fresh bool) {
	class := k.classOf(key)
	own := &at.classes[class]
	own.offered++
	own.offeredSize += size
	if fresh {
		ends := &k.bySource[key&accountMask]
		ends.offered++
		ends.offeredSize += size
	}
	if k.leveled {
		k.observe(at)
	}
	if at.total >= at.places || at.size+size > at.room || at.pool != nil {
		if !k.admits(at, class, size) {
			k.lose(at, key, size)
			return
		}
	}
	own.held++
	own.size += size
	at.total++
	at.size += size
	k.held++
	c := &at.serving
	if l := &at.lines[0]; at.total == 1 {
		at.begin(size, k.now)
		if len(k.ports) > 1 {
			k.departures.Set(at.timer, at.end)
		}
	} else if at.order == oneLine && l.len() < len(l.ring) {
		c = &l.ring[l.tail&(len(l.ring)-1)]
		l.tail++
	} else {
		c = at.join(class)
	}
	c.arrived = k.now
	c.born = born
	c.size = size
	c.key = key
	if at.pool != nil {
		at.pool.update(at, k.now)
	}
	if k.peaks != nil {
		k.notePeaks(at, class)
	}
}

// admits applies the rules of a port and of its pool.
func (k *lean) admits(at *port, class int, size float64) bool {
	fits := at.total < at.places && at.size+size <= at.room
	return (fits || k.makeRoom(at, class, size)) && (at.pool == nil || at.pool.admits(at, class, size))
}

// makeRoom applies the queue's rules to a newcomer, and reports whether it gets in.
func (k *lean) makeRoom(at *port, class int, size float64) bool {
	for c := range at.classes {
		at.counts[c], at.sizes[c] = at.classes[c].held, at.classes[c].size
	}
	if at.bySize {
		lack, allowed := at.queue.Rule.Shortfall(class, size, at.sizes, at.size)
		return allowed && lack <= 0
	}
	inService := -1
	if at.total > 0 {
		inService = k.classOf(at.serving.key)
	}
	victim, ok := at.queue.Rule.Offer(class, at.counts, at.total, inService)
	if victim >= 0 {
		k.pushOut(at, victim)
	}
	return ok
}

func (k *lean) pushOut(at *port, class int) {
	l, own := &at.lines[class], &at.classes[class]
	rank, count := at.queue.PushOut.Victims(l.len())
	if count > 1 {
		rank += at.streams[ofVictims].Below(count)
	}
	c := l.at(rank)
	k.lose(at, c.key, c.size)
	own.stay(c, k.now)
	k.release(at, own, c.size)
	k.settle(at, own)
	l.remove(rank)
	if at.order == byRound && l.len() == 0 {
		at.leaveRound(slices.Index(at.round, class))
	}
}

func (k *lean) lose(at *port, key uint64, size float64) {
	class := k.classOf(key)
	for _, counts := range [...]*sums{&at.classes[class].sums, &k.bySource[key&accountMask]} {
		counts.lost++
		counts.lostSize += size
	}
	k.byHop.At(int(key>>accountBits), class).Lost++
}

// finish ends the service at a port, begins the next, and sends the packet on its way.
func (k *lean) finish(at *port) {
	now := at.end
	k.now = now
	k.events++
	key, size, born := at.serving.key, at.serving.size, at.serving.born
	class, delay := k.classOf(key), now-at.serving.arrived
	if k.detailed {
		k.noteDeparture(at, class, delay)
	}
	own := &at.classes[class]
	own.served++
	own.delay += delay
	own.sizeTime += float64(size * delay)
	own.work += at.work
	k.release(at, own, size)
	if !k.wholeSizes || at.pool != nil {
		k.settle(at, own)
	}
	at.end = events.Never
	if at.total > 0 {
		l := &at.lines[0]
		if at.order != oneLine {
			l = at.nextLine()
		}
		next := l.at(0)
		l.head++
		at.serving.arrived = next.arrived // field by field, as they were written
		at.serving.born = next.born
		at.serving.size = next.size
		at.serving.key = next.key
		at.begin(next.size, now)
	}
	if len(k.ports) > 1 {
		k.departures.Set(at.timer, at.end)
	}
	if k.routed && k.passOn(at, key, size, born) {
		return
	}
	ends := &k.bySource[key&accountMask]
	ends.served++
	ends.delay += now - born
	if k.delays {
		k.noteJourney(at, key, now-born)
	}
}

// passOn offers a packet to its next queue, and reports whether it has one.
func (k *lean) passOn(at *port, key uint64, size, born float64) bool {
	from := int(key >> accountBits)
	next := k.plan.Hops[from].Next
	hop := next[cells.DrawBranch(next, &at.streams[ofRouting])].Hop
	if hop >= 0 {
		k.offer(k.portAt(k.plan.Queues[k.plan.Hops[hop].Queue].First), key&accountMask|uint64(hop)<<accountBits, size, born, false)
		return true
	}
	ended := k.byHop.At(from, k.classOf(key))
	ended.Served++
	ended.Delay += float64((k.now-born)*k.tick) + at.queue.Latency
	return false
}

// release takes a packet off what a port holds. Unless sizes are whole and there is no pool, settle must follow.
func (k *lean) release(at *port, own *portClass, size float64) {
	own.held--
	own.size -= size
	at.total--
	at.size -= size
	k.held--
}

// settle keeps rounding from piling up in the sums of sizes, and tells the pool.
func (k *lean) settle(at *port, own *portClass) {
	if !k.wholeSizes {
		if own.held == 0 {
			own.size = 0
		}
		if at.total == 0 {
			at.size = 0
		}
	}
	if at.pool != nil {
		at.pool.update(at, k.now)
	}
}
