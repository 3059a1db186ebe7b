// Package counted is the fastest path of the slotted engine. It fits when cells
// need not be told apart: one class, no measure of single cells, and routes that
// do not depend on where a cell came from. A queue is then just its content, and
// vector code advances 32 replications with each instruction.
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
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// narrow bounds the contents, and the rates, that vector code is trusted with.
const narrow = kernel.Limit / 2

// Features lists what this path supports. With one class, the orders of service and the push-out rules are all alike.
var Features = plan.Features{
	plan.SlottedTime, plan.LongRun, plan.Transient, plan.Network, plan.CutThrough, plan.Priority, plan.Replay,
	plan.Generated,
	plan.ContentMeasures, plan.PointMasses, plan.ActiveCopies, plan.Paths, plan.EndToEnd,
}.With(plan.PlainBuffer, plan.PushOuts, plan.MarkovCells)

// Layout is what the groups of a network share.
type Layout struct {
	Block int // slots of one Advance

	network *traffic.Network
	plan    *plan.Plan
	next    [][]int // [queue][branch]: the queue that it leads to, or -1
	// byLevel says that the content's measures come from the time at each level, and not from comparing rows.
	byLevel bool
}

// NewLayout returns the layout of a network, or nil if this path does not fit it.
func NewLayout(n *traffic.Network) *Layout {
	p, m := n.Plan, &n.Plan.Measure
	// One source's cells at one queue are that queue's cells, so following them takes no work.
	alone := len(p.Queues) == 1 && len(p.Sources) == 1 && p.Queues[0].StartContent == 0
	if Features.CheckMeasured(p) != nil || p.EndToEnd() && !alone {
		return nil
	}
	for q := range p.Queues {
		if queue := &p.Queues[q]; queue.Rate >= narrow || floats.Sum(queue.Load) >= narrow {
			return nil
		}
	}
	next := commonBranches(p)
	if next == nil {
		return nil
	}
	const (
		longestBlock = 128     // three blocks of rows fit in the first-level cache
		work         = 1 << 18 // keeps a block to some milliseconds
		manyTails    = 16
	)
	return &Layout{
		Block: max(min(longestBlock, int(work/n.Cost())), 1), network: n, plan: p, next: next,
		byLevel: len(m.Moment)+len(m.Pmf) > 0 || len(m.Tail) > manyTails,
	}
}

// MostlyAcross reports whether most of the work is done for all lanes at once.
func (l *Layout) MostlyAcross() bool { return !l.byLevel && l.network.AllWalk() }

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
