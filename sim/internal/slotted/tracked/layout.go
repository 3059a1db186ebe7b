// Package tracked is the path of the slotted engine that follows single cells
// quickly: for classes, push-out, results by source or path, and measures of delay.
//
// It takes one queue of one replication through a block of slots at a time, in
// short loops over cells that seldom branch:
//
//  1. The block's arrivals are put at the end of the queue's line, in their order.
//  2. Admission skips through those that are sure to fit. For any other, service
//     catches up and policies.Admission decides; a lost cell is marked where it stands.
//  3. Service gives each cell that is left its turn. A cell that is pushed out
//     never takes one, so service simply passes over the lost.
//
// Time is counted in turns: a server of rate r has turns t·r to t·r + r − 1 in slot t.
package tracked

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// A cell in a line is a byte: the number of its flow at that queue, or kernel.Lost, or gone.
const (
	gone     = kernel.Lost - 1 // served out of order
	maxFlows = gone
	noClass  = 0xff
	byteSize = 256
)

const (
	longestBlock = 1024
	// fastest bounds rates and loads, so that a block has few turns beside maxTurns.
	fastest = 1 << 12
	// maxTurns bounds how far the turns in a line may lie from its epoch.
	maxTurns = 1 << 29
)

// Features lists what this path supports.
var Features = plan.Features{
	plan.SlottedTime,
	plan.LongRun,
	plan.Transient,
	plan.Network,
	plan.SeveralClasses,
	plan.CutThrough,
	plan.Priority,
	plan.Replay,
	plan.Generated,
	plan.PointMasses,
	plan.JourneyDelays,
}.With(plan.PlainBuffer, plan.PushOuts, plan.ClassLimits, plan.MarkovCells, plan.CellMeasures)

// flow is all that tells the cells at a queue apart, but for their times.
type flow struct {
	hop, class int
	source     int // if its cells come straight from it; else cells.NoSource
}

// onward is where a served cell goes.
type onward struct {
	queue int32 // the number of queues, to leave
	flow  uint8 // at that queue, or at the one left
}

// feed is a feed of a source at the queue that it enters.
type feed struct {
	*traffic.Feed
	index  int // among the feeds of all sources
	source int
	base   int // its flows are base + class
}

// station is what the lanes share about a queue.
type station struct {
	*plan.Queue
	index      int
	rate, gate int32 // a cell that comes in slot t may have the turns from (t + gate)·rate on
	flows      []flow
	numbers    map[flow]int
	classOf    [byteSize]uint8
	startFlow  uint8
	feeds      []feed
	branches   int
	next       []onward        // [flow·branches + branch]
	firstNext  [byteSize]uint8 // by flow: the flow that its first branch leads to
	soleNext   int32           // the queue of all of next, or -1

	oneFeed  bool
	priority bool
	forwards bool // cells go on to other queues

	quiet, credit *pass  // credit is nil unless there are limits on what classes hold
	limits        uint64 // see watchLimits
	calm          int32  // below this content, the quiet pass is likely to last longer

	orders, victims stream.Family
}

// Layout is what the groups of a network share.
type Layout struct {
	Lanes int // replications in a group
	Block int // slots of one Advance

	network  *traffic.Network
	plan     *plan.Plan
	stations []station
	light    []bool // by feed: its batches are mostly small
	classes  int
	follows  bool // cells carry their origin
	contents bool // the content of each class is needed in each slot
}

// NewLayout returns the layout of a network, or nil if this path does not fit it.
func NewLayout(n *traffic.Network) *Layout {
	p := n.Plan
	if Features.CheckMeasured(p) != nil {
		return nil
	}
	l := &Layout{
		network:  n,
		plan:     p,
		classes:  p.Classes(),
		stations: make([]station, len(p.Queues)),
		follows: p.EndToEnd() &&
			len(p.Queues) > 1,
		contents: !p.Transient() && (cells.NeedsLevels(&p.Measure) || p.Measure.CrossMoment),
	}
	for q := range l.stations {
		if p.Queues[q].Rate > fastest || floats.Sum(p.Queues[q].Load) > fastest {
			return nil
		}
		l.setStation(q)
	}
	for source := range p.Sources {
		l.enter(source)
	}
	for q := range l.stations {
		if !l.link(&l.stations[q]) {
			return nil
		}
	}
	l.setSizes()
	return l
}

// MostlyAcross reports whether drawing, which is done for all lanes at once, is much of the work.
func (l *Layout) MostlyAcross() bool {
	s := &l.stations[0]
	simple := len(l.stations) == 1 && s.oneFeed && s.rate == 1 && !s.priority && !l.contents &&
		!cells.NeedsDelays(&l.plan.Measure)
	return l.network.AllWalk() && simple
}

