package continuous

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/bucket"
	"github.com/burstq/burstq/internal/gps"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/events"
)

// order is how a port finds its next packet.
type order uint8

const (
	oneLine   order = iota // all classes wait together
	byArrival              // each has its line, and the oldest packet is next
	byPriority
	byRound
	byVirtualTime
)

// departure is a packet that has a server. A shaper may yet hold it back.
type departure struct {
	packet
	leaves, work float64 // in ticks
}

// port is a station. A packet waits only if all servers have one, as far as the port has served.
type port struct {
	serving departure // the first to leave, which is at Never if the port is empty
	total   int
	size    float64 // of all that it holds
	// Within these contents a newcomer needs no catching up: it passes the queue's rules, and makes no peak.
	calm       bounds
	servers    int
	inPool     float64
	reserved   float64   // outside the pool
	pool       *leanPool // or nil
	service    *cells.Service
	lines      []line
	lineBy     uint64 // the bits of a key that give its line
	joined     uint64
	order      order
	preemptive bool
	random     bool // its service times are
	// byClass says that rules or measures need the classes' contents, which are otherwise not kept.
	byClass bool
	simple  bool // a packet that surely gets in needs only a place in a line
	// reconsiders says that a shaper stands behind a scheduler, so an arrival may overtake a packet that waits for tokens.
	// Meanwhile the port is heldBack: serving has no packet, and its time is that of the next choice.
	reconsiders, heldBack bool
	timer                 int // its station

	counts  []float64 // by class
	sizes   []float64 // by class
	shaper  *shaper   // or nil
	early   *early    // or nil
	emptied float64   // when it last was, or was found so
	later   endings   // of the other servers
	round   round     // under byRound; a port that reconsiders keeps its members under any order
	fluid   gps.Clock // under byVirtualTime

	sure bounds // within these it passes the rules

	fresh, passed []packet // of the present block, from sources and from its feeder
	last          float64  // the time up to which its levels are counted
	latest        float64  // that of its latest recorded packet, if that was put off

	queue         *plan.Queue
	index, number int // of its queue, and of its copy
	families      [3]stream.Family
	streams       [3]stream.Stream
	variates      *stream.Variates
	levels        []cells.Levels
}

// bounds limits the number and the size of the packets that a port holds.
type bounds struct {
	places int
	room   float64
}

// The streams of a port.
const (
	ofService = iota
	ofVictims
	ofRouting
)

// sharesOf returns the quantum or the weight of each class.
func sharesOf(p *plan.Plan, q *plan.Queue) []float64 {
	if shares := q.Rules(p.ClassNames).Shares; shares != nil {
		return shares
	}
	return slices.Repeat([]float64{1}, p.Classes())
}

func (k *lean) initPort(q, number int) {
	p, queue := k.plan, &k.plan.Queues[q]
	at := &k.ports[queue.First+number]
	*at = port{
		queue: queue, index: q, number: number, timer: queue.First + number,
		service: k.services[q], random: queue.Law != nil, reserved: queue.Reserved, servers: int(min(queue.Servers, math.MaxInt32)),
		counts: make([]float64, p.Classes()), sizes: make([]float64, p.Classes()),
		families: [...]stream.Family{
			stream.Named(k.seed, queue.Place()+"/service"), cells.VictimStreams(k.seed, queue), cells.RoutingStreams(k.seed, queue),
		},
	}
	at.variates = at.streams[ofService].Variates()
	k.initLines(at)
	if shape := queue.Shape; shape != nil {
		at.shaper = &shaper{Bucket: bucket.Bucket{Rate: shape.Rate * k.tick, Burst: shape.Burst}, perPacket: shape.PerPacket}
		at.reconsiders, at.round = at.order != oneLine, newRound(sharesOf(p, queue))
	}
	at.preemptive = queue.Preemptive && at.order == byPriority
	if rules := queue.Rules(p.ClassNames); rules.EarlyDrop != nil {
		at.early = &early{rules.EarlyDrop, make([]float64, p.Classes()), rules.MeanService * k.perTime}
	}
	switch {
	case queue.Sharing != policies.Complete:
	case queue.BySize:
		at.sure = bounds{math.MaxInt, float64(queue.Rule.Room)}
	default:
		at.sure = bounds{queue.Rule.Room, math.Inf(1)}
	}
	leveled := cells.NeedsLevels(&p.Measure)
	at.byClass = queue.Sharing != policies.Complete || queue.PushOut != nil || leveled || p.Measure.CrossMoment ||
		k.followed && p.Classes() > 1
	if queue.Pool != "" {
		at.pool = &k.pools[queue.InPool]
		at.byClass = at.byClass || p.Classes() > 1 && len(p.Pools[queue.InPool].Alpha) > 0
	}
	at.simple = !at.byClass && at.order != byVirtualTime && !at.reconsiders &&
		(at.pool == nil || !at.pool.reserves && !at.pool.rounds)
	if leveled && !queue.BySize {
		at.levels = make([]cells.Levels, len(p.ClassNames)+1)
	}
}

