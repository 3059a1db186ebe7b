// Package cells follows single cells through the stations of a plan, and keeps
// their statistics. The slotted and the continuous engine decide when things happen;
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

// Features lists what an engine supports by driving stations with Markov sources.
// A rule that is added to the station goes here, and to no fast path.
var Features = plan.Features{plan.Network, plan.SeveralClasses, plan.Priority}.With(
	plan.PlainBuffer, plan.PushOuts, plan.ClassLimits, plan.OwnRules, plan.MarkovCells)

// Measures lists what an engine can measure by driving a Network.
var Measures = plan.Features{
	plan.PointMasses, plan.Periods, plan.RunLengths, plan.SeenOnArrival, plan.JointActive,
	plan.JourneyDelays, plan.JourneyRuns,
}.With(plan.CellMeasures)

// MaxHeld is the most cells that the buffers may hold together. It stops an
// unlimited buffer that grows without end before memory runs out.
const MaxHeld = 20_000_000

// NoSource is the source of the cells of a start content.
const NoSource = -1

// Network is the buffers of one replication. It is not safe for concurrent use.
type Network struct {
	plan     *plan.Plan
	ledger   *Ledger
	stations []station
	held     int // in all buffers
	tally    *engine.Tally
	runs     *follower // nil unless runs of losses are counted
	// follows says that something is counted as each cell is offered, and watches as each content is observed.
	follows, watches bool
}

// station is a queue's station with its random streams.
type station struct {
	*queues.Station
	victimFamily, nextFamily stream.Family
	victims, next            stream.Stream
	periods                  []engine.Period // by engine.Slot; nil unless they are counted
	watching                 []*engine.Sight // one for each cell that waits to see the end of this slot
}

// VictimStreams returns the streams from which a queue chooses among victims.
func VictimStreams(seed uint64, q *plan.Queue) stream.Family {
	return stream.Named(seed, q.Place()+"/victim")
}

// New returns the network of a plan under a seed. Call Reset before using it.
func New(p *plan.Plan, seed uint64) *Network {
	n := &Network{plan: p, ledger: NewLedger(p), stations: make([]station, len(p.Queues))}
	for i := range n.stations {
		s, q := &n.stations[i], &p.Queues[i]
		s.victimFamily, s.nextFamily = VictimStreams(seed, q), stream.Named(seed, q.Place()+"/next")
		s.Station = queues.NewStation(q.Rules(p.ClassNames), &s.victims)
		if p.Measure.NeedsPeriods() {
			s.periods = make([]engine.Period, len(p.ClassNames)+1)
		}
	}
	if p.Measure.NeedsRuns() {
		n.runs = newFollower(p)
	}
	n.follows = p.Measure.OnArrival || p.Measure.NeedsRuns()
	n.watches = p.Measure.OnArrival || p.Measure.NeedsPeriods()
	return n
}

// Reset starts a replication at time 0, with each buffer at its start content.
// Until the next Begin, all that happens is counted into scratch.
func (n *Network) Reset(replication int, scratch *engine.Tally) error {
	if err := CheckStart(n.plan); err != nil {
		return err
	}
	n.held = 0
	if n.runs != nil {
		n.runs.reset()
	}
	for i := range n.stations {
		s := &n.stations[i]
		s.victims, s.next = s.victimFamily.Replication(replication), s.nextFamily.Replication(replication)
		s.Clear()
		clear(s.periods)
		s.watching = s.watching[:0]
		content := int(n.plan.Queues[i].StartContent)
		n.held += content
		c := queues.Cell{Size: 1, Class: int32(n.plan.Classes() - 1), Source: NoSource, Hop: int32(i)}
		for range content {
			if n.runs != nil {
				c.Tag = fresh
				n.runs.arrive(i, &c)
			}
			s.Put(&c)
		}
	}
	n.Begin(scratch)
	return nil
}

// CheckStart refuses start contents of more than MaxHeld cells together.
func CheckStart(p *plan.Plan) error {
	held := 0.0
	for q := range p.Queues {
		held += p.Queues[q].StartContent
		if held > MaxHeld {
			return bad.Key(
				p.Queues[q].Place()+".start_content",
				fmt.Sprintf("brings the cells in all buffers over %d; start with fewer", MaxHeld),
			)
		}
	}
	return nil
}

