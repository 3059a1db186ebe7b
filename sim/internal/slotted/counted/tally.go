package counted

import (
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
)

// Begin starts a stretch.
func (g *Group) Begin(tallies []engine.Tally) {
	g.tallies = tallies
	g.stretch++
	if g.split != nil {
		g.split.flush()
	}
	g.blocks.ClearCounts()
	var none kernel.Totals
	for q := range g.stations {
		s := &g.stations[q]
		s.Area = none
		s.Lost = none
		s.forwarded = none
		s.full = none
		clear(s.tails)
		for lane := range tallies {
			s.began[lane] = s.content(lane)
		}
		s.levels = s.levels[:0]
	}
	if g.split != nil {
		g.split.begin()
	}
}

// CutShort moves the end of the stretch to the first time at which no cell now held is left.
func (g *Group) CutShort() int64 {
	end, next := g.now, g.stretch+1
	for q := range g.stations {
		s := &g.stations[q]
		for lane := range g.tallies {
			end = max(end, g.now+(s.content(lane)+s.rate-1)/s.rate)
		}
	}
	// The ages at either end are still 0 if the earlier one is that far off.
	g.bounds = append(g.bounds[:next], min(end, g.bounds[next]))
	return g.bounds[next]
}

// Finish completes the tallies of a stretch.
func (g *Group) Finish(length int64) {
	if g.split != nil {
		g.split.flush()
	}
	for lane := range g.tallies {
		t := &g.tallies[lane]
		t.Clear()
		t.Time = float64(length)
		for source, block := range g.blocks.Sources {
			t.Sources[source][0].Offered = float64(block.Offered.Lane(lane))
		}
		for q := range g.stations {
			g.report(t, q, lane)
		}
		g.ends.Clear()
		if g.split != nil {
			g.split.report(t, lane)
		} else if g.plan.EndToEnd() {
			t.Sources[0][0] = t.Queues[0][0].Traffic
			*g.ends.At(g.plan.Sources[0].Hop, 0) = t.Queues[0][0].Traffic
		}
		g.ends.Report(t)
		g.blocks.AddActive(lane, t.Active)
		cells.Total(t)
	}
}

func (g *Group) report(t *engine.Tally, q, lane int) {
	s, counts := &g.stations[q], &t.Queues[q][0]
	counts.Offered = float64(s.forwarded.Lane(lane))
	for _, source := range s.given.Entering {
		counts.Offered += t.Sources[source][0].Offered
	}
	counts.Start, counts.End = float64(s.began[lane]), float64(s.content(lane))
	counts.Lost, counts.Area = float64(s.Lost.Lane(lane)), float64(s.Area.Lane(lane))
	counts.Served = counts.Offered - counts.Lost + counts.Start - counts.End
	counts.Delay = float64(s.Area.Lane(lane) + s.ages[g.stretch].Lane(lane) - s.ages[g.stretch+1].Lane(lane))
	if g.delays {
		g.reportDelays(s, lane, counts)
	}
	if !cells.NeedsLevels(&g.plan.Measure) {
		return
	}
	// A single named class is listed beside the total.
	for c := range t.Queues[q] {
		counts = &t.Queues[q][c]
		counts.Full = float64(s.full.Lane(lane))
		for i := range s.tails {
			counts.Tail[i] = float64(s.tails[i].Lane(lane))
		}
		for level := range s.levels {
			if time := s.levels[level][lane]; time > 0 {
				cells.AddLevel(g.plan, q, counts, level, float64(time))
			}
		}
	}
}

// Snapshot fills a tally for each lane with the present state.
func (g *Group) Snapshot(tallies []engine.Tally) {
	for lane := range tallies {
		t := &tallies[lane]
		t.Clear()
		t.Time = 1
		for q := range g.stations {
			cells.SetContent(g.plan, t, q, []int{int(g.stations[q].content(lane))})
		}
		g.blocks.AddActiveNow(lane, t.Active)
	}
}