func (l *Layout) setStation(q int) {
	queue := &l.plan.Queues[q]
	s := station{
		Queue: queue, index: q, rate: int32(queue.Rate), numbers: map[flow]int{}, branches: len(l.plan.Hops[q].Next),
		oneFeed: l.network.OneFeed(q), priority: queue.Service == policies.Priority && l.plan.Classes() > 1,
		orders: l.network.OrderStreams(q), victims: cells.VictimStreams(l.network.Seed, queue),
	}
	s.classOf[gone], s.classOf[kernel.Lost] = noClass, noClass
	if queue.Timing == queues.Gated {
		s.gate = 1
	}
	if queue.StartContent > 0 {
		s.startFlow = uint8(s.number(flow{q, l.plan.Classes() - 1, cells.NoSource}))
	}
	l.stations[q] = s
}

// slots returns the whole slots in so many turns.
func (s *station) slots(turns int32) int32 {
	if s.rate == 1 {
		return turns
	}
	return turns / s.rate
}

// number returns the number of a flow, which it adds if it is new.
func (s *station) number(f flow) int {
	n, known := s.numbers[f]
	if !known {
		n = len(s.flows)
		s.numbers[f], s.flows = n, append(s.flows, f)
		s.classOf[uint8(n)] = uint8(f.class)
	}
	return n
}

// enter gives a source a range of flows, one for each class from its highest to its lowest.
func (l *Layout) enter(source int) {
	hop, feeds := l.plan.Sources[source].Hop, l.network.Sources[source].Feeds
	s := &l.stations[l.plan.Hops[hop].Queue]
	highest, lowest := feeds[0].Highest, feeds[0].Lowest
	for _, f := range feeds {
		highest, lowest = min(highest, f.Highest), max(lowest, f.Lowest)
	}
	for i := range feeds {
		s.feeds = append(s.feeds, feed{&feeds[i], len(l.light), source, len(s.flows) - highest})
		l.light = append(l.light, floats.Sum(l.plan.Sources[source].Load) < kernel.Stride/4)
	}
	for class := highest; class <= lowest; class++ {
		s.number(flow{hop, class, source})
	}
}

// link finds the flows that those of s become, and reports whether s has few enough.
func (l *Layout) link(s *station) bool {
	if len(s.flows) > maxFlows {
		return false
	}
	for number, f := range s.flows {
		branches := l.plan.Hops[f.hop].Next
		for branch := range s.branches {
			to := onward{int32(len(l.stations)), uint8(number)}
			if hop := branches[min(branch, len(branches)-1)].Hop; hop >= 0 {
				q := l.plan.Hops[hop].Queue
				to = onward{int32(q), uint8(l.stations[q].number(flow{hop, f.class, cells.NoSource}))}
				s.forwards = true
			}
			s.next = append(s.next, to)
		}
		s.firstNext[number] = s.next[number*s.branches].flow
	}
	s.soleNext = -1
	if len(s.next) > 0 && !slices.ContainsFunc(s.next, func(to onward) bool { return to.queue != s.next[0].queue }) {
		s.soleNext = s.next[0].queue
	}
	s.quiet = newQuietPass(s)
	if s.Sharing != policies.Complete && s.Sharing != policies.Partial {
		s.credit, s.calm = newCreditPass(s), s.quiet.lowestBar-s.quiet.lowestBar/8-2*kernel.Stride
		s.limits = watchLimits(s)
	}
	return true
}

// setSizes takes as long a block, and then as many lanes, as fit in some megabytes.
func (l *Layout) setSizes() {
	const (
		least, perQueue, most = 12 << 20, 48 << 10, 64 << 20 // bytes in all
		perLine, perFlow      = 2048, 48
		perCell, perRow       = 16, 96
		shortest              = 128
		work                  = 1 << 19 // keeps a block of all lanes to a small part of a second
	)
	perLane, rows := perFlow*len(l.plan.Sources)*l.classes, len(l.light)
	for q := range l.stations {
		perLane += perLine + perFlow*len(l.stations[q].flows)
		if l.network.Routes[q] != nil {
			rows += int(l.stations[q].rate)
		}
	}
	tooLarge := func() bool {
		size := l.Lanes*perLane + l.Block*(rows*perRow+int(perCell*l.network.Load()))
		return size > min(least+perQueue*len(l.stations), most)
	}
	l.Lanes, l.Block = kernel.Lanes, longestBlock
	for l.Block > 1 && float64(l.Block)*(l.network.Cost()+l.network.Load()) > work || l.Block > shortest && tooLarge() {
		l.Block /= 2
	}
	for tooLarge() && l.Lanes > 1 {
		l.Lanes /= 2
	}
}
