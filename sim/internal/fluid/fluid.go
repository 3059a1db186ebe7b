// Package fluid simulates models in fluid time, exactly. Between events all
// rates are constant, so contents are straight lines and every measure is
// integrated in closed form.
//
// An event is a change in a source's state, or a queue reaching a boundary: a
// class runs empty, the buffer fills, or fluid of another make-up reaches the
// head. A queue is brought up to date only when its own rates change.
//
// The type network simulates any model; series is a faster form of the common ones.
package fluid

import (
	"math"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/events"
)

// Features lists what the engine supports. The plan allows fifo service only with one class.
var Features = plan.Features{
	plan.FluidTime,
	plan.GammaOn,
	plan.LognormalOn,
	plan.WeibullOn,
	plan.UniformOn,
	plan.PhaseTypeOn,
	plan.LongRun,
	plan.Transient,
	plan.Network,
	plan.SeveralClasses,
	plan.Priority,
	plan.ContentMeasures,
	plan.ActiveCopies,
	plan.PointMasses,
	plan.Periods,
	plan.JointActive,
}.With(plan.PlainBuffer, plan.PushOuts, plan.MarkovFlows, plan.GeneralOn)

// New returns the simulator of a plan under a seed.
func New(p *plan.Plan, seed uint64) (engine.Engine, error) {
	m := newModel(p, seed)
	return events.NewEngine(p, func() events.Replication { return fastest(newNetwork(m)) }), nil
}

// model is what all replications share.
type model struct {
	plan      *plan.Plan
	processes []*events.Process
	activity  events.Activity
	measures  measures
	pace      float64 // about the most jumps in a unit of time
	epoch     float64 // see events.Excess
}

func newModel(p *plan.Plan, seed uint64) *model {
	m := &model{plan: p, activity: events.NewActivity(p), measures: newMeasures(&p.Measure), epoch: events.Never}
	for i := range p.Sources {
		s := &p.Sources[i]
		m.processes = append(m.processes, events.NewProcess(s, seed))
		fastest := s.Flow.BurstRate
		for state := range s.Flow.Rates {
			fastest = max(fastest, -s.Flow.Generator.At(state, state))
		}
		m.pace += fastest * float64(s.Count)
	}
	if m.pace > 0 {
		// The clock then resolves 1e-10 of the time between jumps.
		m.epoch = math.Ldexp(1, 18-math.Ilogb(m.pace))
	}
	return m
}

// network is one replication. Its timers are the sources' and then the queues'
// in the order of flow, so that at one instant a queue settles after all that feed it.
type network struct {
	*model
	sources     []source
	queues      []queue
	calendar    events.Calendar
	origin, now float64 // their sum is the time
	tally       *engine.Tally
	scratch     engine.Tally // takes the periods that end in the warm-up
	events      int          // so far, over all replications
	err         error
}

// Start implements [events.Replication].
func (n *network) Start(replication int) error {
	n.restart(replication)
	n.watchWarmup()
	for i := range n.queues {
		n.settle(&n.queues[i])
	}
	return nil
}

// restart puts the sources and the contents at time 0.
func (n *network) restart(replication int) {
	n.origin = 0
	n.now = 0
	n.tally = nil
	n.err = nil
	for i := range n.sources {
		s := &n.sources[i]
		s.start(replication)
		n.calendar.Set(i, s.send())
	}
	for i := range n.queues {
		n.queues[i].start()
	}
}

// Stop implements [events.Replication].
func (*network) Stop() error { return nil }

// Advance implements [events.Replication].
func (n *network) Advance(until float64, budget *int) (float64, error) {
	stop, left := max(until-n.origin, n.now), *budget
	for ; left > 0 && n.err == nil; left-- {
		timer, t := n.calendar.First()
		if t > stop {
			// An on period of 0.1 is over at time 0.1, however its length was rounded.
			if t > stop*(1+dust/4) {
				n.now, *budget = stop, left
				return until, nil
			}
			t = stop
		}
		n.now = t
		if t >= 2*n.epoch {
			n.setBack(events.Excess(t, n.epoch))
			stop = max(until-n.origin, n.now)
		}
		if timer < len(n.sources) {
			if n.measures.ActiveAbove != nil { // the time so far belongs to the state that it leaves
				n.sources[timer].queue.advance(n.now)
			}
			n.jump(timer, stop)
			n.settle(n.sources[timer].queue)
			continue
		}
		q := &n.queues[timer-len(n.sources)]
		if !q.stirred {
			n.events++
		}
		n.settle(q)
	}
	*budget = left
	return n.origin + n.now, n.err
}

// jump changes the state of source i, and its flows.
func (n *network) jump(i int, stop float64) {
	n.move(i, stop)
	n.calendar.Set(i, n.sources[i].send())
}

// move takes source i to its next stay.
func (n *network) move(i int, stop float64) {
	s := &n.sources[i]
	n.events++
	if s.at+1 < len(s.stays) {
		s.at++
	} else {
		n.account(i)
		s.draw(n.now, min(stop, 2*n.epoch))
	}
}

// settle brings q up to date, gives it the rates that hold from now on, and
// stirs the queues whose inflow that changes.
func (n *network) settle(q *queue) {
	q.stirred = false
	q.advance(n.now)
	q.gather()
	wait := q.share()
	if q.feeds {
		wait = sooner(wait, n.pass(q))
	}
	n.calendar.Set(q.timer, n.now+wait)
}

// pass sends the outflow of q on, and returns the time until its make-up next changes.
func (n *network) pass(q *queue) float64 {
	wait := events.Never
	for c := range q.lanes {
		l := &q.lanes[c]
		if l.layers == nil {
			n.pour(&l.ways[0], l.out)
			continue
		}
		wait = sooner(wait, l.layers.arrange(l))
		for w, part := range l.layers.head() {
			n.pour(&l.ways[w], l.out*part)
		}
		if len(l.layers.data) > maxLayerData {
			n.err = tooManyLayers(q.given)
		}
	}
	return wait
}

// pour sets the outflow of one way.
func (n *network) pour(w *way, rate float64) {
	if rate == w.sent {
		return
	}
	w.sent = rate
	for _, b := range w.branches {
		b.set(rate * b.share)
		if !b.queue.stirred {
			b.queue.stirred = true
			n.calendar.Set(b.queue.timer, n.now)
		}
	}
}

// setBack moves the origin of the clock forward.
func (n *network) setBack(by float64) {
	for i := range n.sources {
		n.account(i)
		n.sources[i].shift(by)
	}
	n.origin += by
	n.now -= by
	n.calendar.Shift(by)
	for i := range n.queues {
		n.queues[i].last -= by
	}
}
