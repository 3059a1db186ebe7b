package slotted

import (
	"fmt"
	"slices"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// sender is a set of a source's copies on the plain path, or one copy if they are apart.
type sender struct {
	*traffic.Source
	emitter     *cells.Emitter
	source, set int
	streams     int // the number under which it draws from the streams of its source
	feeds       []traffic.Feed
	marks       []traffic.Marks
	pauses      []bool // by state; nil unless it scatters bursts
	portFamily  stream.Family
	ports       stream.Stream
	station     int // that its cells now go to
}

func newSenders(n *traffic.Network) (senders []sender) {
	for i, model := range n.Sources {
		given := &n.Plan.Sources[i]
		s := sender{emitter: cells.NewEmitter(n.Plan, i), source: i, portFamily: stream.Named(n.Seed, given.Place()+".packet")}
		add := func(m *traffic.Model) {
			s.Source, s.feeds, s.marks = m.NewSource(), m.Feeds, make([]traffic.Marks, len(m.Feeds))
			senders = append(senders, s)
			s.streams++
		}
		if !s.emitter.Apart() {
			for s.set = range n.Plan.Sets(i) {
				add(model)
			}
			continue
		}
		s.pauses = s.emitter.Pauses()
		lone := *n.Plan
		lone.Sources = []plan.Source{*cells.Lone(given, true), *cells.Lone(given, false)}
		models := traffic.New(&lone, n.Seed).Sources
		for c := range given.Count {
			if c < given.StartOn {
				add(models[0])
			} else {
				add(models[1])
			}
		}
	}
	return senders
}

func (s *sender) start(replication int) error {
	own := stream.OfCopy(replication, s.streams)
	for i := range s.marks {
		s.marks[i] = s.feeds[i].Marks(own)
	}
	s.ports = s.portFamily.Replication(own)
	s.station = s.emitter.Station(s.set, &s.ports)
	return s.Start(own)
}

// advance draws the cells of a slot, and a new station for them if they begin a burst.
func (s *sender) advance() error {
	pauses := s.pauses != nil && s.pauses[s.State()]
	_, err := s.Advance(1)
	if pauses || s.pauses != nil && s.Paused() {
		s.station = s.emitter.Station(s.set, &s.ports)
	}
	return err
}

func (p *plain) emit() error {
	emitted := 0
	for i := range p.senders {
		s := &p.senders[i]
		if p.end > 0 && !p.plan.Sources[s.source].EndsBy(p.end) {
			continue
		}
		if err := s.advance(); err != nil {
			return err
		}
		for feed, n := range s.Cells {
			emitted += n
			if emitted > cells.MaxHeld {
				return bad.Key(
					p.plan.Sources[s.source].Place(),
					fmt.Sprintf("brings the cells of one slot over %d; lower its count or its batches", cells.MaxHeld),
				)
			}
			for k := range n {
				if s.emitter.DrawsAt(k) {
					s.station = s.emitter.Station(s.set, &s.ports)
				}
				t := cells.Transit{To: s.station}
				p.network.Emit(&t.Cell, s.source, s.marks[feed].Next(), 1, p.now)
				if g := p.send(t); g.throughFirst {
					g.behind++
				}
			}
		}
	}
	p.emitted += float64(emitted)
	return nil
}

func (p *plain) countActive(t *engine.Tally) {
	if len(p.plan.Measure.Active) == 0 {
		return
	}
	for i := 0; i < len(p.senders); i++ {
		s := &p.senders[i]
		place, listed := s.Active()
		if given := &p.plan.Sources[s.source]; s.pauses != nil && given.Switches { // its copies follow one another
			on := 0
			for _, each := range p.senders[i : i+given.Count] {
				on += each.State()
			}
			i += given.Count - 1
			place, listed = slices.BinarySearch(p.plan.Measure.Active, on)
		}
		if listed {
			t.Active[s.source][place]++
			if p.network.AboveLevel(p.plan.Entry(s.source).First + s.set) {
				t.ActiveAbove[s.source][place]++
			}
		}
	}
}
