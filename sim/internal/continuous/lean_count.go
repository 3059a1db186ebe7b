package continuous

import (
	"math"

	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
)

// sums holds those of one account in this stretch. Times are in ticks.
type sums struct {
	served, size, delay float64
	sizeTime, work      float64 // of those served: size × delay, and the service
	lost, lostSize      float64
	// The rest is by how much the end of the stretch exceeds its start. With the others it gives what was offered.
	held, heldSize float64
	// stays and sizeStays are the time and size × time that is spent in this stretch, beyond that of those served.
	stays, sizeStays, busy float64
}

// stay adds or takes off, by the sign, the time that a packet has spent at its port.
func (s *sums) stay(c *packet, now, sign float64) {
	s.stays += float64(sign * (now - c.time))
	s.sizeStays += float64(sign * c.size * (now - c.time))
}

func (s *sums) serve(d *departure) {
	delay := d.leaves - d.time
	s.served++
	s.size += d.size
	s.delay += delay
	s.sizeTime += float64(d.size * delay)
	s.work += d.work
}

// account returns the sums of a packet at a queue.
func (k *lean) account(q int, c *packet) *sums { return &k.accounts[q][c.key&k.accountsBy] }

// countFresh counts routed packets as they leave their sources, as if all were to be held.
func (k *lean) countFresh(block []packet) {
	for i := range block {
		if c := &block[i]; !math.IsNaN(c.size) {
			own := &k.bySource[c.key&accountMask]
			own.held++
			own.heldSize += c.size
		}
	}
}

func (k *lean) lose(at *port, c *packet) {
	k.held--
	own := k.account(at.index, c)
	own.lost++
	own.lostSize += c.size
	if k.routed {
		k.loseOnItsWay(c.key, c.size)
	}
}

// loseOnItsWay counts a loss end to end.
func (k *lean) loseOnItsWay(key uint64, size float64) {
	own := &k.bySource[key&accountMask]
	own.lost++
	own.lostSize += size
	k.byHop.At(hopOf(key), k.classOf(key)).Lost++
}

// flush counts the departures in the log, and sends them on their way.
func (k *lean) flush() {
	log := k.log[:k.logged]
	k.logged = 0
	k.events += len(log)
	if len(k.players) > 0 && !k.eager {
		k.dropRoundedWaits(log)
	}
	for i := 0; (k.delays || k.peaks != nil) && i < len(log); i++ {
		if d := &log[i]; k.delays || d.leaves-d.time > k.calmDelay {
			k.noteDelay(d)
		}
	}
	if k.routed {
		k.passOn(log)
		return
	}
	k.held -= len(log)
	accounts := k.accounts[0]
	for i := range log {
		accounts[log[i].key&accountMask].serve(&log[i])
	}
	for i := 0; k.delays && i < len(log); i++ {
		k.noteJourney(&log[i])
	}
}

// dropRoundedWaits puts off those recorded packets that have waited by rounding alone, since no catching up did.
func (k *lean) dropRoundedWaits(log []departure) {
	for i := range log {
		d := &log[i]
		begins := d.leaves - d.work
		// One comparison, which seldom holds, for a wait that is at least a tick and yet within the rounding.
		if rounding := k.rounding(begins); math.Abs(begins-d.time-1-rounding) > rounding {
			continue
		}
		if k.mayPutOff(&d.packet, begins, k.services[k.plan.Hops[hopOf(d.key)].Queue]) {
			d.time, d.born = begins, begins
		}
	}
}

