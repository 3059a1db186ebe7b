package continuous

import (
	"math"
	"math/bits"
	"slices"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/events"
)

// single is the fast form of a long run of one queue. Nothing depends on its
// departures, so they need no timer and wait for the next arrival; cells are
// half the size; and the area under the content is the sum of their stays. It
// counts the same cells as a network does.
type single struct {
	*network // with sources and no servers
	queue    *plan.Queue
	service  float64
	free     int    // below this content every cell gets in
	lines    []line // by class
	held     []int  // by class, the cell in service included
	total    int
	serving  cell
	end      float64 // of its service, or Never
	joined   uint64  // the rank of the latest cell, shifted as in a key

	victimFamily stream.Family
	victims      stream.Stream

	classBits uint
	counts    []engine.Traffic // by the account of a key; Delay is in ticks
	waited    []float64        // by class: ticks spent in this stretch, beyond the delays of those served
	levels    []cells.Levels   // by engine.Slot, if needed
	detailed  bool             // levels or the cross moment are being measured
	delays    bool             // more of the delays than their sum is being measured
	last      float64          // the time up to which they are
}

// cell is a cell in the single queue. Its key holds its rank in the order of
// service and, in the low bits, its account: its source and then its class.
type cell struct {
	arrived float64
	key     uint64
}

const (
	accountBits = 18
	accountMask = 1<<accountBits - 1
	_           = uint(accountMask - limits.Sources*limits.Classes) // all accounts fit
	noKey       = math.MaxUint64
)

// line is the waiting cells of a class, from cells[head] on. A cell with noKey follows the last.
type line struct {
	cells []cell
	head  int
}

// singleFeatures lists what single supports.
var singleFeatures = plan.Features{
	plan.ContinuousTime,
	plan.LongRun,
	plan.SeveralClasses,
	plan.Finite,
	plan.Unlimited,
	plan.AnyRate,
	plan.Gated,
	plan.FIFO,
	plan.Priority,
	plan.Complete,
	plan.ContentMeasures,
	plan.PointMasses,
	plan.DelayMeasures,
	plan.JourneyDelays,
	plan.ActiveCopies,
	plan.EndToEnd,
}.With(plan.PushOuts, plan.ClassLimits, plan.MarkovCells)

func fitsSingle(p *plan.Plan) bool { return singleFeatures.CheckMeasured(p) == nil }

func newSingle(m *model) *single {
	p, q := m.plan, &m.plan.Queues[0]
	k := &single{
		network: &network{model: m},
		queue:   q, service: m.services[0].Draw(1, nil), victimFamily: cells.VictimStreams(m.seed, q),
		lines: make([]line, p.Classes()), held: make([]int, p.Classes()), waited: make([]float64, p.Classes()),
		classBits: uint(bits.Len(uint(p.Classes() - 1))),
	}
	k.addSources()
	k.counts = make([]engine.Traffic, len(p.Sources)<<k.classBits)
	if q.Sharing == policies.Complete {
		k.free = min(q.Rule.Room, cells.MaxHeld)
	}
	if cells.NeedsLevels(&p.Measure) {
		k.levels = make([]cells.Levels, len(p.ClassNames)+1)
	}
	return k
}

func (k *single) classOf(c cell) int { return int(c.key) & (1<<(k.classBits&63) - 1) }

// Start implements [events.Replication].
func (k *single) Start(replication int) error {
	k.restart(replication)
	for c := range k.lines {
		k.lines[c], k.held[c] = line{cells: append(k.lines[c].cells[:0], cell{key: noKey})}, 0
	}
	k.total = 0
	k.joined = 0
	k.end = events.Never
	k.detailed = false
	k.delays = false
	k.victims = k.victimFamily.Replication(replication)
	return nil
}

