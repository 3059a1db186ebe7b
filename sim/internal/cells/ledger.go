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
	levels   [][]Levels // by queue and engine.Slot; nil if the area is all that is needed
}

// NewLedger returns the ledger of a plan. Call Begin before using it.
func NewLedger(p *plan.Plan) *Ledger {
	l := &Ledger{Weight: 1, plan: p, endToEnd: p.EndToEnd(), ends: NewEnds(p)}
	for q := 0; q < len(p.Queues) && NeedsLevels(&p.Measure); q++ {
		l.levels = append(l.levels, make([]Levels, len(p.ClassNames)+1))
	}
	return l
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
func (l *Ledger) Emitted(c *queues.Cell) { l.tally.Sources[c.Source][c.Class].Offered += l.Weight }

// Offered counts a cell that comes to queue q.
func (l *Ledger) Offered(q int, c *queues.Cell) { l.tally.Queues[q][c.Class].Offered += l.Weight }

// Lost counts a cell that queue q refuses or pushes out.
func (l *Ledger) Lost(q int, c *queues.Cell) {
	l.tally.Queues[q][c.Class].Lost += l.Weight
	if l.endToEnd && c.Source != NoSource {
		l.tally.Sources[c.Source][c.Class].Lost += l.Weight
		l.ends.At(int(c.Hop), int(c.Class)).Lost += l.Weight
	}
}

// Served counts a cell whose service at queue q ends, and which leaves the network unless it goes onward.
func (l *Ledger) Served(q int, c *queues.Cell, now float64, onward bool) {
	AddServed(l.plan, &l.tally.Queues[q][c.Class], now-c.Arrived, l.Weight)
	if !onward && l.endToEnd && c.Source != NoSource {
		passed := engine.Traffic{Served: l.Weight, Delay: l.Weight * (now - c.Born)}
		AddTraffic(&l.tally.Sources[c.Source][c.Class], passed)
		AddTraffic(l.ends.At(int(c.Hop), int(c.Class)), passed)
		if l.tally.SourceJourneys != nil {
			AddJourney(l.plan, l.tally, Exit{int(c.Source), int(c.Class), int(c.Hop)}, now-c.Born, l.Weight)
		}
	}
}

// Observe counts the content of the station of queue q for a time dt.
func (l *Ledger) Observe(q int, s *queues.Station, dt float64) {
	dt *= l.Weight
	counts := l.tally.Queues[q]
	for c := range s.Classes() {
		counts[c].Area += dt * float64(s.Held(c))
	}
	if l.levels != nil {
		levels := l.levels[q]
		all := len(levels) - 1
		for c := range all {
			levels[c].Add(s.Held(c), dt)
		}
		levels[all].Add(s.Len(), dt)
	}
	if l.plan.Measure.CrossMoment {
		l.tally.Cross[q] += dt * float64(s.Held(0)) * float64(s.Held(1))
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