// passOn counts departures, and hands each to its next port if it has one.
func (k *lean) passOn(log []departure) {
	hops := k.plan.Hops
	for i := range log {
		d := &log[i]
		from := &hops[hopOf(d.key)]
		k.account(from.Queue, &d.packet).serve(d)
		branch := 0
		if len(from.Next) > 1 {
			branch = cells.DrawBranch(from.Next, &k.entries[from.Queue].streams[ofRouting])
		}
		if hop := from.Next[branch].Hop; hop >= 0 {
			to := k.entries[hops[hop].Queue]
			to.passed = append(to.passed, packet{d.leaves, d.born, d.size, d.key&accountMask | uint64(hop)<<accountBits})
			continue
		}
		k.held--
		own := &k.bySource[d.key&accountMask]
		own.served++
		own.delay += d.leaves - d.born
		ended := k.byHop.At(hopOf(d.key), k.classOf(d.key))
		ended.Served++
		ended.Delay += float64((d.leaves-d.born)*k.tick) + k.plan.Queues[from.Queue].Latency
		if k.delays {
			k.noteJourney(d)
		}
	}
}

// observe counts the levels of a port's content, and its pool's, up to a time.
func (k *lean) observe(at *port, now float64) {
	if at.pool != nil {
		at.pool.observe(now)
	}
	if !k.leveled || now <= at.last {
		return
	}
	dt := float64((now - at.last) * k.tick)
	at.last = now
	if k.plan.Measure.CrossMoment {
		k.tally.Cross[at.index] += float64(dt * float64(at.counts[0]*at.counts[1]))
	}
	all := len(k.plan.ClassNames)
	if at.levels != nil {
		for c := range all {
			at.levels[c].Add(int(at.counts[c]), dt)
		}
		at.levels[all].Add(at.total, dt)
	} else if at.queue.BySize {
		counts := k.tally.Queues[at.index]
		for c := range all {
			cells.AddLevel(k.plan, at.index, &counts[c], at.sizes[c], dt)
		}
		cells.AddLevel(k.plan, at.index, &counts[all], at.size, dt)
	}
}

func (k *lean) noteDelay(d *departure) {
	q, class := k.plan.Hops[hopOf(d.key)].Queue, k.classOf(d.key)
	delay := d.leaves - d.time
	if k.delays {
		cells.AddDelay(k.plan, &k.tally.Queues[q][class], delay*k.tick, 1)
	}
	if k.peaks != nil {
		peaks := k.peaks[q]
		if delay /= k.perTime; delay > peaks[class].Delay.Value {
			k.raise(&peaks[class].Delay, delay, d.leaves)
			k.raise(&peaks[len(peaks)-1].Delay, delay, d.leaves)
			if !k.routed && k.plan.Classes() == 1 {
				k.calmDelay = d.leaves - d.time
			}
		}
	}
}

func (k *lean) noteJourney(d *departure) {
	if k.tally.SourceJourneys != nil {
		exit := cells.Exit{Source: k.sourceOf(d.key), Class: k.classOf(d.key), Hop: hopOf(d.key)}
		latency := k.plan.Queues[k.plan.Hops[exit.Hop].Queue].Latency
		cells.AddJourney(k.plan, k.tally, exit, float64((d.leaves-d.born)*k.tick)+latency, 1)
	}
}

func (k *lean) notePeaks(at *port, class int, now float64) {
	peaks := k.peaks[at.index]
	k.raise(&peaks[class].Occupancy, at.contentOf(class, false), now)
	k.raise(&peaks[class].Backlog, at.contentOf(class, true), now)
	k.raise(&peaks[len(peaks)-1].Occupancy, float64(at.total), now)
	k.raise(&peaks[len(peaks)-1].Backlog, at.size, now)
	if all := &peaks[len(peaks)-1]; !k.eager {
		at.calm = bounds{min(at.sure.places, int(all.Occupancy.Value)), min(at.sure.room, all.Backlog.Value)}
	}
	if at.pool != nil {
		k.raise(&k.peaks[len(k.plan.Queues)+at.queue.InPool][0].Occupancy, at.pool.used, now)
	}
}

func (k *lean) raise(p *engine.Peak, value, now float64) {
	if value > p.Value {
		p.Raise(engine.Peak{Value: value, At: (k.origin + now) / k.perTime})
	}
}
