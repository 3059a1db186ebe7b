package continuous

import (
	"math"
	"slices"
	"sort"

	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
)

// lindley is the fastest form of M/M/1. A packet leaves at its service after the later of its arrival and the
// departure before it (Lindley, 1952). So there are no events, and the variates are drawn in vector lanes.
// Its draws are its own, so it agrees with a network in distribution only.
type lindley struct {
	plan                     *plan.Plan
	gapFamily, serviceFamily stream.Family
	kernels                  kernel.Set
	generators               [2]kernel.Generators
	variates                 [2]kernel.Variates // of the gaps and of the services
	tick                     float64            // the mean gap is kernel.ExponentialMean of them
	load                     int64              // the mean service over the mean gap, times 2³²

	// visits[left:arrived] are in the queue, and the rest are yet to come. The one before them is kept for its departure.
	visits        []visit
	left, arrived int
	origin        float64 // in ticks; visits are timed from it
	now           int64

	tally *engine.Tally
	// The sums are of the packets that have arrived in this stretch, with their whole delay and service.
	offered, delay, work float64
	drawn                [2]int64 // the delay and the service of those yet to come
	began                present
}

// visit holds times in ticks.
type visit struct{ arrives, leaves int64 }

var lindleyFeatures = plan.Features{
	plan.ContinuousTime, plan.LongRun, plan.Unlimited, plan.AnyRate, plan.Gated, plan.FIFO, plan.Complete,
	plan.ServiceLaw, plan.Matrices, plan.Copies, plan.ServerTimes, plan.EndToEnd,
}

func fitsLindley(p *plan.Plan) bool {
	const leastLoad = 0.05 // so that a tick is under 3e-7 of a mean service
	if lindleyFeatures.CheckMeasured(p) != nil || len(p.Sources) > 1 || len(p.ClassNames) > 0 {
		return false
	}
	s, q := &p.Sources[0], &p.Queues[0]
	return len(s.D) == 2 && s.D.States() == 1 && q.Law != nil && q.Law.Kind == law.Exponential &&
		s.Load[0] > leastLoad*q.Rate && s.Load[0] < q.Rate
}

func newLindley(p *plan.Plan, seed uint64) *lindley {
	s, q := &p.Sources[0], &p.Queues[0]
	return &lindley{
		plan: p, gapFamily: stream.Named(seed, s.Place()), serviceFamily: stream.Named(seed, q.Place()+"/service"),
		kernels: kernel.NewSet(kernel.Best(), kernel.Lanes),
		tick:    1 / (s.Load[0] * kernel.ExponentialMean), load: int64(s.Load[0] / q.Rate * (1 << 32)),
	}
}

// Start implements [events.Replication].
func (l *lindley) Start(replication int) error {
	for lane := range kernel.Lanes {
		l.generators[0].Set(lane, l.gapFamily.Replication(stream.OfCopy(replication, lane)))
		l.generators[1].Set(lane, l.serviceFamily.Replication(stream.OfCopy(replication, lane)))
	}
	l.visits, l.left, l.arrived = append(l.visits[:0], visit{}), 1, 1
	l.origin, l.now = 0, 0
	return nil
}

// Stop implements [events.Replication].
func (*lindley) Stop() error { return nil }

// Snapshot implements [events.Replication]. No transient comes here.
func (*lindley) Snapshot(*engine.Tally) {}

const lindleyBlock = len(kernel.Variates{})

// draw adds a block of visits.
func (l *lindley) draw() {
	for i := range l.variates {
		l.kernels.Exponentials(&l.generators[i], &l.variates[i])
	}
	n := len(l.visits)
	l.visits = slices.Grow(l.visits, lindleyBlock)[:n+lindleyBlock]
	l.drawn[0], l.drawn[1] = recur((*[lindleyBlock]visit)(l.visits[n:]), &l.variates, l.visits[n-1], l.load)
}

// recur fills the visits that follow one, and returns the sums of their delays and services.
//
//go:noinline
func recur(block *[lindleyBlock]visit, variates *[2]kernel.Variates, v visit, load int64) (delays, works int64) {
	for i := range block {
		work := int64(variates[1][i]) * load >> 32
		v.arrives += int64(variates[0][i])
		v.leaves = max(v.leaves, v.arrives) + work
		delays += v.leaves - v.arrives
		works += work
		block[i] = v
	}
	return delays, works
}

