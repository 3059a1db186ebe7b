package cells

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

// Begin starts a measured stretch: it clears t, and counts into it from now on.
func (n *Network) Begin(t *engine.Tally) {
	n.ledger.Begin(t)
	n.tally, n.stopped = t, false
	if n.path != nil {
		t.Peaks = engine.NewPeaks(n.plan)
	}
	for i := range n.stations {
		n.NotePeaks(i)
		s := &n.stations[i]
		for c := range n.plan.Classes() {
			t.Queues[s.queue][c].Start += float64(s.Held(c))
		}
	}
}

// Observe counts the present content of a station for a time dt.
func (n *Network) Observe(at int, dt float64) {
	s := &n.stations[at]
	if n.stopped {
		n.showSlotEnd(s)
		return
	}
	n.ledger.Observe(s.queue, s.Station, dt)
	if !n.watches {
		return
	}
	n.showSlotEnd(s)
	if n.tally.Periods != nil {
		n.passPeriods(s, dt)
	}
}

// ObservePool counts the room that is now taken in a pool for a time dt.
func (n *Network) ObservePool(pool int, dt float64) {
	if !n.stopped {
		n.ledger.ObservePool(pool, n.pools[pool].PoolState, dt)
	}
}

// Finish completes the tally of a stretch of the given length, but for Active.
// Nothing more may happen before the next Begin or Reset.
func (n *Network) Finish(length float64) {
	n.tally.Time = length
	for i := range n.stations {
		s := &n.stations[i]
		for c := range n.plan.Classes() {
			n.tally.Queues[s.queue][c].End += float64(s.Held(c))
		}
	}
	n.ledger.Finish()
}

// Snapshot fills t, but for Active, with the present contents, as a transient
// reports them. t must not be the tally that is being counted into.
func (n *Network) Snapshot(t *engine.Tally) {
	n.still.Begin(t)
	t.Time = 1
	for i := range n.stations {
		n.still.Observe(n.stations[i].queue, n.stations[i].Station, 1)
	}
	for i := range n.pools {
		n.still.ObservePool(i, n.pools[i].PoolState, 1)
	}
	Total(t)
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
