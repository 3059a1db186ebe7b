package continuous

import (
	"math"
	"math/bits"
	"slices"

	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/events"
	"github.com/burstq/burstq/sources"
)

// lean is the fast form of a long run of the common queues. Its packets are half the size; the departures
// of a single port need no timer, and wait for the next arrival; and the area under a content is the sum
// of the packets' stays. It makes the same draws, and counts the same packets, as a network.
type lean struct {
	*network // with sources and no servers
	// ports is in the reverse of the order of stations. So of services that end at once those downstream
	// end first, and a packet that is passed on finds its next queue as it does in a network.
	ports      []port
	pools      []leanPool
	departures events.Calendar // by port, if there are several
	idle       port            // which is never due
	held       int

	classBits uint
	bySource  []sums // by the account of a key
	byHop     *cells.Ends
	routed    bool // some packets go on to another queue, or spend time on a wire
	sized     bool // the tally has Packets
	leveled   bool // levels or the cross moment are being measured
	delays    bool // more of the delays than their sum is being measured
	detailed  bool // either of those, or it keeps peaks
	followed  bool // it keeps peaks
	peaks     [][]engine.Peaks
	draining  bool
}

// leanFeatures lists what lean supports, where fitsLean adds no condition.
var leanFeatures = plan.Features{
	plan.ContinuousTime, plan.LongRun, plan.Network, plan.SeveralClasses,
	plan.Finite, plan.Unlimited, plan.AnyRate, plan.Gated, plan.Routing, plan.Latency,
	plan.FIFO, plan.Priority, plan.DRR, plan.Complete,
	plan.RoomBySize, plan.Overhead, plan.RatePerPacket, plan.ServiceLaw,
	plan.QueueCopies, plan.Pooled, plan.ReservedRoom, plan.PoolBySize, plan.DynamicThreshold,
	plan.Sizes, plan.Replay, plan.Generated, plan.RecordedSizes, plan.RecordedClasses,
	plan.ScatterPackets, plan.ScatterBursts, plan.HotSpot, plan.FanIn,
	plan.ContentMeasures, plan.PointMasses, plan.DelayMeasures, plan.JourneyDelays, plan.ServerTimes,
	plan.ActiveCopies, plan.EndToEnd, plan.Paths,
}.With(plan.PushOuts, plan.ClassLimits, plan.MarkovCells)

func fitsLean(m *model) bool {
	p := m.plan
	declined := func(q plan.Queue) bool {
		return q.BySize && q.PushOut != nil || q.Latency > 0 && len(p.Queues) > 1 ||
			len(q.Feeders) > 0 && (m.merges || q.ServesBy(policies.DRR)) ||
			q.ServesBy(policies.DRR) && tinyQuantum(p, &q)
	}
	return leanFeatures.CheckMeasured(p) == nil && !slices.ContainsFunc(p.Queues, declined) &&
		(len(p.Pools) == 0 || !cells.NeedsLevels(&p.Measure))
}

// tinyQuantum reports whether a packet may wait for many rounds, which only a station skips.
func tinyQuantum(p *plan.Plan, q *plan.Queue) bool {
	const manyRounds = 20
	shares := q.Rules(p.ClassNames).Shares
	return len(shares) > 0 && manyRounds*slices.Min(shares) < q.MeanSize(plan.All)
}

func newLean(m *model) *lean {
	p := m.plan
	k := &lean{
		network: &network{model: m}, ports: make([]port, p.Stations()), pools: make([]leanPool, len(p.Pools)),
		departures: events.NewCalendar(p.Stations()), classBits: uint(bits.Len(uint(p.Classes() - 1))),
		byHop: cells.NewEnds(p), routed: len(p.Queues) > 1 || len(p.Paths) > 0, sized: !p.ConstantService(),
	}
	k.addSources()
	k.bySource = make([]sums, len(p.Sources)<<k.classBits)
	for i := range p.Pools {
		k.pools[i] = newLeanPool(p, &p.Pools[i])
	}
	for q := range p.Queues {
		for number := range p.Queues[q].Count {
			k.initPort(q, number)
		}
	}
	k.idle.end = events.Never
	for i := range k.sources {
		if s := &k.sources[i]; s.given.Scatter == sources.Unscattered && s.firstCell < 0 {
			s.port = k.portAt(s.Station(s.set.number, nil))
			s.key, s.sizesVary = k.keyOf(&s.sender), s.given.Sizes().Kind != law.Deterministic
		}
	}
	return k
}

// keyOf returns that of a sender's packets, but for their class.
func (k *lean) keyOf(s *sender) uint64 {
	return uint64(s.set.source<<(k.classBits&63)) | uint64(s.given.Hop)<<accountBits
}

