package cells

import (
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

// Begin starts a measured stretch: it clears t, and counts into it from now on.
func (n *Network) Begin(t *engine.Tally) {
	n.ledger.Begin(t)
	n.tally = t
	for q := range n.stations {
		for c := range n.plan.Classes() {
			t.Queues[q][c].Start = float64(n.Station(q).Held(c))
		}
	}
}

// Observe counts the present content of queue q for a time dt.
func (n *Network) Observe(q int, dt float64) {
	n.ledger.Observe(q, n.Station(q), dt)
	if !n.watches {
		return
	}
	n.showSlotEnd(q)
	if n.tally.Periods != nil {
		n.passPeriods(q, dt)
	}
}

// Finish completes the tally of a stretch of the given length, but for Active.
// Nothing more may happen before the next Begin or Reset.
func (n *Network) Finish(length float64) {
	n.tally.Time = length
	for q := range n.stations {
		for c := range n.plan.Classes() {
			n.tally.Queues[q][c].End = float64(n.Station(q).Held(c))
		}
	}
	n.ledger.Finish()
}

// Snapshot fills t, but for Active, with the present contents, as a transient
// reports them. t must not be the tally that is being counted into.
func (n *Network) Snapshot(t *engine.Tally) {
	t.Clear()
	t.Time = 1
	var held [limits.Classes]int
	for q := range n.stations {
		for c := range n.plan.Classes() {
			held[c] = n.Station(q).Held(c)
		}
		SetContent(n.plan, t, q, held[:n.plan.Classes()])
	}
}

// SetContent puts the content of each class at queue q in a cleared snapshot.
func SetContent(p *plan.Plan, t *engine.Tally, q int, held []int) {
	counts, total := t.Queues[q], 0
	for _, content := range held {
		total += content
	}
	for c := range counts {
		content := total
		if c < len(counts)-1 {
			content = held[c]
		}
		counts[c].Area = float64(content)
		AddLevel(p, q, &counts[c], content, 1)
	}
	if p.Measure.CrossMoment {
		t.Cross[q] = float64(held[0]) * float64(held[1])
	}
}
