// Package cells follows single cells through the buffers of a plan and keeps
// the books. The slotted and the continuous engine decide when things happen;
// what happens, and how it is counted, is written here once.
//
// A replication calls Reset, and then for each measured stretch Begin, any
// number of Emit, Offer, Depart and Observe, and Finish.
package cells

import (
	"fmt"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
)

// MaxHeld is the most cells that the buffers may hold together. It stops an
// unlimited buffer that grows without end before memory runs out.
const MaxHeld = 20_000_000

// NoSource is the source of the cells of a start content.
const NoSource = -1

// Network is the buffers of one replication. It is not safe for concurrent use.
type Network struct {
	plan     *plan.Plan
	endToEnd bool
	stations []station
	held     int // in all buffers
	tally    *engine.Tally
	ends     *Ends
}

// station is a queue's buffer with its random streams and its counts.
type station struct {
	buffer                   *queues.Buffer
	victimFamily, nextFamily stream.Family
	victims, next            stream.Stream
	levels                   []Levels // by engine.Slot; nil if the area is all that is needed
	runs                     *lossRuns
}

// VictimStreams returns the streams from which a queue chooses among victims.
func VictimStreams(seed uint64, q *plan.Queue) stream.Family {
	return stream.Named(seed, q.Place()+"/victim")
}

// New returns the network of a plan under a seed. Call Reset before using it.
func New(p *plan.Plan, seed uint64) *Network {
	n := &Network{plan: p, endToEnd: p.EndToEnd(), stations: make([]station, len(p.Queues)), ends: NewEnds(p)}
	for i := range n.stations {
		s, q := &n.stations[i], &p.Queues[i]
		s.victimFamily, s.nextFamily = VictimStreams(seed, q), stream.Named(seed, q.Place()+"/next")
		s.buffer = queues.NewBuffer(q.Rule, q.Service, s.victims.Below)
		if NeedsLevels(&p.Measure) {
			s.levels = make([]Levels, len(p.ClassNames)+1)
		}
		if p.Measure.LossBurst {
			s.runs = newLossRuns(p.Classes())
		}
	}
	return n
}

// Reset starts a replication at time 0, with each buffer at its start content.
// Until the next Begin, all that happens is counted into scratch.
func (n *Network) Reset(replication int, scratch *engine.Tally) error {
	if err := CheckStart(n.plan); err != nil {
		return err
	}
	n.held = 0
	for i := range n.stations {
		s := &n.stations[i]
		s.victims, s.next = s.victimFamily.Replication(replication), s.nextFamily.Replication(replication)
		s.buffer.Clear()
		if s.runs != nil {
			s.runs.reset()
		}
		content := int(n.plan.Queues[i].StartContent)
		n.held += content
		c := queues.Cell{Class: int32(n.plan.Classes() - 1), Source: NoSource, Hop: int32(i)}
		for range content {
			if s.runs != nil {
				c.Tag = s.runs.arrive(c.Class)
			}
			s.buffer.Put(c)
		}
	}
	n.Begin(scratch)
	return nil
}

// CheckStart refuses start contents of more than MaxHeld cells together.
func CheckStart(p *plan.Plan) error {
	held := 0.0
	for q := range p.Queues {
		if held += p.Queues[q].StartContent; held > MaxHeld {
			return bad.Key(p.Queues[q].Place()+".start_content", fmt.Sprintf("brings the cells in all buffers over %d; start with fewer", MaxHeld))
		}
	}
	return nil
}

// Buffer returns the buffer of queue q, to look at and to Begin a service in.
func (n *Network) Buffer(q int) *queues.Buffer { return n.stations[q].buffer }

// Emit counts and returns a new cell of a source, which must be offered next.
func (n *Network) Emit(source, class int, now float64) queues.Cell {
	n.tally.Sources[source][class].Offered++
	return queues.Cell{Born: now, Class: int32(class), Source: int32(source), Hop: int32(n.plan.Sources[source].Hop)}
}

// QueueOf returns the queue that c is at, or is bound for.
func (n *Network) QueueOf(c queues.Cell) int { return n.plan.Hops[c.Hop].Queue }

// Offer offers c to the queue that it is bound for. It fails only beyond MaxHeld.
func (n *Network) Offer(c queues.Cell, now float64) error {
	q := n.QueueOf(c)
	s, counts := &n.stations[q], n.tally.Queues[q]
	counts[c.Class].Offered++
	c.Arrived = now
	if s.runs != nil {
		c.Tag = s.runs.arrive(c.Class)
	}
	lost, wasLost := s.buffer.Offer(c)
	if !wasLost {
		if n.held++; n.held > MaxHeld {
			return n.overflow()
		}
		return nil
	}
	counts[lost.Class].Lost++
	if s.runs != nil {
		ofClass, ofAll := s.runs.settle(lost.Tag, lost.Class, wasLost)
		counts[lost.Class].LossRuns += ofClass
		if all := len(counts) - 1; all > 0 {
			counts[all].LossRuns += ofAll
		}
	}
	if n.endToEnd && lost.Source != NoSource {
		n.tally.Sources[lost.Source][lost.Class].Lost++
		n.ends.At(int(lost.Hop), int(lost.Class)).Lost++
	}
	return nil
}

func (n *Network) overflow() error {
	fullest := 0
	for q := range n.stations {
		if n.Buffer(q).Len() > n.Buffer(fullest).Len() {
			fullest = q
		}
	}
	return Overflow(&n.plan.Queues[fullest])
}

// Overflow returns the error of a run whose buffers pass MaxHeld cells, q being the fullest.
func Overflow(q *plan.Queue) error {
	return bad.Key(q.Place()+".capacity", fmt.Sprintf(
		"the buffers grew beyond %d cells, most of them in %s; give it a smaller capacity, lower the load or raise the rate", MaxHeld, q.Place()))
}

// Depart ends the service of c, which its buffer's Begin returned, and routes it.
// If onward, the cell returned must be offered next; otherwise it has left the network.
func (n *Network) Depart(c queues.Cell, now float64) (next queues.Cell, onward bool) {
	hop := &n.plan.Hops[c.Hop]
	return n.DepartBy(c, now, drawBranch(hop, &n.stations[hop.Queue].next))
}

// DepartBy is Depart for a caller that has drawn the branch of the queue's random
// routing. A cell on a fixed route ignores it.
func (n *Network) DepartBy(c queues.Cell, now float64, branch int) (next queues.Cell, onward bool) {
	hop := &n.plan.Hops[c.Hop]
	s := &n.stations[hop.Queue]
	s.buffer.Finish()
	n.held--
	if s.runs != nil {
		s.runs.settle(c.Tag, c.Class, false)
	}
	AddServed(n.plan, &n.tally.Queues[hop.Queue][c.Class], now-c.Arrived, 1)
	if to := hop.Next[min(branch, len(hop.Next)-1)].Hop; to >= 0 {
		c.Hop = int32(to)
		return c, true
	}
	if n.endToEnd && c.Source != NoSource {
		bySource, byHop := &n.tally.Sources[c.Source][c.Class], n.ends.At(int(c.Hop), int(c.Class))
		bySource.Served++
		bySource.Delay += now - c.Born
		byHop.Served++
		byHop.Delay += now - c.Born
	}
	return c, false
}

// drawBranch draws only if there is a choice.
func drawBranch(hop *plan.Hop, random *stream.Stream) int {
	last := len(hop.Next) - 1
	if last > 0 {
		u := random.Float64()
		for i, branch := range hop.Next[:last] {
			if u -= branch.Chance; u < 0 {
				return i
			}
		}
	}
	return last
}