func (k *lean) portAt(station int) *port { return &k.ports[len(k.ports)-1-station] }

// Start implements [events.Replication].
func (k *lean) Start(replication int) error {
	k.restart(replication)
	k.held, k.peaks = 0, nil
	k.leveled, k.delays, k.detailed, k.draining = false, false, false, false
	k.departures.Clear()
	for i := range k.ports {
		k.ports[i].start(replication)
	}
	for i := range k.pools {
		k.pools[i].used, k.pools[i].occupied = 0, 0
	}
	return k.openPlayers(replication)
}

// Advance implements [events.Replication].
func (k *lean) Advance(until float64, budget *int) (reached float64, err error) {
	k.stop = k.ticks(until)
	lone := &k.ports[0]
	if len(k.ports) > 1 {
		lone = &k.idle
	}
	for left := *budget; left > 0 && err == nil; {
		i, t := k.calendar.First()
		if t >= k.stop {
			k.serveUntil(math.Nextafter(k.stop, 0))
			k.now, *budget = k.stop, left
			return until, nil
		}
		if t >= 2*epoch {
			t = k.setBack(t)
			k.stop = k.ticks(until)
		}
		now := float64(int64(t))
		for lone.end <= now {
			k.finish(lone)
		}
		if len(k.ports) > 1 {
			k.serveUntil(now)
		}
		k.now = now
		if i >= len(k.sources) {
			var batch int
			batch, err = k.play(&k.players[i-len(k.sources)])
			left -= max(batch, 1)
		} else if s := &k.sources[i]; s.port == nil {
			state, batch := k.step(s, t)
			s.leave(state)
			k.send(&s.sender, state, batch)
			left -= max(batch, 1)
		} else { // the common case of send, without its calls
			state, batch := k.step(s, t)
			for left -= max(batch, 1); batch > 0; batch-- {
				size := s.meanSize
				if s.sizesVary {
					size = s.Size(&s.packets, s.variates)
				}
				k.offer(s.port, s.key|uint64(s.classes[state].Draw(&s.marks)), size, now, true)
			}
		}
		if k.held > cells.MaxHeld {
			err = k.overflow()
		}
	}
	*budget = 0
	return (k.origin + k.now) * k.tick, err
}

func (k *lean) overflow() error {
	fullest := slices.MaxFunc(k.ports, func(a, b port) int { return a.total - b.total })
	return cells.Overflow(fullest.queue)
}

// play is that of a network. It returns the packets that it offered.
func (k *lean) play(p *player) (int, error) {
	if at := k.portAt(p.station); k.waitsFor(p, at.end, at.service) {
		return 0, nil
	}
	batch := p.piece()
	k.send(&p.sender, 0, batch)
	return batch, k.played(p, batch)
}

// send offers a batch that was drawn in the given state.
func (k *lean) send(s *sender, state, batch int) {
	first := s.placeOfFirst(batch)
	for j := range batch {
		class, size := s.draw(state, j, j == first)
		k.offer(k.portAt(s.station), k.keyOf(s)|uint64(class), size, k.now, true)
	}
}

// serveUntil ends the services that are due by a time. It leaves the clock at the last of them.
func (k *lean) serveUntil(now float64) {
	if len(k.ports) == 1 {
		for at := &k.ports[0]; at.end <= now; {
			k.finish(at)
		}
		return
	}
	for i, t := k.departures.First(); t <= now; i, t = k.departures.First() {
		k.finish(&k.ports[i])
	}
}

// setBack is that of a network, for the packets and times kept here.
func (k *lean) setBack(next float64) float64 {
	k.serveUntil(math.Floor(next))
	by := events.Excess(next, epoch)
	k.departures.Shift(by)
	for i := range k.ports {
		at := &k.ports[i]
		at.end -= by
		at.last -= by
		at.eachHeld(func(c *packet) {
			c.arrived -= by
			c.born -= by
		})
	}
	for i := range k.pools {
		k.pools[i].last -= by
	}
	return k.network.setBack(next)
}

// StopSources implements [events.Drainer].
func (k *lean) StopSources(end float64) {
	k.finishTime()
	k.draining, k.leveled = true, false
	k.stopTimers(end)
}

// Drain implements [events.Drainer].
func (k *lean) Drain(budget *int) (err error) {
	for ; *budget > 0 && err == nil; *budget-- {
		i, t := k.calendar.First()
		k.serveUntil(min(t, math.MaxFloat64))
		if t == events.Never {
			break
		}
		k.now = t
		_, err = k.play(&k.players[i-len(k.sources)])
	}
	return err
}
