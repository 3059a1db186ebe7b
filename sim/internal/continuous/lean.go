package continuous

import (
	"math"
	"math/bits"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/events"
)

// lean is the fast form of a long run of the common queues. It makes the same draws, and counts the same
// packets, as a network. But it works on blocks of packets, in loops whose branches a processor can predict:
//
//   - A [feed] draws the sources' packets and merges them.
//   - Ports take them in, and serve late. A packet that fits with the departures put off fits all the
//     more with them made, so a port catches up only when one does not fit, or the block ends.
//   - Departures go to a log, from which they are counted and passed on.
//
// So a port's lines may hold packets that arrive after the service that it is about to begin.
type lean struct {
	*network // with sources and no servers
	traffic  *feed
	ports    []port  // by station, so each comes after those that feed it
	entries  []*port // by queue: its first
	pools    []leanPool
	// coupled says that ports take their packets in the order of time, and catch up together, by the calendar.
	// Otherwise they take a block one after another.
	coupled    bool
	departures events.Calendar // by port
	unchecked  int             // arrivals since all ports last caught up
	behind     bool            // the budget ran out before the limit
	log        [128]departure
	logged     int
	merged     [longestBlock]packet
	pushable   pushable
	held       int

	classBits uint
	accounts  [][]sums // by queue, and then by the bits of a key under accountsBy
	// accountsBy picks the whole account, which gives the sums of the sources too, unless packets are routed.
	accountsBy uint64
	bySource   []sums // by account, if they are
	byHop      *cells.Ends
	routed     bool // packets enter at several queues, go on to another, are followed on their path, or are policed

	sized     bool // the tally has Packets
	leveled   bool // levels or the cross moment are being measured
	delays    bool // more of the delays than their sum is being measured
	stepwise  bool // departures are made one at a time, since the contents between them are measured
	eager     bool // ports catch up before every arrival
	draining  bool
	peaks     [][]engine.Peaks
	calmDelay float64 // in ticks: a delay up to this makes no peak
}

// leanFeatures lists what lean supports, where fitsLean adds no condition.
var leanFeatures = plan.Features{
	plan.ContinuousTime, plan.LongRun, plan.Network, plan.SeveralClasses,
	plan.Finite, plan.Unlimited, plan.AnyRate, plan.Gated, plan.Routing, plan.Latency,
	plan.FIFO, plan.Priority, plan.DRR, plan.WFQ, plan.Complete, plan.SeveralServers, plan.InfiniteServers,
	plan.FIFD, plan.LIFD, plan.RAND, plan.Preemption, plan.EarlyDrop, plan.AveragedDrop,
	plan.RoomBySize, plan.Overhead, plan.RatePerPacket, plan.ServiceLaw,
	plan.QueueCopies, plan.Pooled, plan.ReservedRoom, plan.PoolBySize, plan.DynamicThreshold,
	plan.Shaping, plan.Policing, plan.Sizes, plan.Replay, plan.Generated, plan.RecordedSizes, plan.RecordedClasses,
	plan.ScatterPackets, plan.ScatterBursts, plan.HotSpot, plan.FanIn,
	plan.ContentMeasures, plan.PointMasses, plan.DelayMeasures, plan.JourneyDelays, plan.ServerTimes,
	plan.EndToEnd, plan.Paths,
}.With(plan.ClassLimits, plan.MarkovCells)

func fitsLean(m *model) bool {
	p := m.plan
	declined := func(q plan.Queue) bool {
		return q.Preemptive && q.Servers > 1 ||
			q.Shape != nil && (q.Servers > 1 || q.PushOut != nil || q.Preemptive) ||
			q.Latency > 0 && len(p.Queues) > 1 ||
			len(q.Feeders) > 0 && m.merges ||
			q.ServesBy(policies.DRR) && extremeQuantum(p, &q)
	}
	return leanFeatures.CheckMeasured(p) == nil && !slices.ContainsFunc(p.Queues, declined) &&
		(len(p.Pools) == 0 || !cells.NeedsLevels(&p.Measure)) && len(p.Hops) <= 1<<hopBits
}

// extremeQuantum reports whether a packet may wait for many rounds, which only a station skips, or a deficit may overflow.
func extremeQuantum(p *plan.Plan, q *plan.Queue) bool {
	const manyRounds, widestRatio = 20, 1e6
	quanta := sharesOf(p, q)
	return manyRounds*slices.Min(quanta) < q.MeanSize(plan.All) || slices.Max(quanta) > widestRatio*slices.Min(quanta)
}

func newLean(m *model) *lean {
	p := m.plan
	k := &lean{
		network: &network{model: m}, ports: make([]port, p.Stations()), pools: make([]leanPool, len(p.Pools)),
		departures: events.NewCalendar(p.Stations()), classBits: uint(bits.Len(uint(p.Classes() - 1))),
		byHop: cells.NewEnds(p), routed: len(p.Queues) > 1 || len(p.Paths) > 0, sized: !p.ConstantService(),
	}
	k.routed = k.routed || slices.ContainsFunc(p.Sources, func(s plan.Source) bool { return s.Police != nil })
	k.coupled = m.merges && len(k.ports) > 1 || len(k.pools) > 0
	k.addSources()
	k.traffic = k.newFeeds()
	accounts := len(p.Sources) << k.classBits
	k.accountsBy = accountMask
	if k.routed {
		k.bySource = make([]sums, accounts)
		accounts = 1 << k.classBits
		k.accountsBy = uint64(accounts - 1)
	}
	for i := range p.Pools {
		k.pools[i] = k.newPool(i)
	}
	for q := range p.Queues {
		k.accounts = append(k.accounts, make([]sums, accounts))
		k.entries = append(k.entries, &k.ports[p.Queues[q].First])
		for number := range p.Queues[q].Count {
			k.initPort(q, number)
		}
	}
	return k
}