// Advance implements [events.Replication].
func (l *lindley) Advance(until float64, budget *int) (float64, error) {
	for ; *budget > 0; *budget -= lindleyBlock / 16 {
		if l.arrived == len(l.visits) {
			l.compact()
			l.draw()
		}
		last := l.visits[len(l.visits)-1].arrives
		if stop := math.Round(until/l.tick) - l.origin; stop < float64(last) {
			l.pass(max(int64(stop), l.now))
			return until, nil
		}
		l.pass(last)
		if l.arrived-l.left > cells.MaxHeld {
			return 0, cells.Overflow(&l.plan.Queues[0])
		}
	}
	return (l.origin + float64(l.now)) * l.tick, nil
}

// service returns that of a visit.
func (l *lindley) service(i int) int64 {
	return l.visits[i].leaves - max(l.visits[i].arrives, l.visits[i-1].leaves)
}

// pass counts the arrivals up to a time, which are all that have been drawn less those that come later.
func (l *lindley) pass(now int64) {
	arrived, later := len(l.visits), [2]int64{}
	for ; l.visits[arrived-1].arrives > now; arrived-- {
		later[0] += l.visits[arrived-1].leaves - l.visits[arrived-1].arrives
		later[1] += l.service(arrived - 1)
	}
	l.offered += float64(arrived - l.arrived)
	l.delay += float64(l.drawn[0] - later[0])
	l.work += float64(l.drawn[1] - later[1])
	l.left += sort.Search(arrived-l.left, func(i int) bool { return l.visits[l.left+i].leaves > now })
	l.now, l.arrived, l.drawn = now, arrived, later
}

// compact forgets the packets that have left, once they are most, and then times the rest from the present.
func (l *lindley) compact() {
	gone := l.left - 1
	if 2*gone < len(l.visits) {
		return
	}
	l.visits = l.visits[:copy(l.visits, l.visits[gone:])]
	l.left, l.arrived = 1, l.arrived-gone
	for i := range l.visits {
		l.visits[i].arrives -= l.now
		l.visits[i].leaves -= l.now
	}
	l.origin, l.now = l.origin+float64(l.now), 0
}

// present holds sums over the packets in the queue: their number, their whole delays and services, and what is left of both.
type present struct{ held, delay, work, delayLeft, workLeft float64 }

func (l *lindley) present() (p present) {
	for i := l.left; i < l.arrived; i++ {
		v := l.visits[i]
		p.held++
		p.delay += float64(v.leaves - v.arrives)
		p.work += float64(l.service(i))
		p.delayLeft += float64(v.leaves - l.now)
		p.workLeft = float64(v.leaves - l.now)
	}
	return p
}

// Begin implements [events.Replication].
func (l *lindley) Begin(t *engine.Tally) {
	t.Clear()
	l.tally, l.began = t, l.present()
	l.offered, l.delay, l.work = 0, 0, 0
}

// Finish implements [events.Replication].
func (l *lindley) Finish(length float64) {
	t, s := l.tally, &l.tally.Queues[0][0]
	start, end := l.began, l.present()
	delay, work := l.delay+start.delay-end.delay, l.work+start.work-end.work // of those served
	t.Time = length
	s.Traffic = engine.Traffic{Offered: l.offered, Served: l.offered + start.held - end.held, Delay: delay * l.tick}
	s.Start, s.End, s.Area = start.held, end.held, (l.delay+start.delayLeft-end.delayLeft)*l.tick
	t.Packets[0][0] = engine.Packets{
		OfferedSize: l.offered, Backlog: s.Area, Busy: (l.work + start.workLeft - end.workLeft) * l.tick, Wait: (delay - work) * l.tick,
	}
	t.Sources[0][0].Offered, t.SourcePackets[0][0].OfferedSize = l.offered, l.offered
	if l.plan.EndToEnd() {
		t.Sources[0][0] = s.Traffic
	}
}
