package cells

import (
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

// Begin starts a measured stretch: it clears t, and counts into it from now on.
func (n *Network) Begin(t *engine.Tally) {
	t.Clear()
	n.tally = t
	n.ends.Clear()
	for q := range n.stations {
		s := &n.stations[q]
		for c := range s.levels {
			s.levels[c].Clear()
		}
		for c := range n.plan.Classes() {
			t.Queues[q][c].Start = float64(s.buffer.Held(c))
		}
	}
}

// Observe counts the present content of queue q for a time dt.
func (n *Network) Observe(q int, dt float64) {
	s, counts := &n.stations[q], n.tally.Queues[q]
	for c := range n.plan.Classes() {
		counts[c].Area += dt * float64(s.buffer.Held(c))
	}
	if s.levels != nil {
		all := len(s.levels) - 1
		for c := range all {
			s.levels[c].Add(s.buffer.Held(c), dt)
		}
		s.levels[all].Add(s.buffer.Len(), dt)
	}
	if n.plan.Measure.CrossMoment {
		n.tally.Cross[q] += dt * float64(s.buffer.Held(0)) * float64(s.buffer.Held(1))
	}
}

// Finish completes the tally of a stretch of the given length, but for Active.
// Nothing more may happen before the next Begin or Reset.
func (n *Network) Finish(length float64) {
	t := n.tally
	t.Time = length
	for q := range n.stations {
		s := &n.stations[q]
		for c := range n.plan.Classes() {
			t.Queues[q][c].End = float64(s.buffer.Held(c))
		}
		for c := range s.levels {
			s.levels[c].Report(n.plan, q, &t.Queues[q][c])
		}
	}
	n.ends.Report(t)
	Total(t)
}

// Snapshot fills t, but for Active, with the present contents, as a transient
// reports them. t must not be the tally that is being counted into.
func (n *Network) Snapshot(t *engine.Tally) {
	t.Clear()
	t.Time = 1
	var held [limits.Classes]int
	for q := range n.stations {
		for c := range n.plan.Classes() {
			held[c] = n.Buffer(q).Held(c)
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
