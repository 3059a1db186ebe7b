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

// Switching lists what a Network adds to that in either kind of time.
var Switching = plan.Features{
	plan.DRR, plan.WFQ, plan.EarlyDrop, plan.AveragedDrop, plan.Cycles, plan.Latency,
	plan.QueueCopies, plan.ScatterPackets, plan.ScatterBursts, plan.HotSpot, plan.FanIn,
	plan.Pooled, plan.ReservedRoom, plan.DynamicThreshold, plan.LongestPushOut, plan.OwnPoolRule,
}

// Packets lists what an engine in continuous time supports by driving [Servers] and an [Emitter].
var Packets = plan.Features{
	plan.Sizes, plan.Policing, plan.RoomBySize, plan.PoolBySize, plan.Overhead, plan.RatePerPacket, plan.ServiceLaw,
	plan.SeveralServers, plan.InfiniteServers, plan.Preemption, plan.Shaping,
}

// Measures lists what an engine can measure by driving a Network.
var Measures = plan.Features{
	plan.PointMasses, plan.Periods, plan.RunLengths, plan.SeenOnArrival, plan.JointActive,
	plan.JourneyDelays, plan.JourneyRuns, plan.ServerTimes,
}.With(plan.CellMeasures)

// MaxHeld is the most cells that the buffers may hold together. It stops an
// unlimited buffer that grows without end before memory runs out.
const MaxHeld = 20_000_000

// NoSource is the source of the cells of a start content.
const NoSource = -1

// Network is the buffers of one replication. It is not safe for concurrent use.
//
// It has a station for each copy of each queue, numbered from the queue's First on.
type Network struct {
	// BeforePushOut, if set, is told of a station that is about to lose a cell to its pool.
	BeforePushOut func(station int)

	plan     *plan.Plan
	ledger   *Ledger
	still    *Ledger // for snapshots
	stations []station
	pools    []pool
	held     int // in all buffers
	tally    *engine.Tally
	runs     *follower // nil unless runs of losses are counted
	// follows says that something is counted as each cell is offered, and watches as each content is observed.
	follows, watches bool

	path              *path // nil unless one is followed
	observed, stopped bool
}

// station is a queue's station with its random streams.
type station struct {
	*queues.Station
	queue, number            int   // which copy of the queue it is
	pool                     *pool // or nil
	victimFamily, nextFamily stream.Family
	victims, next            stream.Stream
	periods                  []engine.Period // by engine.Slot; nil unless they are counted
	watching                 []*engine.Sight // one for each cell that waits to see the end of this slot
}

type pool struct {
	*queues.PoolState
	stations []int // by member
}

// Transit is a cell on its way to a station.
type Transit struct {
	Cell queues.Cell
	To   int
}

// VictimStreams returns the streams from which a queue chooses among victims.
func VictimStreams(seed uint64, q *plan.Queue) stream.Family {
	return stream.Named(seed, q.Place()+"/victim")
}

// RoutingStreams returns the streams from which a queue chooses the way on.
func RoutingStreams(seed uint64, q *plan.Queue) stream.Family {
	return stream.Named(seed, q.Place()+"/next")
}

// New returns the network of a plan under a seed. Call Reset before using it.
func New(p *plan.Plan, seed uint64) *Network {
	n := &Network{plan: p, ledger: NewLedger(p), still: newDirectLedger(p), stations: make([]station, p.Stations())}
	n.pools = make([]pool, len(p.Pools))
	for i := range n.pools {
		shared := &n.pools[i]
		shared.PoolState = queues.NewPoolState(&p.Pools[i].Pool, p.ClassNames)
		shared.BeforePushOut = func(member int) {
			if n.BeforePushOut != nil {
				n.BeforePushOut(shared.stations[member])
			}
		}
	}
	for q := range p.Queues {
		n.addStations(q, seed)
	}
	if p.Measure.NeedsRuns() {
		n.runs = newFollower(p)
	}
	n.follows = p.Measure.OnArrival || p.Measure.NeedsRuns()
	n.watches = p.Measure.OnArrival || p.Measure.NeedsPeriods()
	return n
}

func (n *Network) addStations(q int, seed uint64) {
	p, queue := n.plan, &n.plan.Queues[q]
	rules := queue.Rules(p.ClassNames)
	first := station{queue: q, victimFamily: VictimStreams(seed, queue), nextFamily: RoutingStreams(seed, queue)}
	if queue.Pool != "" {
		first.pool = &n.pools[queue.InPool]
		rules.Pool = first.pool.PoolState
	}
	for number := range queue.Count {
		s := &n.stations[queue.First+number]
		*s = first
		s.number = number
		s.Station = queues.NewStation(rules, &s.victims)
		if s.pool != nil {
			s.pool.stations = append(s.pool.stations, queue.First+number)
		}
		if p.Measure.NeedsPeriods() {
			s.periods = make([]engine.Period, len(p.ClassNames)+1)
		}
	}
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
		own := stream.OfCopy(replication, s.number)
		s.victims, s.next = s.victimFamily.Replication(own), s.nextFamily.Replication(own)
		s.Clear()
		clear(s.periods)
		s.watching = s.watching[:0]
		if n.plan.Queues[s.queue].StartContent == 0 {
			continue
		}
		content, size := n.plan.Queues[s.queue].Start()
		n.held += int(content)
		c := queues.Cell{Size: size, Class: int32(n.plan.Classes() - 1), Source: NoSource, Hop: int32(s.queue)}
		for range int(content) {
			if n.runs != nil {
				c.Tag = fresh
				n.runs.arrive(s, &c)
			}
			if n.observed {
				n.path.name(&c)
			}
			s.Put(&c)
			if n.observed {
				n.tell(engine.Arrived, s, &c, 0)
			}
		}
	}
	n.Begin(scratch)
	return nil
}

