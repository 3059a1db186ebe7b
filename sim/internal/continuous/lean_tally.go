package continuous

import (
	"slices"

	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
)

// Begin implements [events.Replication].
func (k *lean) Begin(t *engine.Tally) {
	t.Clear()
	k.tally = t
	m := &k.plan.Measure
	k.leveled, k.delays = cells.NeedsLevels(m) || m.CrossMoment, cells.NeedsDelays(m)
	k.stepwise = k.leveled || k.followed && k.coupled || slices.ContainsFunc(k.pools, func(p leanPool) bool { return p.reserves })
	k.eager = k.eager || k.stepwise || k.followed && k.plan.Classes() > 1
	if k.followed {
		t.Peaks = engine.NewPeaks(k.plan)
		k.peaks, k.calmDelay = t.Peaks, 0
	}
	clear(k.bySource)
	k.byHop.Clear()
	for _, accounts := range k.accounts {
		clear(accounts)
	}
	for i := range k.pools {
		k.pools[i].area, k.pools[i].last = 0, k.now
	}
	for i := range k.ports {
		at := &k.ports[i]
		at.last = k.now
		for c := range at.levels {
			at.levels[c].Clear()
		}
		k.countStays(at, -1)
		at.eachHeld(func(c *packet) {
			t.Queues[at.index][k.classOf(c.key)].Start++
			k.account(at.index, c).hold(c, -1)
		})
		for c := 0; k.followed && c < k.plan.Classes(); c++ {
			k.notePeaks(at, c, k.now)
		}
	}
}

func (s *sums) hold(c *packet, sign float64) {
	s.held += sign
	s.heldSize += float64(sign * c.size)
}

// countStays adds or takes off, by the sign, the time that the packets of a port have spent there so far.
func (k *lean) countStays(at *port, sign float64) {
	at.eachHeld(func(c *packet) { k.account(at.index, c).stay(c, k.now, sign) })
	at.eachInService(func(d *departure) {
		k.account(at.index, &d.packet).busy += float64(sign * max(d.work-(d.leaves-k.now), 0))
	})
	for c := range at.lines {
		if l := &at.lines[c]; l.interrupted {
			k.account(at.index, l.at(0)).busy += float64(sign * (l.work - l.left))
		}
	}
}

// eachAccount visits the sums of each queue, with their class.
func (k *lean) eachAccount(visit func(q, class int, own *sums)) {
	for q, accounts := range k.accounts {
		for account := range accounts {
			if class := k.classOf(uint64(account)); class < k.plan.Classes() {
				visit(q, class, &accounts[account])
			}
		}
	}
}

// finishTime puts the integrals over time into the tally.
func (k *lean) finishTime() {
	t := k.tally
	for i := range k.ports {
		at := &k.ports[i]
		k.observe(at, k.now)
		for c := range at.levels {
			at.levels[c].Report(k.plan, at.index, &t.Queues[at.index][c])
		}
		k.countStays(at, 1)
	}
	k.eachAccount(func(q, class int, own *sums) {
		area := float64((own.delay + own.stays) * k.tick)
		backlog := float64((own.sizeTime + own.sizeStays) * k.tick)
		t.Queues[q][class].Area += area
		if k.sized {
			t.Packets[q][class].Backlog += backlog
			t.Packets[q][class].Busy += float64((own.work + own.busy) * k.tick)
		}
		if pool := k.entries[q].pool; pool != nil && pool.bySize {
			t.Pools[k.plan.Queues[q].InPool].Area += backlog
		} else if pool != nil {
			t.Pools[k.plan.Queues[q].InPool].Area += area
		}
	})
	for i := range k.pools {
		if k.pools[i].reserves {
			t.Pools[i].Area = k.pools[i].area * k.tick
		}
	}
}

// Finish implements [events.Replication].
func (k *lean) Finish(length float64) {
	t := k.tally
	t.Time = length
	if k.behind {
		k.catchUp(k.now)
	}
	if !k.draining {
		k.finishTime()
	}
	for i := range k.ports {
		at := &k.ports[i]
		at.eachHeld(func(c *packet) {
			t.Queues[at.index][k.classOf(c.key)].End++
			k.account(at.index, c).hold(c, 1)
		})
	}
	k.eachAccount(func(q, class int, own *sums) {
		offered, offeredSize := own.offered()
		traffic := engine.Traffic{Offered: offered, Served: own.served, Lost: own.lost, Delay: float64(own.delay * k.tick)}
		cells.AddTraffic(&t.Queues[q][class].Traffic, traffic)
		if k.sized {
			packets := &t.Packets[q][class]
			packets.OfferedSize += offeredSize
			packets.LostSize += own.lostSize
			packets.Wait += float64((own.delay - own.work) * k.tick)
		}
	})
	for i := range k.plan.Sources {
		for c := range k.plan.Classes() {
			k.reportSource(i, c)
		}
	}
	if k.routed && k.plan.EndToEnd() {
		k.byHop.Report(t)
	}
	cells.Total(t)
}

// offered returns the number and the size of the packets that came to a queue.
func (s *sums) offered() (number, size float64) {
	number = s.served + s.lost + s.held
	if number == 0 { // the sizes may not cancel to the last digit
		return 0, 0
	}
	return number, s.size + s.lostSize + s.heldSize
}

func (k *lean) reportSource(source, class int) {
	account := source<<k.classBits | class
	var own *sums
	var traffic engine.Traffic
	var packets engine.Packets
	if k.routed {
		own = &k.bySource[account]
		traffic.Offered, packets.OfferedSize = own.held, own.heldSize
	} else {
		own = &k.accounts[0][account]
		traffic.Offered, packets.OfferedSize = own.offered()
	}
	if k.plan.EndToEnd() {
		latency := k.plan.Queues[0].Latency // only a lone queue has one
		traffic.Served, traffic.Lost, packets.LostSize = own.served, own.lost, own.lostSize
		traffic.Delay = float64(own.delay*k.tick) + float64(own.served*latency)
	}
	k.tally.Sources[source][class] = traffic
	if k.sized {
		k.tally.SourcePackets[source][class] = packets
	}
}
