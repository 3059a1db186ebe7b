package cells

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
)

// Ledger counts what happens to cells into a tally, each event with the present Weight.
type Ledger struct {
	Weight float64 // 1, but in rare-event simulation

	plan     *plan.Plan
	endToEnd bool
	tally    *engine.Tally
	ends     *Ends
	leveled  bool       // more is needed of the contents than their area
	levels   [][]Levels // by queue and engine.Slot; nil at a queue whose levels are counted as they come
}

// NewLedger returns the ledger of a plan. Call Begin before using it.
func NewLedger(p *plan.Plan) *Ledger {
	l := newDirectLedger(p)
	for q := 0; q < len(p.Queues) && l.leveled; q++ {
		if !p.Queues[q].BySize {
			l.levels[q] = make([]Levels, len(p.ClassNames)+1)
		}
	}
	return l
}

// newDirectLedger returns a ledger that keeps no Levels, which is better for few observations.
func newDirectLedger(p *plan.Plan) *Ledger {
	return &Ledger{
		Weight: 1, plan: p, endToEnd: p.EndToEnd(), ends: NewEnds(p),
		leveled: NeedsLevels(&p.Measure), levels: make([][]Levels, len(p.Queues)),
	}
}

// Begin clears t, and counts into it from now on.
func (l *Ledger) Begin(t *engine.Tally) {
	t.Clear()
	l.tally = t
	l.ends.Clear()
	for _, levels := range l.levels {
		for c := range levels {
			levels[c].Clear()
		}
	}
}

// Emitted counts a new cell of a source.
func (l *Ledger) Emitted(c *queues.Cell) {
	l.tally.Sources[c.Source][c.Class].Offered += l.Weight
	if l.tally.Packets != nil {
		l.tally.SourcePackets[c.Source][c.Class].OfferedSize += l.Weight * c.Size
	}
}

// Offered counts a cell that comes to queue q.
func (l *Ledger) Offered(q int, c *queues.Cell) {
	l.tally.Queues[q][c.Class].Offered += l.Weight
	if l.tally.Packets != nil {
		l.tally.Packets[q][c.Class].OfferedSize += l.Weight * c.Size
	}
}

// Lost counts a cell that queue q refuses or pushes out.
func (l *Ledger) Lost(q int, c *queues.Cell) {
	l.tally.Queues[q][c.Class].Lost += l.Weight
	if l.tally.Packets != nil {
		l.tally.Packets[q][c.Class].LostSize += l.Weight * c.Size
	}
	l.LostOnItsWay(c)
}

// LostOnItsWay counts a loss end to end alone, as that of a cell which a policer drops.
func (l *Ledger) LostOnItsWay(c *queues.Cell) {
	if !l.endToEnd || c.Source == NoSource {
		return
	}
	l.tally.Sources[c.Source][c.Class].Lost += l.Weight
	l.ends.At(int(c.Hop), int(c.Class)).Lost += l.Weight
	if l.tally.Packets != nil {
		l.tally.SourcePackets[c.Source][c.Class].LostSize += l.Weight * c.Size
	}
}

// Served counts a cell whose service at queue q ends, and which leaves the network unless it goes onward.
func (l *Ledger) Served(q int, c *queues.Cell, now float64, onward bool) {
	counts := &l.tally.Queues[q][c.Class]
	AddServed(l.plan, counts, now-c.Arrived, l.Weight)
	if l.tally.Packets != nil {
		l.tally.Packets[q][c.Class].Wait += l.Weight * WaitOf(now-c.Arrived, c.Work, counts.Delays.Unit)
	}
	if !onward && l.endToEnd && c.Source != NoSource {
		delay := now - c.Born + l.plan.Queues[q].Latency
		passed := engine.Traffic{Served: l.Weight, Delay: l.Weight * delay}
		AddTraffic(&l.tally.Sources[c.Source][c.Class], passed)
		AddTraffic(l.ends.At(int(c.Hop), int(c.Class)), passed)
		if l.tally.SourceJourneys != nil {
			AddJourney(l.plan, l.tally, Exit{int(c.Source), int(c.Class), int(c.Hop)}, delay, l.Weight)
		}
	}
}

// WaitOf returns a delay less its service, or 0 if they differ by no more than the
// rounding of a clock. unit is that of the queue's histogram of delays.
func WaitOf(delay, service, unit float64) float64 {
	const rounding = 1e-6
	if wait := delay - service; wait > rounding*unit {
		return wait
	}
	return 0
}

// Observe counts the content of a station of queue q for a time dt.
func (l *Ledger) Observe(q int, s *queues.Station, dt float64) {
	dt *= l.Weight
	counts := l.tally.Queues[q]
	for c := range s.Classes() {
		counts[c].Area += dt * float64(s.Held(c))
	}
	for c := 0; l.tally.Packets != nil && c < s.Classes(); c++ {
		packets := &l.tally.Packets[q][c]
		packets.Backlog += dt * s.Backlog(c)
		packets.Busy += dt * float64(s.Held(c)-s.Waiting(c))
	}
	if l.leveled {
		l.observeLevels(q, s, dt)
	}
	if l.plan.Measure.CrossMoment {
		l.tally.Cross[q] += dt * float64(s.Held(0)) * float64(s.Held(1))
	}
}

func (l *Ledger) observeLevels(q int, s *queues.Station, dt float64) {
	counts, levels := l.tally.Queues[q], l.levels[q]
	all := len(counts) - 1
	if levels == nil {
		for c := range all {
			AddLevel(l.plan, q, &counts[c], s.ContentOf(c), dt)
		}
		AddLevel(l.plan, q, &counts[all], s.Content(), dt)
		return
	}
	for c := range all {
		levels[c].Add(s.Held(c), dt)
	}
	levels[all].Add(s.Len(), dt)
}

// ObservePool counts the room that is taken in a pool for a time dt.
func (l *Ledger) ObservePool(pool int, state *queues.PoolState, dt float64) {
	dt *= l.Weight
	counts := &l.tally.Pools[pool]
	counts.Area += dt * state.Used()
	if l.leveled {
		addLevel(&l.plan.Measure, l.plan.Pools[pool].Capacity, counts, state.Used(), dt)
	}
}

// Finish completes the tally with the levels, the paths and the totals.
func (l *Ledger) Finish() {
	for q, levels := range l.levels {
		for c := range levels {
			levels[c].Report(l.plan, q, &l.tally.Queues[q][c])
		}
	}
	l.ends.Report(l.tally)
	Total(l.tally)
}
