package continuous

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sim/internal/events"
	"github.com/burstq/burstq/sources"
)

// tables is what all replications share of one source.
type tables struct {
	process *events.Process // nil for a replay
	classes []events.Choice // by state
	// Classes have streams of their own, so that shares do not change when cells come.
	classFamily stream.Family
}

func newTables(s *plan.Source, seed uint64) tables {
	t := tables{classFamily: stream.Named(seed, s.Place()+".class")}
	if s.Replay == nil {
		t.process = events.NewProcess(s, seed)
	}
	for _, shares := range s.Shares {
		t.classes = append(t.classes, events.NewChoice(shares))
	}
	return t
}

// sender turns batches into cells.
type sender struct {
	tables
	number, queue, timer int
	firstCell            int
	marks                stream.Stream
}

// source is all copies of a source with matrices.
type source struct {
	sender
	stays  []events.Stay // drawn ahead
	at     int           // the present one
	chain  events.Chain
	active bool    // its numbers of copies on are measured
	last   float64 // the time up to which they are counted
}

// player is one copy of a replayed source.
type player struct {
	sender
	family stream.Family
	random stream.Stream
	cursor sources.Cursor
	time   float64 // of the batch at hand, in the plan's unit
	left   int     // its cells not yet offered
}

func (n *network) addSources() {
	for i := range n.plan.Sources {
		given := &n.plan.Sources[i]
		s := sender{tables: n.tables[i], number: i, queue: n.plan.Hops[given.Hop].Queue, firstCell: given.FirstCell}
		if given.Replay == nil {
			n.sources = append(
				n.sources,
				source{sender: s, stays: events.NewStays(n.plan), active: given.Switches && len(n.activity) > 0},
			)
			continue
		}
		for c := range given.Count {
			name := given.Place()
			if c > 0 {
				name += "." + strconv.Itoa(c)
				s.classFamily = stream.Named(n.seed, name+".class")
			}
			n.players = append(n.players, player{sender: s, family: stream.Named(n.seed, name)})
		}
	}
	for i := range n.sources {
		n.sources[i].chain.Init(n.sources[i].process)
		n.sources[i].timer = len(n.servers) + i
	}
	for i := range n.players {
		n.players[i].timer = len(n.servers) + len(n.sources) + i
	}
}

// start begins a replication and returns the time of the first jump.
func (s *source) start(replication int, perTime float64) float64 {
	s.chain.Start(replication)
	s.marks = s.classFamily.Replication(replication)
	s.stays, s.at = s.chain.Draw(s.stays, 0, 0, perTime), 0
	return s.stays[0].End
}

// step makes the jump of s that is due at t, which unlike the clock is not rounded to a tick.
// It returns the state before the jump, and the cells that it brings.
func (n *network) step(s *source, t float64) (state, batch int) {
	n.events++
	if s.active {
		n.countActive(s)
	}
	state, batch = int(s.stays[s.at].From), int(s.stays[s.at].Cells)
	s.at++
	if s.at == len(s.stays) {
		// No stay is drawn beyond the next setting back of the clock, so none needs to follow it.
		s.stays, s.at = s.chain.Draw(s.stays, t, min(n.stop, 2*epoch), n.perTime), 0
	}
	n.calendar.Set(s.timer, s.stays[s.at].End)
	return state, batch
}

// placeOfFirst draws where in a batch the cell of the first_cell class is offered, or returns -1.
// The other cells are alike, so this puts the whole batch in random order.
func (s *sender) placeOfFirst(batch int) int {
	if s.firstCell < 0 || batch == 0 {
		return -1
	}
	return s.marks.Below(batch)
}

// send offers a batch that was drawn in the given state.
func (n *network) send(s *sender, state, batch int) error {
	n.work += max(batch, 1)
	first := s.placeOfFirst(batch)
	for k := range batch {
		class := s.firstCell
		if k != first {
			class = s.classes[state].Draw(&s.marks)
		}
		c := n.stations.Emit(s.number, class, n.stamp)
		if err := n.offer(s.queue, &c); err != nil {
			return err
		}
	}
	return nil
}

func (n *network) open(p *player, replication int) error {
	p.random, p.marks, p.time = p.family.Replication(replication), p.classFamily.Replication(replication), 0
	cursor, err := n.plan.Sources[p.number].Replay.Open(&p.random)
	if err != nil {
		return n.blame(p, err)
	}
	p.cursor = cursor
	return n.read(p)
}

// read takes the next batch of p in hand.
func (n *network) read(p *player) error {
	t, batch, err := p.cursor.Next()
	switch {
	case errors.Is(err, io.EOF):
		t, batch = events.Never, 0
	case err != nil:
		return n.blame(p, err)
	case !(t >= p.time) || batch < 0:
		return bad.Key(n.plan.Sources[p.number].Place(), fmt.Sprintf(
			"brings %d cells at time %s, after time %s; give batches of at least 0 cells, in order of time from 0 on",
			batch, bad.Number(t), bad.Number(p.time)))
	}
	p.time, p.left = t, batch
	n.calendar.Set(p.timer, n.ticks(t))
	return nil
}

// blame names the source in an error of its replay, and keeps the error's kind.
func (n *network) blame(p *player, err error) error {
	return fmt.Errorf("%s: %w", n.plan.Sources[p.number].Place(), err)
}

// play offers the batch in hand, or a piece of a very large one.
func (n *network) play(p *player) error {
	const piece = 1 << 14
	// Recorded times are rounded: 0.3 may lie just before the end of a service
	// of 0.1 that began at 0.2. Such an arrival waits for the departure.
	blur := math.Min(2+1e-12*(n.origin+n.now), 1e-3*n.servers[p.queue].service)
	if end := n.calendar.Time(p.queue); end <= n.now+blur {
		n.calendar.Set(p.timer, end)
		return nil
	}
	batch := min(p.left, piece)
	if err := n.send(&p.sender, 0, batch); err != nil {
		return err
	}
	p.left -= batch
	if p.left > 0 {
		return nil
	}
	n.events++
	return n.read(p)
}