// Station returns the station of queue q, to look at and to serve.
func (n *Network) Station(q int) *queues.Station { return n.stations[q].Station }

// Emit counts and returns a new cell of a source, which must be offered next.
func (n *Network) Emit(source, class int, now float64) queues.Cell {
	hop := int32(n.plan.Sources[source].Hop)
	c := queues.Cell{Born: now, Size: 1, Class: int32(class), Source: int32(source), Hop: hop, Tag: fresh}
	n.ledger.Emitted(&c)
	return c
}

// QueueOf returns the queue that c is at, or is bound for.
func (n *Network) QueueOf(c *queues.Cell) int { return n.plan.Hops[c.Hop].Queue }

// Offer offers c to the queue that it is bound for. It fails beyond MaxHeld, and once a rule has broken its contract.
func (n *Network) Offer(c *queues.Cell, now float64) error {
	q := n.QueueOf(c)
	s := &n.stations[q]
	n.ledger.Offered(q, c)
	c.Arrived = now
	if n.follows {
		n.follow(q, c)
	}
	victims, joined := s.Offer(c)
	for i := range victims {
		n.held--
		n.lose(q, &victims[i])
	}
	if joined {
		n.held++
	} else {
		n.lose(q, c)
	}
	switch {
	case n.held > MaxHeld:
		return n.overflow()
	case s.Err() != nil:
		return bad.Key(n.plan.Queues[q].Place(), s.Err().Error())
	}
	return nil
}

// follow takes note of a cell that is about to be offered to queue q.
func (n *Network) follow(q int, c *queues.Cell) {
	if n.plan.Measure.OnArrival {
		n.see(q, c)
	}
	if n.runs != nil {
		n.runs.arrive(q, c)
	} else {
		c.Tag = 0 // no longer fresh
	}
}

func (n *Network) lose(q int, c *queues.Cell) {
	n.ledger.Lost(q, c)
	if n.runs != nil {
		n.runs.leave(q, c, true, n.tally)
	}
}

func (n *Network) overflow() error {
	fullest := 0
	for q := range n.stations {
		if n.Station(q).Len() > n.Station(fullest).Len() {
			fullest = q
		}
	}
	return Overflow(&n.plan.Queues[fullest])
}

// Overflow returns the error of a run whose buffers pass MaxHeld cells, q being the fullest.
func Overflow(q *plan.Queue) error {
	return bad.Key(q.Place()+".capacity", fmt.Sprintf(
		"the buffers grew beyond %d cells, most of them in %s; give it a smaller capacity, lower the load or raise the rate",
		MaxHeld, q.Place(),
	))
}

// Depart routes a cell that its station has served. If it goes onward, it must be
// offered next; otherwise it has left the network.
func (n *Network) Depart(c *queues.Cell, now float64) (onward bool) {
	hop := &n.plan.Hops[c.Hop]
	return n.DepartBy(c, now, DrawBranch(hop.Next, &n.stations[hop.Queue].next))
}

// DepartBy is Depart for a caller that has drawn the branch of the queue's random
// routing. A cell on a fixed route ignores it.
func (n *Network) DepartBy(c *queues.Cell, now float64, branch int) (onward bool) {
	hop := &n.plan.Hops[c.Hop]
	n.held--
	to := hop.Next[min(branch, len(hop.Next)-1)].Hop
	if n.runs != nil && to >= 0 {
		n.runs.pass(hop.Queue, c, n.tally)
	} else if n.runs != nil {
		n.runs.leave(hop.Queue, c, false, n.tally)
	}
	n.ledger.Served(hop.Queue, c, now, to >= 0)
	c.Hop = int32(to)
	return to >= 0
}

// DrawBranch draws one of the ways on from a hop, if there is a choice.
func DrawBranch(next []plan.Branch, random *stream.Stream) int {
	last := len(next) - 1
	if last > 0 {
		u := random.Float64()
		for i, branch := range next[:last] {
			u -= branch.Probability
			if u < 0 {
				return i
			}
		}
	}
	return last
}