// Start implements [events.Replication].
func (k *lean) Start(replication int) error {
	k.restart(replication)
	k.held, k.logged, k.unchecked, k.peaks = 0, 0, 0, nil
	k.leveled, k.delays, k.stepwise, k.draining = false, false, false, false
	k.eager = false
	k.departures.Clear()
	k.traffic.clear()
	for i := range k.ports {
		at := &k.ports[i]
		at.start(replication)
		// Early drop and preemption need the state at each arrival. So does a scheduler, if an arrival may be put off.
		k.eager = k.eager || at.early != nil || at.preemptive || at.order != oneLine && len(k.players) > 0
	}
	for i := range k.pools {
		k.pools[i].used, k.pools[i].occupied = 0, 0
	}
	return k.openPlayers(replication)
}

// Advance implements [events.Replication].
func (k *lean) Advance(until float64, budget *int) (reached float64, err error) {
	for {
		k.stop = k.ticks(until)
		limit := min(k.stop, 2*epoch)
		if done, err := k.runTo(limit, budget); !done || err != nil {
			return (k.origin + k.now) * k.tick, err
		}
		next := k.nextEvent()
		if next >= k.stop {
			k.now = k.stop
			*budget = max(*budget, 1)
			return until, nil
		}
		k.setBack(next)
	}
}

// runTo makes the events before a time, and reports whether the budget was enough for that.
// If not, ports do not catch up: that would make the order of sums depend on the budget.
func (k *lean) runTo(limit float64, budget *int) (done bool, err error) {
	k.behind = true
	for *budget > 0 {
		block, err := k.nextBlock(limit)
		if err != nil {
			return false, err
		}
		if len(block) == 0 {
			k.catchUp(math.Nextafter(limit, 0))
			k.traffic.clear()
			k.behind = false
			return true, nil
		}
		*budget -= len(block)
		k.take(block)
		if k.held > cells.MaxHeld {
			k.catchUp(k.now)
		}
		if k.held > cells.MaxHeld {
			fullest := slices.MaxFunc(k.ports, func(a, b port) int { return a.total - b.total })
			return false, cells.Overflow(fullest.queue)
		}
	}
	return false, nil
}

// take offers a block of packets from the sources.
func (k *lean) take(block []packet) {
	const backlogPerPort = 64 // of departures that may be put off, so that the lines stay in the cache
	k.events += len(block)
	k.held += len(block)
	k.now = max(k.now, block[len(block)-1].time)
	if k.routed {
		k.countFresh(block)
	}
	switch {
	case k.coupled:
		k.offerEach(block)
		k.unchecked += len(block)
		if k.unchecked < backlogPerPort*len(k.ports) {
			return
		}
	case len(k.ports) == 1:
		k.offerAll(&k.ports[0], block)
	default:
		for _, c := range block {
			at := &k.ports[c.key>>topShift]
			at.fresh = append(at.fresh, c)
		}
	}
	k.catchUp(k.now)
}

// catchUp ends all services that are due by a time, and counts them.
func (k *lean) catchUp(until float64) {
	k.unchecked = 0
	if k.coupled {
		k.serveAll(until)
		k.flush()
		return
	}
	for i := range k.ports {
		at := &k.ports[i]
		k.offerWaiting(at)
		k.serveUntil(at, until)
		k.flush()
	}
}

// nextEvent returns the time of the next event, once the feeds are empty and the ports have caught up.
func (k *lean) nextEvent() float64 {
	next := events.Never
	for i := range k.sources {
		s := &k.sources[i]
		next = min(next, s.stays[s.at].End)
	}
	for i := range k.players {
		next = min(next, k.ticks(k.players[i].time))
	}
	for i := range k.ports {
		next = min(next, k.ports[i].serving.leaves)
	}
	return next
}

// setBack is that of a network, for the packets and times kept here.
func (k *lean) setBack(next float64) {
	by := events.Excess(next, epoch)
	k.origin += by
	k.now = math.Floor(next - by)
	k.departures.Shift(by)
	for i := range k.sources {
		s := &k.sources[i]
		s.stays[s.at].End -= by // no stay is drawn beyond this one
		s.bucketFull -= float64(by * k.tick)
	}
	for i := range k.players {
		k.players[i].bucketFull -= float64(by * k.tick)
	}
	for i := range k.ports {
		k.ports[i].shift(by)
	}
	for i := range k.pools {
		k.pools[i].last -= by
	}
}

// StopSources implements [events.Drainer].
func (k *lean) StopSources(end float64) {
	k.finishTime()
	k.draining, k.leveled = true, false
	for i := range k.sources {
		s := &k.sources[i]
		s.stays[s.at].End = events.Never
	}
	for i := range k.players {
		if p := &k.players[i]; !p.given.EndsBy(end) {
			p.time = events.Never
		}
	}
}

// Drain implements [events.Drainer].
func (k *lean) Drain(budget *int) error {
	done, err := k.runTo(events.Never, budget)
	if done {
		*budget = max(*budget, 1)
	}
	return err
}
