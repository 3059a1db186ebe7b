package tracked

import (
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
)

// eachHeld calls visit with the flow and the age of each held cell: the ends of slots that it has been held at.
func (g *Group) eachHeld(s *station, l *line, visit func(f *flow, age float64)) {
	for i := l.head; i < l.tail; i++ {
		if f := l.flow[i]; f < gone {
			visit(&s.flows[f], float64(l.now+1+s.gate-s.slots(l.turn[i])))
		}
	}
}

// addBound counts what is held when a stretch begins, with a sign of −1, or when
// it finishes. Cells offered are those that left plus the change in content, and
// the area is the time that they stayed plus the change in ages.
func (g *Group) addBound(s *station, l *line, t *engine.Tally, sign float64) {
	counts := t.Queues[s.index]
	g.eachHeld(s, l, func(f *flow, age float64) {
		c := &counts[f.class]
		if sign < 0 {
			c.Start++
		} else {
			c.End++
		}
		c.Area += sign * age
		g.addOffered(s, f, t, sign)
	})
	if !g.plan.Measure.LossBurst {
		return
	}
	runs := l.runs
	runs.scan(l.flow[:l.tail], l.class)
	for c := range len(counts) - 1 {
		counts[c].LossRuns += sign * float64(runs.ofClass[c])
	}
	counts[len(counts)-1].LossRuns += sign * float64(runs.ofAll)
}

func (g *Group) addOffered(s *station, f *flow, t *engine.Tally, n float64) {
	t.Queues[s.index][f.class].Offered += n
	if f.source != cells.NoSource {
		t.Sources[f.source][f.class].Offered += n
	}
}

// Begin starts a stretch.
func (g *Group) Begin(tallies []engine.Tally) {
	g.tallies = tallies
	g.blocks.ClearCounts()
	for lane := range tallies {
		tallies[lane].Clear()
		clear(g.ended[lane])
		for q := range g.stations {
			l := &g.lines[lane][q]
			clear(l.sums)
			l.cross = 0
			for c := range l.byKind {
				l.byKind[c].levels.Clear()
				l.byKind[c].delays.Clear()
			}
			g.addBound(&g.stations[q], l, &tallies[lane], -1)
		}
	}
}

// Finish completes the tallies of a stretch.
func (g *Group) Finish(length int64) {
	for lane := range g.tallies {
		t := &g.tallies[lane]
		t.Time = float64(length)
		g.ends.Clear()
		for q := range g.stations {
			s, l := &g.stations[q], &g.lines[lane][q]
			g.addBound(s, l, t, 1)
			g.reportFlows(s, l, t)
			t.Cross[q] = l.cross
			for c := range t.Queues[q] {
				// With one class, that class is also the total.
				counts, kind := &t.Queues[q][c], &l.byKind[c]
				kind.delays.ReportDelays(g.plan, counts)
				if len(l.held) == 1 {
					kind = &l.byKind[0]
				}
				kind.levels.Report(g.plan, q, counts)
			}
		}
		for source := range t.Sources {
			for c, ended := range g.ended[lane][(source+1)*g.classes:][:g.classes] {
				cells.AddTraffic(&t.Sources[source][c], ended)
			}
		}
		g.ends.Report(t)
		g.blocks.AddActive(lane, t.Active)
		cells.Total(t)
	}
}

func (g *Group) reportFlows(s *station, l *line, t *engine.Tally) {
	for i, sum := range l.sums {
		f := &s.flows[i]
		counts := &t.Queues[s.index][f.class]
		counts.Served += float64(sum.served)
		counts.Lost += float64(sum.lost)
		counts.Delay += float64(sum.delay)
		counts.Area += float64(sum.delay) + sum.waited
		g.addOffered(s, f, t, float64(sum.served+sum.lost))
		// Start content has no source, but it takes only hops that are on no path.
		ended := engine.Traffic{Served: float64(sum.left), Lost: float64(sum.lost), Delay: sum.leftDelay}
		if !g.follows {
			if !g.plan.EndToEnd() || f.source == cells.NoSource {
				continue
			}
			ended.Served, ended.Delay = float64(sum.served), float64(sum.delay)
			cells.AddTraffic(&t.Sources[f.source][f.class], ended)
		}
		cells.AddTraffic(g.ends.At(f.hop, f.class), ended)
	}
}

// Snapshot fills a tally for each lane with the present state.
func (g *Group) Snapshot(tallies []engine.Tally) {
	for lane := range tallies {
		t := &tallies[lane]
		t.Clear()
		t.Time = 1
		for q := range g.stations {
			var held [limits.Classes]int
			g.eachHeld(&g.stations[q], &g.lines[lane][q], func(f *flow, _ float64) { held[f.class]++ })
			cells.SetContent(g.plan, t, q, held[:g.plan.Classes()])
		}
		g.blocks.AddActiveNow(lane, t.Active)
	}
}
