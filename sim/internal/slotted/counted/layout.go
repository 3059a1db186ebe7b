// Package counted is the fastest path of the slotted engine. It fits when the
// contents do not depend on which cell is which: no limits by class, and routes that
// do not depend on where a cell came from. A queue is then just its content, and
// vector code advances 32 replications with each instruction. Where rows by source
// or class are wanted, a split works them out from each block of contents.
//
// Mean delay follows from the content. Over a stretch from time B to time E,
//
//	Σ delay = Σ content + ages(B) − ages(E),
//
// where ages(E) sums, over the cells held at E, the ends of slots that they have
// been held at. Service is in order of arrival, so of the Q(t) cells held at t,
// max(Q(t) − rate·(E − t), 0) are still held at E, and ages(E) is the sum of that
// over t ≤ E. E is known ahead, so no history is kept.
package counted

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// narrow bounds the contents, and the rates, that vector code is trusted with.
const narrow = kernel.Limit / 2

// longestBlock lets the rows of a block stay in the first-level cache.
const longestBlock = 128

// The state of more than manyQueues does not stay in the second-level cache. A longer block fetches it less often.
const manyQueues, networkBlock = 64, 512

// Features lists what this path supports without a split. With one class, the orders of service and the push-out rules are all alike.
var Features = plan.Features{
	plan.SlottedTime, plan.LongRun, plan.Transient, plan.Network, plan.CutThrough, plan.Priority, plan.Replay,
	plan.Generated,
	plan.ContentMeasures, plan.DelayMeasures, plan.PointMasses, plan.ActiveCopies, plan.Paths, plan.EndToEnd,
}.With(plan.PlainBuffer, plan.PushOuts, plan.MarkovCells)

// Layout is what the groups of a network share.
type Layout struct {
	Name  string
	Block int // slots of one Advance
	// Averages says that the rows of sources are means over the order of arrivals, and so not the plain path's.
	Averages bool

	newSplit func(*Group) split // or nil
	delays   bool               // their tails or quantiles are measured
	network  *traffic.Network
	plan     *plan.Plan
	next     [][]int // [queue][branch]: the queue that it leads to, or -1
	// byLevel says that the content's measures come from the time at each level, and not from comparing rows.
	byLevel bool
}

// NewLayout returns the layout of a network, or nil if this path does not fit it.
func NewLayout(n *traffic.Network) *Layout {
	const (
		work      = 1 << 21 // keeps a block of all lanes to a small part of a second
		perCell   = 8
		manyTails = 16
	)
	p, m := n.Plan, &n.Plan.Measure
	for q := range p.Queues {
		if queue := &p.Queues[q]; queue.Rate >= narrow || floats.Sum(queue.Load) >= narrow {
			return nil
		}
	}
	l := &Layout{Name: "counted", Block: longestBlock, network: n, plan: p, delays: cells.NeedsDelays(m)}
	if !l.chooseSplit() {
		return nil
	}
	if len(p.Queues) > manyQueues && l.newSplit == nil {
		l.Block = networkBlock
	}
	cost := n.Cost()
	if l.newSplit != nil && !l.Averages {
		cost += perCell * n.Load()
	}
	for l.Block > 1 && float64(l.Block)*cost > work {
		l.Block /= 2
	}
	l.byLevel = l.delays || len(m.Moment)+len(m.Pmf) > 0 || len(m.Tail) > manyTails
	return l
}

// chooseSplit sets the way to the rows by source and class, and reports whether there is one.
func (l *Layout) chooseSplit() bool {
	p := l.plan
	supports := func(f plan.Features) bool { return f.CheckMeasured(p) == nil }
	if !supports(Features) && !supports(classFeatures) {
		return false
	}
	l.next = commonBranches(p)
	// One source's cells at one queue are that queue's cells, so following them takes no work.
	alone := len(p.Queues) == 1 && len(p.Sources) == 1 && p.Queues[0].StartContent == 0
	switch {
	case l.next == nil:
		return false
	case supports(Features) && (alone || !p.EndToEnd()):
	case supports(classFeatures) && p.Classes() == 2 && l.network.OneFeed(0):
		l.Name, l.newSplit = "classes", newClasses
	case supports(shareFeatures) && fitsRows(p):
		l.Name, l.Averages, l.newSplit = "shares", true, newShares
	case supports(tagFeatures):
		accounts := newAccounts(p)
		l.Name, l.Block, l.newSplit = "tags", tagBlock, func(g *Group) split { return newTags(g, accounts) }
		return accounts != nil
	default:
		return false
	}
	return true
}

// MostlyAcross reports whether most of the work is done for all lanes at once.
func (l *Layout) MostlyAcross() bool { return l.network.AllWalk() }

// commonBranches returns where each queue's branches lead, or nil if that is not the same for all its cells.
func commonBranches(p *plan.Plan) [][]int {
	used := make([]bool, len(p.Hops))
	for i := range p.Sources {
		used[p.Sources[i].Hop] = true
	}
	next := make([][]int, len(p.Queues))
	for q, hops := range p.HopsByQueue() {
		used[q] = used[q] || p.Queues[q].StartContent > 0
		for _, h := range hops {
			if !used[h] {
				continue
			}
			var queues []int
			for _, branch := range p.Hops[h].Next {
				to := -1
				if branch.Hop >= 0 {
					used[branch.Hop], to = true, p.Hops[branch.Hop].Queue
				}
				queues = append(queues, to)
			}
			if next[q] != nil && !slices.Equal(next[q], queues) {
				return nil
			}
			next[q] = queues
		}
	}
	return next
}
