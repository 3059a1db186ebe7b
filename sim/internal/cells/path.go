package cells

import (
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
)

// path is what a Network keeps of a single sample path: its peaks, and its events if anyone observes them.
type path struct {
	clock    func() float64
	observer engine.Observer // or nil
	event    engine.Event
	packets  []packet // by tag
	free     []int32
	emitted  int64
}

type packet struct {
	number int64
	flow   string
}

// FollowPath has the network keep its peaks, and tell an observer, unless that is nil, of each event.
// clock returns the time since the start. An observer needs the tags of cells, so the plan must have no measures.
func (n *Network) FollowPath(clock func() float64, observer engine.Observer) {
	n.path = &path{clock: clock, observer: observer}
	n.observed = observer != nil
}

// Held returns the cells in all buffers.
func (n *Network) Held() int { return n.held }

// StopClock ends the time of a stretch. Until the next Begin, contents count for their peaks alone.
func (n *Network) StopClock() { n.stopped = true }

// NotePeaks takes note of the present content of a station and of its pool, if a path is followed.
func (n *Network) NotePeaks(at int) {
	if n.path != nil {
		n.notePeaks(&n.stations[at])
	}
}

func (n *Network) notePeaks(s *station) {
	peaks, size := n.tally.Peaks[s.queue], 0.0
	all := len(peaks) - 1
	for c := range s.Classes() {
		size += s.Backlog(c)
		if all > 0 {
			n.raise(&peaks[c].Occupancy, float64(s.Held(c)))
			n.raise(&peaks[c].Backlog, s.Backlog(c))
		}
	}
	n.raise(&peaks[all].Occupancy, float64(s.Len()))
	n.raise(&peaks[all].Backlog, size)
	if s.pool != nil {
		pool := &n.tally.Peaks[len(n.plan.Queues)+n.plan.Queues[s.queue].InPool][0]
		n.raise(&pool.Occupancy, s.pool.Used()) // in the pool's own unit
	}
}

func (n *Network) raise(p *engine.Peak, value float64) {
	if value > p.Value {
		p.Raise(engine.Peak{Value: value, At: n.path.clock()})
	}
}

// noteServed takes note of a cell whose service has ended.
func (n *Network) noteServed(s *station, c *queues.Cell, now float64, onward bool) {
	peaks := n.tally.Peaks[s.queue]
	n.raise(&peaks[c.Class].Delay, now-c.Arrived)
	n.raise(&peaks[len(peaks)-1].Delay, now-c.Arrived)
	if n.observed {
		n.tell(engine.Served, s, c, now)
	}
	if n.observed && !onward {
		n.path.free = append(n.path.free, c.Tag)
	}
}

// name gives a new cell the tag of its number and flow.
func (p *path) name(c *queues.Cell) {
	c.Tag = int32(len(p.packets))
	if last := len(p.free) - 1; last >= 0 {
		c.Tag, p.free = p.free[last], p.free[:last]
	} else {
		p.packets = append(p.packets, packet{})
	}
	p.emitted++
	p.packets[c.Tag] = packet{number: p.emitted}
	if c.Source != NoSource {
		p.packets[c.Tag].flow = p.observer.Flow(int(c.Source))
	}
}

// tell tells the observer of a cell, with what its class now holds. now is on the clock of its stamps.
func (n *Network) tell(fate engine.Fate, s *station, c *queues.Cell, now float64) {
	p := n.path
	time, named := p.clock(), &p.packets[c.Tag]
	p.event = engine.Event{
		Fate: fate, Time: time, Since: max(time-(now-c.Arrived), 0), Queue: s.queue, Copy: s.number,
		Source: int(c.Source), Class: int(c.Class), Packet: named.number, Flow: named.flow, Size: c.Size,
		Occupancy: float64(s.Held(int(c.Class))), Backlog: s.Backlog(int(c.Class)),
	}
	if fate == engine.Served {
		p.event.Service = c.Work
	}
	p.observer.See(&p.event)
	if fate != engine.Arrived && fate != engine.Served {
		p.free = append(p.free, c.Tag)
	}
}

// tellOffer tells of the victims of an offer, and then of the newcomer.
func (n *Network) tellOffer(s *station, c *queues.Cell, victims []queues.Cell, joined bool) {
	for i := range victims {
		n.tell(engine.PushedOut, s, &victims[i], c.Arrived)
	}
	for i := 0; s.pool != nil && i < len(s.pool.Victims()); i++ {
		victim := &s.pool.Victims()[i]
		n.tell(engine.PushedOut, &n.stations[s.pool.stations[victim.Member]], &victim.Cell, c.Arrived)
	}
	n.tell(engine.Arrived, s, c, c.Arrived)
	if !joined {
		n.tell(engine.Refused, s, c, c.Arrived)
	}
}
