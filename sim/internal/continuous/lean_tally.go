package continuous

import (
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
)

// sums holds those of one class in this stretch, at a port or from a source. Times are in ticks.
type sums struct {
	offered, offeredSize float64
	served, delay        float64
	sizeTime, work       float64 // of those served: size × delay, and the service
	lost, lostSize       float64
	// stays and sizeStays are the time and size × time that is spent in this stretch, beyond that of those served.
	stays, sizeStays, busy float64
}

// stay counts the time that a packet has spent at its port.
func (s *sums) stay(c *packet, now float64) {
	s.stays += now - c.arrived
	s.sizeStays += float64(c.size * (now - c.arrived))
}

// countHeld counts the time that the packets of a port have spent there so far.
func (k *lean) countHeld(at *port) {
	at.eachHeld(func(c *packet) { at.classes[k.classOf(c.key)].stay(c, k.now) })
	if at.total > 0 {
		at.classes[k.classOf(at.serving.key)].busy += at.work - (at.end - k.now)
	}
}

// observe counts the levels of a port's content up to the present.
func (k *lean) observe(at *port) {
	dt := float64((k.now - at.last) * k.tick)
	at.last = k.now
	if k.plan.Measure.CrossMoment {
		k.tally.Cross[at.index] += float64(dt * float64(at.classes[0].held*at.classes[1].held))
	}
	all := len(k.plan.ClassNames)
	if at.levels != nil {
		for c := range all {
			at.levels[c].Add(at.classes[c].held, dt)
		}
		at.levels[all].Add(at.total, dt)
	} else if at.bySize {
		counts := k.tally.Queues[at.index]
		for c := range all {
			cells.AddLevel(k.plan, at.index, &counts[c], at.classes[c].size, dt)
		}
		cells.AddLevel(k.plan, at.index, &counts[all], at.size, dt)
	}
}

func (k *lean) noteDeparture(at *port, class int, delay float64) {
	if k.leveled {
		k.observe(at)
	}
	if k.delays {
		cells.AddDelay(k.plan, &k.tally.Queues[at.index][class], delay*k.tick, 1)
	}
	if k.peaks != nil {
		peaks := k.peaks[at.index]
		k.raise(&peaks[class].Delay, delay/k.perTime)
		k.raise(&peaks[len(peaks)-1].Delay, delay/k.perTime)
	}
}

func (k *lean) noteJourney(at *port, key uint64, delay float64) {
	if k.tally.SourceJourneys != nil {
		exit := cells.Exit{Source: int(key&accountMask) >> k.classBits, Class: k.classOf(key), Hop: int(key >> accountBits)}
		cells.AddJourney(k.plan, k.tally, exit, float64(delay*k.tick)+at.queue.Latency, 1)
	}
}

func (k *lean) notePeaks(at *port, class int) {
	peaks := k.peaks[at.index]
	k.raise(&peaks[class].Occupancy, float64(at.classes[class].held))
	k.raise(&peaks[class].Backlog, at.classes[class].size)
	k.raise(&peaks[len(peaks)-1].Occupancy, float64(at.total))
	k.raise(&peaks[len(peaks)-1].Backlog, at.size)
	if at.pool != nil {
		k.raise(&k.peaks[len(k.plan.Queues)+at.queue.InPool][0].Occupancy, at.pool.used)
	}
}

func (k *lean) raise(p *engine.Peak, value float64) {
	if value > p.Value {
		p.Raise(engine.Peak{Value: value, At: k.time()})
	}
}

// Begin implements [events.Replication].
func (k *lean) Begin(t *engine.Tally) {
	t.Clear()
	k.measureInto(t)
	m := &k.plan.Measure
	k.leveled, k.delays = cells.NeedsLevels(m) || m.CrossMoment, cells.NeedsDelays(m)
	k.detailed = k.leveled || k.delays || k.followed
	if k.followed {
		t.Peaks = engine.NewPeaks(k.plan)
		k.peaks = t.Peaks
	}
	clear(k.bySource)
	k.byHop.Clear()
	for i := range k.pools {
		k.pools[i].area, k.pools[i].last = 0, k.now
	}
	for i := range k.ports {
		at := &k.ports[i]
		at.last = k.now
		for c := range at.levels {
			at.levels[c].Clear()
		}
		for c := range at.classes {
			at.classes[c].sums = sums{}
		}
		k.countHeld(at)
		for c := range at.classes {
			own := &at.classes[c]
			own.stays, own.sizeStays, own.busy = -own.stays, -own.sizeStays, -own.busy
			t.Queues[at.index][c].Start += float64(own.held)
			if k.followed {
				k.notePeaks(at, c)
			}
		}
	}
}

// finishTime puts the integrals over time into the tally.
func (k *lean) finishTime() {
	t := k.tally
	k.finishActive()
	for i := range k.pools {
		pool := &k.pools[i]
		t.Pools[i].Area = (pool.area + float64(pool.used*(k.now-pool.last))) * k.tick
	}
	for i := range k.ports {
		at := &k.ports[i]
		if k.leveled {
			k.observe(at)
		}
		for c := range at.levels {
			at.levels[c].Report(k.plan, at.index, &t.Queues[at.index][c])
		}
		k.countHeld(at)
		for c := range at.classes {
			own := &at.classes[c]
			t.Queues[at.index][c].Area += float64((own.delay + own.stays) * k.tick)
			if k.sized {
				t.Packets[at.index][c].Backlog += float64((own.sizeTime + own.sizeStays) * k.tick)
				t.Packets[at.index][c].Busy += float64((own.work + own.busy) * k.tick)
			}
		}
	}
}

// Finish implements [events.Replication].
func (k *lean) Finish(length float64) {
	t := k.tally
	t.Time = length
	if !k.draining {
		k.finishTime()
	}
	for i := range k.ports {
		at := &k.ports[i]
		for c := range at.classes {
			own, counts := &at.classes[c], &t.Queues[at.index][c]
			cells.AddTraffic(&counts.Traffic, own.traffic(k.tick))
			counts.End += float64(own.held)
			if k.sized {
				packets := &t.Packets[at.index][c]
				packets.OfferedSize += own.offeredSize
				packets.LostSize += own.lostSize
				packets.Wait += float64((own.delay - own.work) * k.tick)
			}
		}
	}
	for i := range k.plan.Sources {
		for c := range k.plan.Classes() {
			own := k.bySource[i<<k.classBits|c]
			if !k.plan.EndToEnd() {
				own = sums{offered: own.offered, offeredSize: own.offeredSize}
			}
			t.Sources[i][c] = own.traffic(k.tick)
			t.Sources[i][c].Delay += float64(own.served * k.plan.Queues[0].Latency) // only a lone queue has one
			if k.sized {
				t.SourcePackets[i][c] = engine.Packets{OfferedSize: own.offeredSize, LostSize: own.lostSize}
			}
		}
	}
	if k.plan.EndToEnd() {
		k.byHop.Report(t)
	}
	cells.Total(t)
}

func (s *sums) traffic(tick float64) engine.Traffic {
	return engine.Traffic{Offered: s.offered, Served: s.served, Lost: s.lost, Delay: float64(s.delay * tick)}
}
