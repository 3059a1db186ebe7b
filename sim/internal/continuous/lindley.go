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
)

// lindley is the fastest form of M/G/1. A packet leaves at its service after the later of its arrival and the departure
// before it (Lindley, 1952), so there are no events, and whole blocks of packets go through short loops.
// Its draws are its own, so it agrees with a network in distribution only.
type lindley struct {
	*model
	queue                    *plan.Queue
	gapFamily, serviceFamily stream.Family
	gaps, services           stream.Stream
	variates                 *stream.Variates // of services
	gap, service             float64          // their means, in ticks
	draws                    []float64

	// visits[left:arrived] are in the queue, and the rest are yet to come. The one before them is kept for its departure.
	visits        []visit
	left, arrived int
	origin        float64 // in ticks; visits are timed from it
	now           int64

	tally                        *engine.Tally
	offered, served, delay, work float64
	stays, busy                  float64 // as in the sums of a lean port
}

// visit holds times in ticks. The sums of the delays and of the services up to it may wrap around, since only their differences count.
type visit struct{ arrives, leaves, delays, works int64 }

const lindleyBlock = 256

var lindleyFeatures = plan.Features{
	plan.ContinuousTime, plan.LongRun, plan.Unlimited, plan.AnyRate, plan.Gated, plan.FIFO, plan.Complete,
	plan.ServiceLaw, plan.Matrices, plan.Copies, plan.ServerTimes, plan.EndToEnd,
}

func fitsLindley(p *plan.Plan) bool {
	const leastLoad = 1e-3 // keeps the ticks of a block far within range
	if lindleyFeatures.CheckMeasured(p) != nil || len(p.Sources) > 1 || len(p.ClassNames) > 0 {
		return false
	}
	s, q := &p.Sources[0], &p.Queues[0]
	return len(s.D) == 2 && s.D.States() == 1 && q.Law != nil && !q.Law.HeavyTailed() && q.Law.SCV() < 100 &&
		s.Load[0] > leastLoad*q.Rate && s.Load[0] < q.Rate
}

func newLindley(m *model) *lindley {
	s, q := &m.plan.Sources[0], &m.plan.Queues[0]
	l := &lindley{
		model: m, queue: q, gapFamily: stream.Named(m.seed, s.Place()), serviceFamily: stream.Named(m.seed, q.Place()+"/service"),
		gap: m.perTime / s.Load[0], service: m.perTime / q.Rate, draws: make([]float64, 2*lindleyBlock),
	}
	l.variates = l.services.Variates()
	return l
}

// Start implements [events.Replication].
func (l *lindley) Start(replication int) error {
	l.gaps, l.services = l.gapFamily.Replication(replication), l.serviceFamily.Replication(replication)
	l.visits, l.left, l.arrived = append(l.visits[:0], visit{}), 1, 1
	l.origin, l.now = 0, 0
	return nil
}

// Stop implements [events.Replication].
func (*lindley) Stop() error { return nil }

// Snapshot implements [events.Replication]. No transient comes here.
func (*lindley) Snapshot(*engine.Tally) {}

// draw adds a block of visits.
func (l *lindley) draw() {
	gaps, services := l.draws[:lindleyBlock], l.draws[lindleyBlock:][:lindleyBlock]
	l.gaps.FillExponential(gaps)
	if l.queue.Law.Kind == law.Exponential {
		l.services.FillExponential(services)
	} else {
		for i := range services {
			services[i] = l.queue.Law.Draw(l.variates)
		}
	}
	n, gap, service := len(l.visits), l.gap, l.service
	l.visits = slices.Grow(l.visits, lindleyBlock)[:n+lindleyBlock]
	v, block := l.visits[n-1], l.visits[n:][:lindleyBlock]
	for i := range block {
		work := int64(services[i] * service)
		v.arrives += int64(gaps[i] * gap)
		v.leaves = max(v.leaves, v.arrives) + work
		v.delays += v.leaves - v.arrives
		v.works += work
		block[i] = v
	}
}

// Advance implements [events.Replication].
func (l *lindley) Advance(until float64, budget *int) (float64, error) {
	for ; *budget > 0; *budget -= lindleyBlock {
		if l.arrived == len(l.visits) {
			l.compact()
			l.draw()
		}
		last := l.visits[len(l.visits)-1].arrives
		if stop := math.Round(until*l.perTime) - l.origin; stop <= float64(last) {
			l.pass(max(int64(stop), l.now))
			return until, nil
		}
		l.pass(last)
		if l.arrived-l.left > cells.MaxHeld {
			return 0, cells.Overflow(l.queue)
		}
	}
	return (l.origin + float64(l.now)) * l.tick, nil
}

// pass counts the arrivals and departures up to a time.
func (l *lindley) pass(now int64) {
	arrived, left := len(l.visits), l.left
	for l.visits[arrived-1].arrives > now {
		arrived--
	}
	left += sort.Search(arrived-left, func(i int) bool { return l.visits[left+i].leaves > now })
	l.offered += float64(arrived - l.arrived)
	l.served += float64(left - l.left)
	l.delay += float64(l.visits[left-1].delays - l.visits[l.left-1].delays)
	l.work += float64(l.visits[left-1].works - l.visits[l.left-1].works)
	l.now, l.arrived, l.left = now, arrived, left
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

// held returns the time that the packets in the queue have spent there, and in service.
func (l *lindley) held() (stays, busy float64) {
	for _, v := range l.visits[l.left:l.arrived] {
		stays += float64(l.now - v.arrives)
	}
	if l.left < l.arrived {
		busy = float64(l.now - max(l.visits[l.left].arrives, l.visits[l.left-1].leaves))
	}
	return stays, busy
}

// Begin implements [events.Replication].
func (l *lindley) Begin(t *engine.Tally) {
	t.Clear()
	t.Queues[0][0].Start = float64(l.arrived - l.left)
	l.tally, l.offered, l.served, l.delay, l.work = t, 0, 0, 0, 0
	l.stays, l.busy = l.held()
}

// Finish implements [events.Replication].
func (l *lindley) Finish(length float64) {
	t, s := l.tally, &l.tally.Queues[0][0]
	stays, busy := l.held()
	t.Time = length
	s.Traffic = engine.Traffic{Offered: l.offered, Served: l.served, Delay: l.delay * l.tick}
	s.End, s.Area = float64(l.arrived-l.left), (l.delay+stays-l.stays)*l.tick
	t.Packets[0][0] = engine.Packets{
		OfferedSize: l.offered, Backlog: s.Area, Busy: (l.work + busy - l.busy) * l.tick, Wait: (l.delay - l.work) * l.tick,
	}
	t.Sources[0][0].Offered, t.SourcePackets[0][0].OfferedSize = l.offered, l.offered
	if l.plan.EndToEnd() {
		t.Sources[0][0] = s.Traffic
	}
}
