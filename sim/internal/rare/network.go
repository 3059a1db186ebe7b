package rare

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
)

// network is the part of a plan that bears on one target: its queue, which comes
// last, the queues upstream of it, and their sources.
type network struct {
	target
	plan    *plan.Plan
	time    plan.Time
	classes int // 1 if the target cannot tell them apart
	sources []*source
	phases  []phase // the states of all sources, one source after another
	queues  []queue
	hops    []hop
	moves   int // of all phases
	natural *law
	aimed   []int      // the queues that the target is of
	pool    *plan.Pool // of the first of those, or nil
	// packets says that services are not all alike, and entangled that the queues have no order of flow.
	packets, entangled bool
	buckets            int    // of the sources' policers
	watch              *watch // set if surges are forced; the network is then the whole plan
}

// queue is one copy of a queue of the plan.
type queue struct {
	number, copy         int            // in the plan, and among the copies
	aimed                bool           // the target is of it
	lot                  int            // the queue whose list holds its arrivals in a slot: the first of its pool, or itself
	service              *cells.Service // of packets
	unit                 float64        // the room that counts as one packet of its content
	given                *plan.Queue
	rules                queues.Rules
	room                 int // if it does not track cells
	capacity, rate, load float64
	cutThrough, pushOut  bool
	fifo                 bool
	direct               bool    // it feeds the target's queue
	hop                  int     // one of its hops
	tracksCells          bool    // its cells differ, so that a count does not describe them
	own                  uint    // a bit for the target's class, and for those that cannot make way for it
	reach                float64 // greatest probability that a cell here goes on to the target's queue
}

func newQueue(p *plan.Plan, q int) queue {
	given := &p.Queues[q]
	made := queue{
		number: q, unit: 1, given: given, capacity: given.Capacity, rate: given.ServiceRate, load: floats.Sum(given.Load), hop: -1,
		cutThrough: given.Timing == queues.CutThrough, pushOut: given.PushOut != nil, fifo: given.ServesBy(policies.FIFO),
	}
	if p.Time != plan.Fluid {
		made.rules, made.room = given.Rules(p.ClassNames), given.Rule.Most(0)
	}
	if !p.ConstantService() {
		made.service = cells.NewService(given, 1, false)
	}
	size := given.MeanSize(plan.All)
	if given.BySize {
		made.unit, made.capacity = size, given.Capacity/size
	}
	if given.Pool != "" {
		pool := &p.Pools[given.InPool]
		room := pool.Capacity + given.Reserved
		if pool.BySize {
			room /= size
		}
		made.capacity = min(made.capacity, room)
	}
	return made
}

// isEntangled reports whether a queue may feel those that come after it, or has copies.
func isEntangled(p *plan.Plan) bool {
	return p.Cyclic || len(p.Pools) > 0 || p.Stations() > len(p.Queues)
}

// hop is a plan.Hop, with all that cannot lead to the target's queue taken as leaving.
type hop struct {
	queue int // its first copy
	next  []plan.Branch
	reach float64
	share float64 // of a cell lost here, that counts against the target
}

func newNetwork(p *plan.Plan, t engine.Target) (*network, error) {
	sought, err := newTarget(p, t)
	if err != nil {
		return nil, err
	}
	n := emptyNetwork(p, sought)
	var hopAt []int
	if n.entangled {
		hopAt = n.takeAll()
	} else {
		kept := make([]bool, t.Queue+1)
		kept[t.Queue] = true
		for q := t.Queue; q >= 0; q-- {
			for _, f := range p.Queues[q].Feeders {
				kept[f] = kept[f] || kept[q]
			}
		}
		hopAt = n.prune(kept)
	}
	n.aim(t.Queue)
	n.mergeClasses()
	return n, n.addSources(hopAt)
}

func emptyNetwork(p *plan.Plan, t target) *network {
	return &network{
		target: t, plan: p, time: p.Time, classes: p.Classes(), packets: !p.ConstantService(), entangled: isEntangled(p),
	}
}

// aim marks the copies of a queue as those of the target, or all the queues of its pool if the target is the pool's.
func (n *network) aim(number int) {
	given := &n.plan.Queues[number]
	if given.Pool != "" {
		n.pool = &n.plan.Pools[given.InPool]
	}
	for i := range n.queues {
		q := &n.queues[i]
		q.lot = slices.IndexFunc(n.queues[:i+1], func(other queue) bool {
			return q.given.Pool != "" && other.given.Pool == q.given.Pool || other.number == q.number && other.copy == q.copy
		})
		if n.entangled && len(given.Feeders) > 0 {
			q.direct, q.reach = slices.Contains(given.Feeders, q.number), float64(min(len(q.given.Next), 1))
		}
		if q.aimed = q.number == number || n.ofPool && q.given.Pool == given.Pool; !q.aimed {
			continue
		}
		n.aimed = append(n.aimed, i)
		if n.class != plan.All {
			q.own = 1 << n.class
		}
		if n.class != plan.All && q.pushOut && n.isLoss() {
			q.own |= q.own - 1
		}
	}
}