func (k *lean) initLines(at *port) {
	switch {
	case k.plan.Classes() == 1:
	case at.queue.Service == policies.Priority:
		at.order = byPriority
	case at.queue.Service == policies.DRR:
		at.order, at.round = byRound, newRound(sharesOf(k.plan, at.queue))
	case at.queue.Service == policies.WFQ:
		at.order, at.fluid = byVirtualTime, gps.NewClock(sharesOf(k.plan, at.queue), float64(at.servers))
	case at.queue.PushOut != nil:
		at.order = byArrival
	}
	at.lines = make([]line, 1)
	if at.order != oneLine {
		at.lines, at.lineBy = make([]line, k.plan.Classes()), 1<<k.classBits-1
	}
}

func (at *port) start(replication int) {
	for c := range at.lines {
		at.lines[c].tail, at.lines[c].interrupted = at.lines[c].head, false
	}
	for i, family := range at.families {
		at.streams[i] = family.Replication(stream.OfCopy(replication, at.number))
	}
	if at.shaper != nil {
		at.shaper.fullAt, at.heldBack = 0, false
	}
	if at.early != nil {
		clear(at.early.averages)
	}
	at.calm, at.emptied = at.sure, 0
	clear(at.counts)
	clear(at.sizes)
	at.serving.leaves, at.later = events.Never, at.later[:0]
	at.total, at.size, at.inPool, at.latest = 0, 0, 0, 0
	at.fresh, at.passed = at.fresh[:0], at.passed[:0]
	at.round.clear()
	at.fluid.Restart(0)
}

// eachInService visits the packets that have a server.
func (at *port) eachInService(visit func(*departure)) {
	if at.total > 0 && !at.heldBack {
		visit(&at.serving)
	}
	for i := range at.later {
		visit(&at.later[i])
	}
}

func (at *port) eachHeld(visit func(*packet)) {
	at.eachInService(func(d *departure) { visit(&d.packet) })
	for c := range at.lines {
		for rank := range at.lines[c].len() {
			visit(at.lines[c].at(rank))
		}
	}
}

// shift takes some ticks off all of a port's times, and sets its virtual time back.
func (at *port) shift(by float64) {
	at.last -= by
	at.latest -= by
	at.emptied -= by
	if at.shaper != nil {
		at.shaper.fullAt -= by
		at.shaper.chosenAt -= by
	}
	if at.heldBack {
		at.serving.leaves -= by
	}
	at.eachInService(func(d *departure) { d.leaves -= by })
	at.eachHeld(func(c *packet) {
		c.time -= by
		c.born -= by
	})
	at.fluid.Shift(by)
	virtual := at.fluid.SetBack()
	for c := range at.lines {
		for i := range at.lines[c].dues {
			at.lines[c].dues[i] -= virtual
		}
	}
}

// content returns what a port holds, by size or by number.
func (at *port) content(bySize bool) float64 {
	if bySize {
		return at.size
	}
	return float64(at.total)
}

// contentOf is content for one class, or for all unless the port is byClass.
func (at *port) contentOf(class int, bySize bool) float64 {
	switch {
	case !at.byClass:
		return at.content(bySize)
	case bySize:
		return at.sizes[class]
	}
	return at.counts[class]
}
