package tracked

import (
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// Group is a replication in each lane. Package slotted describes its methods.
type Group struct {
	*Layout
	blocks  *traffic.Blocks
	lines   [][]line           // [lane][queue]
	ended   [][]engine.Traffic // by lane: its bySource
	places  int                // in all lines
	now     int64              // the time at which the present block begins
	slots   int                // in the present block
	tallies []engine.Tally
	ends    *cells.Ends

	// What has been drawn for the block, in all lanes.
	batches  []kernel.Batches // by feed
	pieces   [][]kernel.Row   // of the batches of one source
	totals   []kernel.Totals  // by feed
	branches [][][]kernel.Row // [queue][position]

	// Scratch memory for one lane.
	arrivals   [][]arrival // by queue, and then those that leave
	spare      store
	departures []departure
	leaving    []arrival        // before they are sorted by their next queue
	sums       []uint64         // of a watch
	bySource   []engine.Traffic // [(source + 1)·classes + class], end to end, if the layout follows cells
	changes    []int32          // of the content, by class and slot
	scratch
}

// NewGroup returns a group that is ready for Start.
func (l *Layout) NewGroup(level kernel.Level) *Group {
	g := &Group{
		Layout: l,
		blocks: l.network.NewBlocks(level, l.Block),
		ends:   cells.NewEnds(l.plan),
		totals: make(
			[]kernel.Totals, len(l.light),
		),
		branches: make([][][]kernel.Row, len(l.stations)),
		arrivals: make([][]arrival, len(l.stations)+1),
	}
	g.counts, g.lumped = make([]int32, l.Block), make([]span, l.Block+1)
	g.batches = make([]kernel.Batches, len(l.light))
	g.pieces = make([][]kernel.Row, len(l.light))
	for i := range g.batches {
		g.batches[i].Rows = make([]kernel.Row, l.Block)
	}
	g.changes = make([]int32, l.classes*longestBlock)
	for q, routes := range g.blocks.Routes {
		for position := int32(0); routes != nil && position < l.stations[q].rate; position++ {
			g.branches[q] = append(g.branches[q], make([]kernel.Row, l.Block))
		}
	}
	return g
}

// Start begins count replications at time 0.
func (g *Group) Start(first, count int, _ []int64) error {
	g.now, g.tallies = 0, nil
	for lane := range count {
		if lane == len(g.lines) {
			g.lines = append(g.lines, g.newLines())
			g.ended = append(g.ended, make([]engine.Traffic, (len(g.plan.Sources)+1)*g.classes))
		}
		for q := range g.stations {
			g.startLine(&g.stations[q], &g.lines[lane][q], first+lane)
			if g.tooLarge(count) {
				return traffic.ErrTooLarge
			}
		}
	}
	return g.blocks.Start(first, count)
}

// tooLarge reports whether the lines take too much memory for so many lanes.
func (g *Group) tooLarge(lanes int) bool {
	const shared = 1 << 22
	return g.places > shared && (lanes > 1 || g.places > 4*cells.MaxHeld)
}

func (g *Group) newLines() []line {
	lines, classes := make([]line, len(g.stations)), g.plan.Classes()
	for q := range lines {
		s := &g.stations[q]
		lines[q] = line{
			ranks: make([]ranking, classes), held: make([]int, classes), marks: make([]traffic.Marks, len(s.feeds)),
			sums: make([]sums, len(s.flows)), byKind: make([]classSum, classes+1),
		}
	}
	return lines
}

func (g *Group) startLine(s *station, l *line, replication int) {
	content, lowest := int(s.StartContent), len(l.held)-1
	l.head = 0
	l.tail = 0
	l.intact = 0
	l.epoch = 0
	l.now = 0
	l.runs = lossRuns{}
	l.free, l.end = s.rate, s.rate+int32(content)
	l.order, l.victims = s.orders.Replication(replication), s.victims.Replication(replication)
	l.forgetPlaces()
	for i, f := range s.feeds {
		l.marks[i] = f.Marks(replication)
	}
	for c := range l.byKind {
		l.byKind[c].content = 0
	}
	l.byKind[lowest].content = int32(content)
	g.extend(l, content)
	clear(l.origins[:min(content, len(l.origins))])
	for i := range content {
		l.turn[i] = s.gate * s.rate
		l.wait[i] = int32(i) + (1-s.gate)*s.rate
		l.flow[i] = s.startFlow
		if l.class != nil {
			l.class[i] = uint8(lowest)
		}
	}
}

// Close ends the replications.
func (g *Group) Close() { g.blocks.Close() }

// CutShort returns the present time: a stretch can finish at any.
func (g *Group) CutShort() int64 { return g.now }

// Read fills a reading for each lane.
func (g *Group) Read(excess [][]float64, readings []traffic.Reading) {
	g.blocks.Read(excess, readings)
	for lane := range readings {
		l := &g.lines[lane][0]
		readings[lane].Content = float64(max(l.end-(l.now+1)*g.stations[0].rate, 0))
	}
}

// Advance simulates up to Block slots.
func (g *Group) Advance(slots int) error {
	g.slots = slots
	if err := g.draw(); err != nil {
		return err
	}
	for lane := range g.blocks.Count {
		if err := g.advanceLane(lane); err != nil {
			return err
		}
	}
	g.now += int64(slots)
	return nil
}

// draw draws the batches and the routes of a block in all lanes.
func (g *Group) draw() error {
	const piece = 128 // rows that stay in the first-level cache
	first := 0
	for source, block := range g.blocks.Sources {
		feeds := len(g.network.Sources[source].Feeds)
		batches := g.batches[first:][:feeds]
		totals := g.totals[first:][:feeds]
		pieces := g.pieces[:feeds]
		clear(totals)
		var bound uint16
		for from := 0; from < g.slots; from += piece {
			for i := range pieces {
				pieces[i] = batches[i].Rows[from:min(from+piece, g.slots)]
			}
			if err := block.Draw(pieces, true); err != nil {
				return err
			}
			for i, rows := range pieces {
				bound |= g.blocks.Kernels.Add(rows, rows, kernel.Whole, true, &totals[i])
			}
		}
		for i := range batches {
			batches[i].Rows = batches[i].Rows[:g.slots]
			g.blocks.Kernels.Prepare(&batches[i], bound, g.light[first+i])
		}
		first += feeds
	}
	for q, positions := range g.branches {
		for position, kept := range positions {
			rows, err := g.blocks.Routes[q].Draw(position, g.slots)
			if err != nil {
				return err
			}
			copy(kept, rows)
		}
	}
	return nil
}

func (g *Group) advanceLane(lane int) error {
	total, most, fullest := 0, 0, 0
	g.bySource = g.ended[lane]
	for q := range g.stations {
		s, l := &g.stations[q], &g.lines[lane][q]
		short := l.tail < g.slots/4
		if short {
			g.swapStores(l)
		}
		head, from := l.head, g.arrive(s, l, lane)
		if g.keepsClasses() {
			for i, f := range l.flow[from:l.tail] {
				l.class[from+i] = s.classOf[f]
			}
		}
		g.admit(s, l, from)
		beyond := (l.now + int32(g.slots) + 1) * s.rate
		g.serve(s, l, l.tail, beyond)
		g.depart(s, l, lane, head)
		if g.contents {
			g.observe(s, l, from)
		}
		held := int(max(l.end-beyond, 0))
		l.now += int32(g.slots)
		if !g.compact(s, l, held) {
			return traffic.ErrTooLarge
		}
		if short {
			g.swapStores(l)
		}
		total += held
		if held > most {
			most, fullest = held, q
		}
	}
	if total > cells.MaxHeld {
		return cells.Overflow(g.stations[fullest].Queue)
	}
	if g.tooLarge(g.blocks.Count) {
		return traffic.ErrTooLarge
	}
	return nil
}
