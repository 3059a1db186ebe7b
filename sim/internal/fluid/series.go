package fluid

import (
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/events"
)

// series is the fast form of one queue, or of a tandem that is fed at its first
// queue only, with one or two classes. Nothing flows back, so the queues need no
// timers: the inflow is listed for many jumps ahead, and each queue in turn
// follows its list in a tight loop and writes that of the next.
type series struct {
	*network
	queue  *queue // the first
	steps  []step // its inflow
	spare  [2][]step
	mover  int        // the one source that is not steady, or -1
	steady [2]float64 // by lane: the inflow from the others
	merger *merger    // or nil, if the calendar orders the jumps
}

// isSeries reports whether the same one or two lanes run through all queues of n, in their order.
func isSeries(n *network) bool {
	first := &n.queues[0]
	for i := range n.queues {
		fits := func(l, ofFirst lane) bool {
			branches := l.ways[0].branches
			return l.class == ofFirst.class && l.layers == nil &&
				(i == len(n.queues)-1 || len(branches) == 1 && branches[0].queue == &n.queues[i+1])
		}
		if !slices.EqualFunc(n.queues[i].lanes, first.lanes, fits) {
			return false
		}
	}
	return len(first.lanes) <= 2 && !slices.ContainsFunc(n.sources, func(s source) bool { return s.queue != first })
}

// seriesFeatures lists what the fast form supports.
var seriesFeatures = plan.Features{
	plan.FluidTime,
	plan.LongRun,
	plan.Transient,
	plan.Network,
	plan.SeveralClasses,
	plan.Priority,
	plan.ContentMeasures,
	plan.ActiveCopies,
}.With(plan.PlainBuffer, plan.PushOuts, plan.MarkovFlows, plan.GeneralOn)

// fastest returns n, or its fast form if it has one.
func fastest(n *network) events.Replication {
	if seriesFeatures.CheckMeasured(n.plan) != nil || !isSeries(n) {
		return n
	}
	for i := range len(n.queues) - 1 {
		q := &n.queues[i]
		for c := range q.lanes {
			q.outflow.shares[c] = q.lanes[c].ways[0].branches[0].share
		}
	}
	const listed = 256
	k := &series{network: n, queue: &n.queues[0], steps: make([]step, 0, listed), mover: -1}
	movers := 0
	for i := range n.sources {
		s := &n.sources[i]
		if len(s.given.Flow.Rates) > 1 {
			k.mover = i
			movers++
			continue
		}
		for _, o := range s.outlets {
			k.steady[k.laneOf(&o)] += float64(s.given.Count) * o.rates[0]
		}
	}
	if movers > 1 {
		k.mover, k.merger = -1, newMerger(k)
	}
	n.calendar = events.NewCalendar(len(n.sources))
	return k
}

func (k *series) laneOf(o *outlet) int {
	if o.class == k.queue.lanes[0].class {
		return 0
	}
	return 1
}

// Start implements [events.Replication].
func (k *series) Start(replication int) error {
	k.restart(replication)
	if k.merger != nil {
		k.merger.start()
	}
	return nil
}

// Advance implements [events.Replication].
func (k *series) Advance(until float64, budget *int) (float64, error) {
	for *budget > 0 {
		done := k.list(max(until-k.origin, k.now))
		steps := k.steps
		for i := range k.queues {
			q, room := &k.queues[i], &k.spare[i&1]
			q.outflow.steps = (*room)[:0]
			k.events += q.follow(steps)
			*budget -= len(steps)
			steps, *room = q.outflow.steps, q.outflow.steps
		}
		if done {
			*budget = max(*budget, 1)
			return until, nil
		}
		if k.now >= 2*k.epoch {
			by := events.Excess(k.now, k.epoch)
			k.setBack(by)
			if k.merger != nil {
				k.merger.shift(by)
			}
		}
	}
	return k.origin + k.now, nil
}

// list lists the next steps, and reports whether they are all that come before stop.
func (k *series) list(stop float64) (done bool) {
	if k.merger != nil {
		return k.merger.list(stop)
	}
	k.steps = k.steps[:0]
	high, low := k.queue.lanes[0].ways[0].inflow, []float64{0, 0}
	if len(k.queue.lanes) > 1 {
		low = k.queue.lanes[1].ways[0].inflow
	}
	for len(k.steps) < cap(k.steps) {
		if k.mover >= 0 {
			k.listDrawn()
		}
		i, t := k.calendar.First()
		done = t > stop*(1+dust/4)
		if t > stop {
			t = stop
		}
		k.now = t
		k.steps = append(k.steps, step{})
		s := &k.steps[len(k.steps)-1]
		s.end, s.in[0], s.in[1] = t, high[1], low[1]
		if done || t >= 2*k.epoch {
			return done
		}
		k.jump(i, stop)
	}
	return false
}

// listDrawn passes over the stays that the mover has drawn but for the last, which alone may reach a limit.
func (k *series) listDrawn() {
	s, first := &k.sources[k.mover], len(k.steps)
	count := min(len(s.stays)-1-s.at, cap(k.steps)-1-first)
	if count == 0 {
		return
	}
	k.steps = k.steps[:first+count]
	steps := k.steps[first:]
	for j, stays := 0, s.stays[s.at:]; j < len(steps); j++ {
		steps[j].end, steps[j].in = stays[j].End, k.steady
	}
	for i := range s.outlets {
		lane := k.laneOf(&s.outlets[i])
		for j, rate := range s.outlets[i].ahead[s.at:][:count] {
			steps[j].in[lane] += rate
		}
	}
	s.at += count
	k.events += count
	k.calendar.Set(k.mover, s.send())
}
