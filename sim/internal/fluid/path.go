package fluid

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/events"
)

// Follow returns a simulator that tells an observer of one sample path.
func Follow(p *plan.Plan, seed uint64, observer engine.Observer) (engine.Engine, error) {
	m := newModel(p, seed)
	return events.NewEngine(p, func() events.Replication { return &observed{newNetwork(m), observer} }), nil
}

// observed is a network that tells of all that flows between each event and the next.
type observed struct {
	*network
	observer engine.Observer
}

// Advance implements [events.Replication].
func (o *observed) Advance(until float64, budget *int) (reached float64, err error) {
	for ; *budget > 0 && err == nil; *budget-- {
		_, next := o.calendar.First()
		if dt := min(next, until-o.origin) - o.now; dt > 0 {
			o.tell(dt)
		}
		step := 1
		if reached, err = o.network.Advance(until, &step); step > 0 {
			break
		}
	}
	return reached, err
}

// tell tells of the time dt from now on, in which no rate changes.
func (o *observed) tell(dt float64) {
	for i := range o.queues {
		q := &o.queues[i]
		for c := range q.lanes {
			l := &q.lanes[c]
			e := engine.Event{Since: o.origin + o.now, Time: o.origin + o.now + dt, Queue: i, Class: l.class}
			if e.Occupancy = l.content + l.drift*(o.now+dt-q.last); e.Occupancy < 1e-9*q.rate*dt {
				e.Occupancy = 0
			}
			e.Backlog = e.Occupancy
			see := func(fate engine.Fate, source int, rate float64) {
				if e.Fate, e.Source, e.Size = fate, source, rate*dt; rate > q.slack || fate == engine.Served {
					o.observer.See(&e)
				}
			}
			through := l.in
			for _, source := range q.given.Entering {
				rate := o.sources[source].rateOf(l.class)
				through -= rate
				see(engine.Arrived, source, rate)
			}
			see(engine.Arrived, -1, through)
			see(engine.Refused, -1, l.lost)
			see(engine.Served, -1, l.out)
		}
	}
}

// rateOf returns the present flow of a class.
func (s *source) rateOf(class int) (rate float64) {
	for i := range s.outlets {
		if o := &s.outlets[i]; o.class == class {
			rate += o.ahead[s.at]
		}
	}
	return rate
}
