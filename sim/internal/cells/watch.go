package cells

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
)

// passPeriods lets a time go by in the busy and idle periods of a station.
func (n *Network) passPeriods(s *station, dt float64) {
	counts := n.tally.Periods[s.queue]
	all := len(counts) - 1
	for c := range all {
		s.periods[c].Pass(s.Held(c) > 0, dt, &counts[c])
	}
	s.periods[all].Pass(s.Len() > 0, dt, &counts[all])
}

// see counts the content that a cell finds at the station that it is about to be offered to.
// That is full if the cell does not fit.
func (n *Network) see(s *station, c *queues.Cell) {
	q, room := s.queue, 1.0
	if n.plan.Queues[q].BySize {
		room = c.Size
	}
	found := sightOf(s.Len(), s.Content()+room > float64(n.plan.Queues[q].Rule.Room))
	count := func(byClass []engine.Seen) {
		seen := &byClass[c.Class]
		addSight(&seen.Found, found)
		if n.plan.Time == plan.Slotted {
			s.watching = append(s.watching, &seen.SlotEnd)
		}
	}
	count(n.tally.Seen[q])
	if c.Tag == fresh {
		count(n.tally.SourceSeen[c.Source])
	}
}

// showSlotEnd counts the content of a station for each cell that came to it in this slot.
func (n *Network) showSlotEnd(s *station) {
	end := sightOf(s.Len(), float64(s.Len()) == n.plan.Queues[s.queue].Capacity)
	for _, sum := range s.watching {
		addSight(sum, end)
	}
	s.watching = s.watching[:0]
}

func sightOf(content int, full bool) engine.Sight {
	if full {
		return engine.Sight{Content: float64(content), Full: 1}
	}
	return engine.Sight{Content: float64(content)}
}

func addSight(sum *engine.Sight, s engine.Sight) {
	sum.Content += s.Content
	sum.Full += s.Full
}

// AboveLevel reports whether a station holds more than the level of
// Measure.ActiveAbove. It is false if there is no such level.
func (n *Network) AboveLevel(at int) bool {
	level := n.plan.Measure.ActiveAbove
	return level != nil && n.stations[at].Content() > *level
}
