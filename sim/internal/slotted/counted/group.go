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

	split split // or nil

	block                    block
	batches                  [][]kernel.Row
	histogram                byDelay
	ignored                  kernel.Totals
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
		contents: make([]kernel.Row, l.Block+1),
		served:   make([]kernel.Row, l.Block),
		picked:   make([]kernel.Row, l.Block),
	}
	for q := range g.stations {
		s, queue := &g.stations[q], &l.plan.Queues[q]
		s.given, s.rate = queue, int64(queue.Rate)
		s.Rate = uint16(queue.Rate)
		s.Room = uint16(min(queue.Rule.Room, kernel.Limit-1))
		s.CutThrough = queue.Timing == queues.CutThrough
		if !l.byLevel {
			s.tails = make([]kernel.Totals, len(l.plan.Measure.Tail))
		}
	}
	if l.newSplit != nil {
		g.split = l.newSplit(g)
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
		s.start(len(bounds), g.delays)
		for lane := range count {
			s.addAges(lane, g.bounds, 0, 0, int64(s.given.StartContent))
		}
	}
	err := g.blocks.Start(first, count)
	if g.split != nil {
		g.split.start(first)
	}
	return err
}

// Close ends the replications.
func (g *Group) Close() { g.blocks.Close() }

// Read fills a reading for each lane.
func (g *Group) Read(excess [][]float64, readings []traffic.Reading) {
	g.blocks.Read(excess, readings)
	for lane := range readings {
		readings[lane].Content = float64(g.stations[0].content(lane))
	}
}

// Advance simulates up to Block slots, queue by queue in the order of flow.
func (g *Group) Advance(slots int) error {
	wide, b := false, &g.block
	for q := range g.stations {
		s := &g.stations[q]
		if err := g.gather(s, slots); err != nil {
			return err
		}
		if !g.serveNarrow(s, b) {
			wide = true
			if !g.serveWide(s, b) {
				return traffic.ErrTooLarge
			}
		}
		err := g.route(q, g.served[:slots])
		if err == nil && g.split != nil {
			err = g.split.follow(q, b)
		}
		if err != nil {
			return err
		}
		g.spare, s.arrivals = append(g.spare, b.arrivals), nil
	}
	g.now += int64(slots)
	if wide {
		return g.checkHeld()
	}
	return nil
}

// gather begins the block of s: it adds the batches of its sources to what other queues have sent.
func (g *Group) gather(s *station, slots int) error {
	b := &g.block
	b.batches, b.branches = b.batches[:0], nil
	// A split needs each source's own batches, unless they are all the arrivals.
	apart := g.split != nil && len(s.given.Entering)+len(s.given.Feeders) > 1
	for i, source := range s.given.Entering {
		arrivals, fresh := g.arrivalsOf(s, slots)
		own := arrivals
		if apart {
			if i == len(g.batches) {
				g.batches = append(g.batches, make([]kernel.Row, g.Block))
			}
			own = g.batches[i][:slots]
		}
		b.batches = append(b.batches, own)
		if err := g.blocks.Sources[source].Draw(b.batches[i:], fresh || apart); err != nil {
			return err
		}
		if apart && g.blocks.Kernels.Add(arrivals, own, kernel.Whole, fresh, &g.ignored) >= kernel.Limit {
			return traffic.ErrTooLarge
		}
	}
	arrivals, fresh := g.arrivalsOf(s, slots)
	if fresh {
		clear(arrivals)
	}
	b.arrivals, b.contents = arrivals, g.contents[:slots+1]
	b.contents[0] = s.Content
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
		g.block.branches = draws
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