// takeAll takes every copy of every queue, with the plan's own hops.
func (n *network) takeAll() (hopAt []int) {
	p := n.plan
	for number := range p.Queues {
		for copy := range p.Queues[number].Count {
			q := newQueue(p, number)
			q.copy, q.tracksCells = copy, true
			n.queues = append(n.queues, q)
		}
	}
	for h := range p.Hops {
		first := p.Queues[p.Hops[h].Queue].First
		n.hops = append(n.hops, hop{queue: first, next: p.Hops[h].Next, reach: 1, share: n.share(&p.Hops[h])})
		hopAt = append(hopAt, h)
	}
	return hopAt
}

// wholeNetwork returns the network of all of a plan, without a target. For cells its hops are the plan's.
func wholeNetwork(p *plan.Plan) (*network, error) {
	n := emptyNetwork(p, noTarget)
	var hopAt []int
	if p.Time == plan.Fluid {
		hopAt = n.prune(slices.Repeat([]bool{true}, len(p.Queues)))
	} else {
		hopAt = n.takeAll()
	}
	n.aim(len(p.Queues) - 1)
	return n, n.addSources(hopAt)
}

// addSources adds those that enter the network, given the new number of each of the plan's hops.
func (n *network) addSources(hopAt []int) error {
	place := n.last().given.Place()
	if n.time == plan.Fluid && slices.ContainsFunc(n.queues, func(q queue) bool { return q.tracksCells }) {
		return unsupported("fluid on different routes shares a queue before " + place + "; route it by next alone")
	}
	for i := range n.plan.Sources {
		if s := &n.plan.Sources[i]; hopAt[s.Hop] >= 0 && floats.Sum(s.Load) > 0 {
			if err := n.addSets(i, hopAt[s.Hop]); err != nil {
				return err
			}
		}
	}
	if len(n.sources) == 0 || n.time == plan.Fluid && len(n.phases) == len(n.sources) {
		return unsupported("no random traffic reaches " + place)
	}
	n.markSeldom()
	n.natural = n.newLaw(nil, nil)
	return nil
}

// prune takes the queues that are kept, the last of which is the target's, and merges
// hops with the same future. It returns the new number of each of the plan's hops, or -1.
func (n *network) prune(kept []bool) []int {
	p, target := n.plan, len(kept)-1
	var old []int
	for q := range kept {
		if kept[q] {
			old = append(old, q)
			n.queues = append(n.queues, newQueue(p, q))
			n.queues[len(n.queues)-1].direct = slices.Contains(p.Queues[target].Feeders, q)
		}
	}
	// Against the flow, so that the hops which a hop leads to are merged before it.
	hopAt := slices.Repeat([]int{-1}, len(p.Hops))
	byQueue := p.HopsByQueue()
	known := map[string]int{}
	for i, q := range slices.Backward(old) {
		for _, h := range byQueue[q] {
			merged, leaving := hop{queue: i}, 0.0
			for _, b := range p.Hops[h].Next {
				if b.Hop < 0 || hopAt[b.Hop] < 0 {
					leaving += b.Probability
					continue
				}
				merged.next = append(merged.next, plan.Branch{Hop: hopAt[b.Hop], Probability: b.Probability})
				merged.reach += b.Probability * n.hops[hopAt[b.Hop]].reach
			}
			if q == target {
				merged.reach = 1
				merged.share = n.share(&p.Hops[h])
			}
			key := fmt.Sprint(i, merged.next, merged.share)
			if leaving > 0 {
				merged.next = append(merged.next, plan.Branch{Hop: -1, Probability: leaving})
			}
			if _, ok := known[key]; !ok {
				at := &n.queues[i]
				at.tracksCells = at.hop >= 0 // a second hop
				at.hop, known[key] = len(n.hops), len(n.hops)
				at.reach = max(at.reach, merged.reach)
				n.hops = append(n.hops, merged)
			}
			hopAt[h] = known[key]
		}
	}
	return hopAt
}

// countable lists the features under which the total content of a queue does not depend on which cells it holds.
var countable = plan.Features{plan.CutThrough, plan.ThroughFirst, plan.Priority, plan.DRR, plan.WFQ, plan.Latency}.With(plan.PlainBuffer, plan.PushOuts)

// mergeClasses drops the classes if the target is a total that does not depend on which cell is which.
func (n *network) mergeClasses() {
	polices := slices.ContainsFunc(n.plan.Sources, func(s plan.Source) bool { return s.Police != nil })
	matter := n.class != plan.All || n.byOrigin() || n.awaitsService() || n.packets || polices
	matter = matter || slices.ContainsFunc(n.queues, func(q queue) bool {
		return !countable.Covers(q.given) || q.tracksCells && (q.pushOut || !q.fifo)
	})
	if !matter {
		n.classes = 1
	}
	for i := range n.queues {
		n.queues[i].tracksCells = n.queues[i].tracksCells || matter && n.time != plan.Fluid
	}
}

// last returns the target's queue, or one of them.
func (n *network) last() *queue { return &n.queues[n.aimed[0]] }

// cost returns the work of a step, as a multiple of that in the smallest model.
func (n *network) cost() int {
	cost := 1 + (len(n.phases)+2*len(n.queues))/16
	if n.pool != nil { // most steps are then of ports that matter little, and the pilot runs need as many more
		cost = 1 + cost/8
	}
	for i, q := range n.queues {
		if n.time == plan.Slotted && (q.tracksCells || i < len(n.queues)-1) { // its cells move one by one
			cost += int(q.load / 4)
		}
	}
	return cost
}