// CheckStart refuses start contents of more than MaxHeld cells together.
func CheckStart(p *plan.Plan) error {
	held := 0.0
	for q := range p.Queues {
		packets, _ := p.Queues[q].Start()
		held += packets * float64(p.Queues[q].Count)
		if held > MaxHeld {
			return bad.Key(
				p.Queues[q].Place()+".start_content",
				fmt.Sprintf("brings the cells in all buffers over %d; start with fewer", MaxHeld),
			)
		}
	}
	return nil
}

// Station returns a station, to look at and to serve.
func (n *Network) Station(at int) *queues.Station { return n.stations[at].Station }

// Emit makes c a new cell of a source, and counts it. It must be offered or dropped next.
func (n *Network) Emit(c *queues.Cell, source, class int, size, now float64) {
	c.Born = now // field by field: copying a cell just built would stall the processor
	c.Size = size
	c.Work = 0
	c.Left = 0
	c.Class = int32(class)
	c.Source = int32(source)
	c.Hop = int32(n.plan.Sources[source].Hop)
	c.Tag = fresh
	n.ledger.Emitted(c)
	if n.observed {
		n.path.name(c)
	}
}

// Drop counts a new cell that a policer keeps from a station.
func (n *Network) Drop(at int, c *queues.Cell) {
	n.ledger.LostOnItsWay(c)
	if n.observed {
		c.Arrived = c.Born
		n.tell(engine.Policed, &n.stations[at], c, c.Born)
	}
	if n.runs != nil {
		n.runs.enter(&n.stations[at], c)
		n.runs.exit(c, true, n.tally)
	}
}

// Offer offers c to a station of the queue that it is bound for. It fails
// beyond MaxHeld, and once a rule has broken its contract.
func (n *Network) Offer(at int, c *queues.Cell, now float64) error {
	s := &n.stations[at]
	n.ledger.Offered(s.queue, c)
	c.Arrived = now
	if n.follows {
		n.follow(s, c)
	}
	victims, joined := s.Offer(c)
	if n.observed {
		n.tellOffer(s, c, victims, joined)
	}
	for i := range victims {
		n.held--
		n.lose(s, &victims[i])
	}
	for i := 0; s.pool != nil && i < len(s.pool.Victims()); i++ {
		victim := &s.pool.Victims()[i]
		n.held--
		n.lose(&n.stations[s.pool.stations[victim.Member]], &victim.Cell)
	}
	if joined {
		n.held++
	} else {
		n.lose(s, c)
	}
	switch {
	case n.held > MaxHeld:
		return n.overflow()
	case s.Err() != nil:
		return bad.Key(n.plan.Queues[s.queue].Place(), s.Err().Error())
	}
	return nil
}

// follow takes note of a cell that is about to be offered to a station.
func (n *Network) follow(s *station, c *queues.Cell) {
	if n.plan.Measure.OnArrival {
		n.see(s, c)
	}
	if n.runs != nil {
		n.runs.arrive(s, c)
	} else {
		c.Tag = 0 // no longer fresh
	}
}

func (n *Network) lose(s *station, c *queues.Cell) {
	n.ledger.Lost(s.queue, c)
	if n.runs != nil {
		n.runs.leave(s, c, true, n.tally)
	}
}

func (n *Network) overflow() error {
	fullest := 0
	for q := range n.stations {
		if n.Station(q).Len() > n.Station(fullest).Len() {
			fullest = q
		}
	}
	return Overflow(&n.plan.Queues[n.stations[fullest].queue])
}

// Overflow returns the error of a run whose buffers pass MaxHeld cells, q being the fullest.
func Overflow(q *plan.Queue) error {
	return bad.Key(q.Place()+".capacity", fmt.Sprintf(
		"the buffers grew beyond %d cells, most of them in %s; give it a smaller capacity, lower the load or raise the rate",
		MaxHeld, q.Place(),
	))
}

// Depart routes a cell that a station has served. It returns the station that the cell
// must be offered to, once its latency has passed, or -1 if it has left the network.
func (n *Network) Depart(at int, c *queues.Cell, now float64) (to int) {
	return n.DepartBy(at, c, now, DrawBranch(n.plan.Hops[c.Hop].Next, &n.stations[at].next))
}

// DepartBy is Depart for a caller that has drawn the branch of the queue's random
// routing. A cell on a fixed route ignores it.
func (n *Network) DepartBy(at int, c *queues.Cell, now float64, branch int) (to int) {
	s, next := &n.stations[at], n.plan.Hops[c.Hop].Next
	n.held--
	hop := next[min(branch, len(next)-1)].Hop
	if n.runs != nil && hop >= 0 {
		n.runs.pass(s, c, n.tally)
	} else if n.runs != nil {
		n.runs.leave(s, c, false, n.tally)
	}
	n.ledger.Served(s.queue, c, now, hop >= 0)
	if n.path != nil {
		n.noteServed(s, c, now, hop >= 0)
	}
	c.Hop = int32(hop)
	if hop < 0 {
		return -1
	}
	return NextStation(&n.plan.Queues[s.queue], s.number, &n.plan.Queues[n.plan.Hops[hop].Queue], &s.next)
}

// NextStation returns the station of a queue that a cell goes to from a numbered copy of another.
func NextStation(from *plan.Queue, number int, to *plan.Queue, random *stream.Stream) int {
	switch to.Count {
	case from.Count:
		return to.First + number
	case 1:
		return to.First
	}
	return to.First + random.Below(to.Count)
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