// Advance implements [events.Replication].
func (k *single) Advance(until float64, budget *int) (float64, error) {
	k.stop = k.ticks(until)
	for left := *budget; left > 0; {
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
		k.now = math.Floor(t)
		k.serveUntil(k.now)
		s := &k.sources[i]
		state, batch := k.step(s, t)
		left -= max(batch, 1)
		for j, first := 0, s.placeOfFirst(batch); j < batch; j++ {
			class := s.firstCell
			if j != first {
				class = s.classes[state].Draw(&s.marks)
			}
			if !k.offer(i, class) {
				return 0, cells.Overflow(k.queue)
			}
		}
	}
	*budget = 0
	return (k.origin + k.now) * k.tick, nil
}

// setBack is that of a network, for the cells and times kept here.
func (k *single) setBack(next float64) float64 {
	k.serveUntil(math.Floor(next))
	by := events.Excess(next, epoch)
	k.end -= by
	k.last -= by
	k.eachHeld(func(c *cell) { c.arrived -= by })
	return k.network.setBack(next)
}

func (k *single) eachHeld(visit func(*cell)) {
	if k.total > 0 {
		visit(&k.serving)
	}
	for _, l := range k.lines {
		for i := l.head; i < len(l.cells)-1; i++ {
			visit(&l.cells[i])
		}
	}
}

// serveUntil ends the services that are due by a time.
func (k *single) serveUntil(now float64) {
	for k.end <= now {
		class, delay := k.classOf(k.serving), k.end-k.serving.arrived
		if k.detailed || k.delays {
			k.measureDeparture(class, delay)
		}
		counts := &k.counts[k.serving.key&accountMask]
		counts.Served++
		counts.Delay += delay
		k.events++
		k.held[class]--
		k.total--
		if k.total == 0 {
			k.end = events.Never
			return
		}
		key := uint64(noKey)
		for c := range k.lines {
			key = min(key, k.lines[c].cells[k.lines[c].head].key)
		}
		l := &k.lines[k.classOf(cell{key: key})]
		k.serving = l.cells[l.head]
		l.head++
		k.end += k.service
	}
}

// offer offers a cell, and reports whether the content stays within cells.MaxHeld.
func (k *single) offer(source, class int) bool {
	account := uint64(source<<(k.classBits&63) | class)
	k.counts[account].Offered++
	if k.detailed {
		k.observe(k.now)
	}
	if k.total >= k.free {
		if !k.makeRoom(class) {
			k.counts[account].Lost++
			return true
		}
		if k.total == cells.MaxHeld {
			return false
		}
	}
	k.held[class]++
	k.total++
	if k.total == 1 {
		k.serving, k.end = cell{k.now, account}, k.now+k.service
		return true
	}
	k.joined += 1 << accountBits
	rank := k.joined
	if k.queue.Service == policies.Priority {
		rank = uint64(class) << accountBits
	}
	l := &k.lines[class]
	l.cells[len(l.cells)-1] = cell{k.now, rank | account}
	if len(l.cells) == cap(l.cells) && l.head >= max(len(l.cells)/2, 64) {
		l.cells, l.head = l.cells[:copy(l.cells, l.cells[l.head:])], 0
	}
	l.cells = append(l.cells, cell{key: noKey})
	return true
}

// makeRoom applies the queue's rules to a newcomer, and reports whether it gets in.
func (k *single) makeRoom(class int) bool {
	inService := -1
	if k.total > 0 {
		inService = k.classOf(k.serving)
	}
	victim, ok := k.queue.Rule.Offer(class, k.held, k.total, inService)
	if victim < 0 {
		return ok
	}
	l := &k.lines[victim]
	waiting := l.cells[l.head : len(l.cells)-1]
	rank, count := k.queue.PushOut.Victims(len(waiting))
	if count > 1 {
		rank += k.victims.Below(count)
	}
	k.counts[waiting[rank].key&accountMask].Lost++
	k.waited[victim] += k.now - waiting[rank].arrived
	k.held[victim]--
	k.total--
	if rank < len(waiting)/2 { // close the gap from the nearer end
		copy(waiting[1:], waiting[:rank])
		l.head++
	} else {
		l.cells = slices.Delete(l.cells, l.head+rank, l.head+rank+1)
	}
	return true
}
