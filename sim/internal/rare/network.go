package rare

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
)

// network is the part of a plan that bears on one target: its queue, which comes
// last, the queues upstream of it, and their sources.
type network struct {
	time    plan.Time
	metric  string
	x       float64
	class   int // or plan.All
	classes int // 1 if the target cannot tell them apart
	sources []*source
	phases  []phase // the states of all sources, one source after another
	queues  []queue
	hops    []hop
	moves   int // of all phases
	natural *law
	// load is what the target's class offers per unit time if that is known, and 0 if losses upstream thin it.
	load float64
}

type queue struct {
	rule                 policies.Admission
	capacity, rate, load float64
	cutThrough, priority bool
	pushOut              bool
	direct               bool    // it feeds the target's queue
	hop                  int     // one of its hops
	listed               bool    // its cells differ, so that a count does not describe them
	own                  uint    // a bit for the target's class, and for those that cannot make way for it
	reach                float64 // greatest chance that a cell here goes on to the target's queue
}

// hop is a plan.Hop, with all that cannot lead to the target's queue left out.
type hop struct {
	queue int
	next  []plan.Branch
	reach float64
}

func newNetwork(p *plan.Plan, t engine.Target) (*network, error) {
	n := &network{time: p.Time, metric: t.Metric, x: t.X, class: t.Class, classes: p.Classes()}
	own := &p.Queues[t.Queue]
	if t.Metric == plan.Loss && own.Lossless || t.Metric == plan.Full && own.Unlimited() || t.Metric == plan.Tail && t.X >= own.Capacity {
		return nil, unsupported("it is impossible")
	}
	if n.classes == 1 {
		n.class = plan.All
	}
	if t.Metric == plan.Loss && own.Unthinned {
		if n.load = floats.Sum(own.Load); n.class != plan.All {
			n.load = own.Load[n.class]
		}
	}
	hopAt := n.prune(p, t.Queue)
	if n.time == plan.Fluid && slices.ContainsFunc(n.queues, func(q queue) bool { return q.listed }) {
		return nil, unsupported("fluid on different routes shares a queue before " + own.Place() + "; route it by next alone")
	}
	n.mergeClasses()
	if q := n.last(); n.class != plan.All {
		if q.own = 1 << n.class; q.pushOut && n.metric == plan.Loss {
			q.own |= q.own - 1
		}
	}
	for i := range p.Sources {
		if s := &p.Sources[i]; hopAt[s.Hop] >= 0 && floats.Sum(s.Load) > 0 {
			if err := n.addSource(s, hopAt[s.Hop]); err != nil {
				return nil, err
			}
		}
	}
	if len(n.sources) == 0 || n.time == plan.Fluid && len(n.phases) == len(n.sources) {
		return nil, unsupported("no random traffic reaches " + own.Place())
	}
	n.natural = n.newLaw(nil, nil)
	return n, nil
}

// prune keeps the queues and hops that lead to the target's queue, and merges hops
// with the same future. It returns the new number of each of the plan's hops, or -1.
func (n *network) prune(p *plan.Plan, target int) []int {
	kept := make([]bool, target+1)
	kept[target] = true
	for q := target; q >= 0; q-- {
		for _, f := range p.Queues[q].Feeders {
			kept[f] = kept[f] || kept[q]
		}
	}
	var old []int
	for q := range kept {
		if given := &p.Queues[q]; kept[q] {
			old = append(old, q)
			n.queues = append(n.queues, queue{
				rule: given.Rule, capacity: given.Capacity, rate: given.Rate, load: floats.Sum(given.Load), hop: -1,
				cutThrough: given.Timing == queues.CutThrough, priority: given.Service == policies.Priority,
				pushOut: given.PushOut != nil, direct: slices.Contains(p.Queues[target].Feeders, q),
			})
		}
	}
	hopAt, byQueue, known := slices.Repeat([]int{-1}, len(p.Hops)), p.HopsByQueue(), map[string]int{}
	for i, q := range slices.Backward(old) {
		for _, h := range byQueue[q] {
			merged := hop{queue: i}
			for _, b := range p.Hops[h].Next {
				if b.Hop >= 0 && hopAt[b.Hop] >= 0 {
					merged.next = append(merged.next, plan.Branch{Hop: hopAt[b.Hop], Chance: b.Chance})
					merged.reach += b.Chance * n.hops[hopAt[b.Hop]].reach
				}
			}
			if q == target {
				merged.reach = 1
			}
			key := fmt.Sprint(i, merged.next)
			if _, ok := known[key]; !ok {
				known[key] = len(n.hops)
				at := &n.queues[i]
				at.listed, at.hop, at.reach = at.hop >= 0, len(n.hops), max(at.reach, merged.reach)
				n.hops = append(n.hops, merged)
			}
			hopAt[h] = known[key]
		}
	}
	return hopAt
}

// mergeClasses drops the classes if the target is a total that does not depend on them.
func (n *network) mergeClasses() {
	matter := n.class != plan.All || slices.ContainsFunc(n.queues, func(q queue) bool {
		return q.rule.Sharing != policies.Complete || q.listed && (q.pushOut || q.priority)
	})
	if !matter {
		n.classes = 1
	}
	for i := range n.queues {
		n.queues[i].listed = n.queues[i].listed || n.classes > 1
	}
}

// owns returns 1 for a cell of the queue's own classes, and else 0.
func (q *queue) owns(c cell) int { return int(q.own >> c.class() & 1) }

// last returns the target's queue.
func (n *network) last() *queue { return &n.queues[len(n.queues)-1] }

// counts reports whether the target counts a class.
func (n *network) counts(class int) bool { return n.class == plan.All || n.class == class }

// level returns the content that the target's queue must reach for the target to occur.
func (n *network) level() float64 {
	q := n.last()
	switch {
	case n.metric == plan.Tail && n.time == plan.Fluid:
		return n.x
	case n.metric == plan.Tail:
		return math.Floor(n.x) + 1
	case math.IsInf(q.capacity, 1):
		return float64(slices.Max(q.rule.Limits))
	}
	return q.capacity
}

// cost returns the work of a step, as a multiple of that in the smallest model.
func (n *network) cost() int {
	cost := 1 + (len(n.phases)+2*len(n.queues))/16
	for i, q := range n.queues {
		if n.time == plan.Slotted && (q.listed || i < len(n.queues)-1) { // its cells move one by one
			cost += int(q.load / 4)
		}
	}
	return cost
}
