package counted

import (
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// Group is a replication in each lane. Package slotted describes its methods.
type Group struct {
	*Layout
	blocks   *traffic.Blocks
	stations []station
	now      int64
	bounds   []int64 // of stretches
	stretch  int     // the index of the bound that began it, or -1 while nothing is measured
	tallies  []engine.Tally
	ends     *cells.Ends

	contents, served, picked []kernel.Row
	spare                    [][]kernel.Row // for arrivals
}

// NewGroup returns a group that is ready for Start.
func (l *Layout) NewGroup(level kernel.Level) *Group {
	g := &Group{
		Layout:   l,
		blocks:   l.network.NewBlocks(level, l.Block),
		stations: make([]station, len(l.plan.Queues)),
		ends:     cells.NewEnds(l.plan),
		contents: make([]kernel.Row, l.Block),
		served:   make([]kernel.Row, l.Block),
		picked:   make([]kernel.Row, l.Block),
	}
	for q := range g.stations {
		s, queue := &g.stations[q], &l.plan.Queues[q]
		s.given, s.rate = queue, int64(queue.Rate)
		s.Rate, s.Room, s.CutThrough = uint16(
			queue.Rate,
		), uint16(
			min(queue.Rule.Room, kernel.Limit-1),
		), queue.Timing == queues.CutThrough
		if cells.NeedsLevels(&l.plan.Measure) {
			s.levels = new([kernel.Lanes]cells.Levels)
			if !l.byLevel {
				s.tails = make([]kernel.Totals, len(l.plan.Measure.Tail))
			}
		}
	}
	return g
}

// Start begins count replications at time 0.
func (g *Group) Start(first, count int, bounds []int64) error {
	g.now = 0
	g.stretch = -1
	g.bounds = append(g.bounds[:0], bounds...)
	for q := range g.stations {
		s := &g.stations[q]
		s.start(len(bounds))
		for lane := range count {
			s.addAges(lane, g.bounds, 0, int64(s.given.StartContent))
		}
	}
	return g.blocks.Start(first, count)
}

// Close ends the replications.
func (g *Group) Close() { g.blocks.Close() }

// Advance simulates up to Block slots, queue by queue in the order of flow.
func (g *Group) Advance(slots int) error {
	wide := false
	for q := range g.stations {
		s := &g.stations[q]
		for _, source := range s.given.Entering {
			rows, fresh := g.arrivalsOf(s, slots)
			if err := g.blocks.Sources[source].Draw([][]kernel.Row{rows}, fresh); err != nil {
				return err
			}
		}
		arrivals, fresh := g.arrivalsOf(s, slots)
		if fresh {
			clear(arrivals)
		}
		if !g.serveNarrow(s, arrivals) {
			wide = true
			if !g.serveWide(s, arrivals) {
				return traffic.ErrTooLarge
			}
		}
		g.spare, s.arrivals = append(g.spare, arrivals), nil
		if err := g.route(q, g.served[:slots]); err != nil {
			return err
		}
	}
	g.now += int64(slots)
	if wide {
		return g.checkHeld()
	}
	return nil
}

// arrivalsOf returns the rows in which the arrivals at s are added up, and whether they are yet to be written.
func (g *Group) arrivalsOf(s *station, slots int) (rows []kernel.Row, fresh bool) {
	fresh = s.arrivals == nil
	if fresh {
		if last := len(g.spare) - 1; last >= 0 {
			s.arrivals, g.spare = g.spare[last], g.spare[:last]
		} else {
			s.arrivals = make([]kernel.Row, g.Block)
		}
	}
	return s.arrivals[:slots], fresh
}

// route adds the cells that queue q served to the arrivals at the queues after it.
func (g *Group) route(q int, served []kernel.Row) error {
	next, picked := g.next[q], g.picked[:len(served)]
	if len(next) == 1 && next[0] >= 0 {
		return g.send(served, next[0])
	}
	for position := 0; len(next) > 1 && position < int(g.stations[q].Rate); position++ {
		draws, err := g.blocks.Routes[q].Draw(position, len(served))
		for branch, to := range next {
			if to >= 0 && err == nil {
				g.blocks.Kernels.Pick(picked, served, draws, uint16(position), uint16(branch))
				err = g.send(picked, to)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (g *Group) send(rows []kernel.Row, to int) error {
	s := &g.stations[to]
	arrivals, fresh := g.arrivalsOf(s, len(rows))
	if g.blocks.Kernels.Add(arrivals, rows, kernel.Whole, fresh, &s.forwarded) >= kernel.Limit {
		return traffic.ErrTooLarge
	}
	return nil
}

// checkHeld stops a run where the plain path would.
func (g *Group) checkHeld() error {
	for lane := range g.blocks.Count {
		total, fullest := int64(0), &g.stations[0]
		for q := range g.stations {
			s := &g.stations[q]
			total += s.content(lane)
			if s.content(lane) > fullest.content(lane) {
				fullest = s
			}
		}
		if total > cells.MaxHeld {
			return cells.Overflow(fullest.given)
		}
	}
	return nil
}
