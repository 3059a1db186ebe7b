package rare

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
)

// target is what a network is simulated for.
type target struct {
	metric string
	x      float64
	class  int // or plan.All
	// load is what the target counts per unit time if that is known, and 0 if losses thin it.
	load float64
	// source and path say whose loss counts, and are -1 if it is anyone's.
	source, path int
	// foretold says that the target is a delay which is known on arrival, from the place in the line.
	foretold bool
	ofPool   bool // it is of the queue's pool
}

var noTarget = target{class: plan.All, source: -1, path: -1}

func newTarget(p *plan.Plan, asked engine.Target) (target, error) {
	t := target{metric: asked.Metric, x: asked.X, class: asked.Class}
	t.source = slices.IndexFunc(p.Sources, func(s plan.Source) bool { return s.Place() == asked.Of })
	t.path = slices.IndexFunc(p.Paths, func(path plan.Path) bool { return path.Place == asked.Of })
	q := &p.Queues[asked.Queue]
	t.ofPool = q.Pool != "" && asked.Of == p.Pools[q.InPool].Place()
	if p.Classes() == 1 {
		t.class = plan.All
	}
	switch {
	case t.ofPool:
	case t.isLoss() && q.Lossless,
		t.metric == plan.Full && q.Unlimited(),
		t.metric == plan.Tail && t.x >= q.Capacity:
		return t, unsupported("it is impossible")
	case asked.Of != "" && p.Time == plan.Fluid:
		return t, unsupported("its fluid shares " + q.Place() + " with other fluid of its class")
	case t.source >= 0:
		t.load = float64(p.Sets(t.source)) * plan.LoadOf(p.Sources[t.source].Load, t.class)
	case t.path >= 0:
		t.load = float64(p.Queues[p.Paths[t.path].Queues[0]].Count) * plan.LoadOf(p.Paths[t.path].Load, t.class)
	case q.Unthinned && t.metric == plan.ByteLoss:
		t.load = float64(q.Count) * plan.LoadOf(q.SizeLoad, t.class)
	case q.Unthinned && (t.metric == plan.Loss || q.Lossless):
		t.load = float64(q.Count) * plan.LoadOf(q.Load, t.class)
	}
	inOrder := p.Classes() == 1 || q.ServesBy(policies.FIFO) && q.PushOut == nil
	t.foretold = t.metric == plan.DelayTail && inOrder && q.Admitter == nil && q.Servers == 1 && q.Shape == nil
	if q.Pool != "" && (p.Pools[q.InPool].PushOut != policies.NoPushOut || p.Pools[q.InPool].Rule != nil) {
		t.foretold = false
	}
	return t, nil
}

// counts reports whether the target counts a class.
func (t *target) counts(class int) bool { return t.class == plan.All || t.class == class }

// perCell reports whether the target is a share of the traffic, and not of the time.
func (t *target) perCell() bool { return t.isLoss() || t.metric == plan.DelayTail }

func (t *target) isLoss() bool { return t.metric == plan.Loss || t.metric == plan.ByteLoss }

// worth returns what a cell counts for in a loss.
func (t *target) worth(c *queues.Cell) float64 {
	if t.metric == plan.ByteLoss {
		return c.Size
	}
	return 1
}

// byOrigin reports whether the target counts only the cells of a source or path.
func (t *target) byOrigin() bool { return t.source >= 0 || t.path >= 0 }

// awaitsService reports whether the target is a delay that is not known until service begins.
func (t *target) awaitsService() bool { return t.metric == plan.DelayTail && !t.foretold }

// share returns how much a cell that is lost at one of the plan's hops counts against the target's path.
func (t *target) share(h *plan.Hop) float64 {
	if t.path < 0 {
		return 1
	}
	for _, ahead := range h.Ahead {
		if ahead.Path == t.path {
			return ahead.Probability
		}
	}
	return 0
}

// level returns the content that the target's queue must reach for the target to occur.
func (n *network) level() float64 {
	q := n.last()
	switch {
	case n.metric == plan.Tail && n.time == plan.Fluid:
		return n.x
	case n.ofPool:
		return q.capacity
	case n.metric == plan.Tail:
		return math.Floor(n.x/q.unit) + 1
	case n.metric == plan.DelayTail:
		return min(n.placesInTime(1/q.rate)+1, q.capacity)
	case math.IsInf(q.capacity, 1):
		limit := float64(slices.Max(q.given.Rule.Limits))
		for _, drop := range q.given.EarlyDrop {
			limit = max(limit, drop.To)
		}
		return max(limit/q.unit, 1)
	}
	return q.capacity
}

// lateness is the fraction of a service time by which a delay must pass x, so that rounding does not take it past.
const lateness = 1e-3 / 256

// placesInTime returns how many places of a FIFO line are served within the target's delay.
// In continuous time, left is what remains of the first service.
func (n *network) placesInTime(left float64) float64 {
	switch q := n.last(); {
	case n.time == plan.Continuous:
		return max(math.Floor((n.x-left)*q.rate+lateness)+1, 0)
	case q.cutThrough:
		return q.rate * (math.Floor(n.x) + 1)
	default:
		return q.rate * math.Floor(n.x)
	}
}

// scoreJoined scores the last cells to have joined the target's line, if their delay is foretold.
// They count only if own is set, but any that is late shows that the line has reached its level.
func (w *walker) scoreJoined(l *line, cells int, own bool) {
	left := l.left
	if l.count == cells {
		left = 1 / w.last().rate
	}
	late := min(max(float64(l.count)-w.placesInTime(left), 0), float64(cells))
	w.spilled = w.spilled || late > 0
	if own {
		w.counted += float64(cells)
		w.reward += late
	}
}

// scoreServed scores a cell at the target's queue whose service ends at a time, if its delay was not foretold.
func (w *walker) scoreServed(c *queues.Cell, end float64) {
	if !w.counts(int(c.Class)) {
		return
	}
	w.counted++
	if end-c.Arrived > w.x+lateness/w.last().rate {
		w.reward++
	}
}

// scoreLost scores a cell that the target's queue loses, if the target is a loss.
func (w *walker) scoreLost(c *queues.Cell) {
	w.spilled = true
	if w.counts(int(c.Class)) && (w.source < 0 || w.source == int(c.Source)) {
		w.reward += w.hops[c.Hop].share * w.worth(c)
		w.lostSize += w.hops[c.Hop].share * c.Size
	}
}

// longestWait returns the age of the oldest cell that the target counts and has not scored, or 0.
func (n *network) longestWait(s *state) (age float64) {
	for _, i := range n.aimed {
		l := &s.lines[i]
		for class := range n.classes {
			if c := l.station.First(class); c != nil && n.counts(class) {
				age = max(age, s.now-c.Arrived)
			}
		}
		if l.servers == nil {
			continue
		}
		for c := range l.servers.InService {
			if n.counts(int(c.Class)) {
				age = max(age, s.now-c.Arrived)
			}
		}
	}
	return age
}

// inTail returns the share of the target's queues that are in the tail, or the full state, that it asks about.
func (w *walker) inTail(s *state) (share float64) {
	holds := func(content, capacity float64) bool {
		return w.metric == plan.Tail && content > w.x || w.metric == plan.Full && content == capacity
	}
	if w.ofPool {
		if holds(s.pools[w.last().given.InPool].Used(), w.pool.Capacity) {
			return 1
		}
		return 0
	}
	for _, i := range w.aimed {
		if holds(s.lines[i].room(w.class), w.queues[i].given.Capacity) {
			share += 1 / float64(len(w.aimed))
		}
	}
	return share
}
