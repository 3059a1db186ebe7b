package continuous

import (
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
)

// observe counts the levels of the content up to a time.
func (k *single) observe(now float64) {
	dt := float64((now - k.last) * k.tick)
	k.last = now
	if all := len(k.levels) - 1; all >= 0 {
		for c := range all {
			k.levels[c].Add(k.held[c], dt)
		}
		k.levels[all].Add(k.total, dt)
	}
	if k.plan.Measure.CrossMoment {
		k.tally.Cross[0] += float64(dt * float64(k.held[0]*k.held[1]))
	}
}

func (k *single) measureDeparture(class int, delay float64) {
	if k.detailed {
		k.observe(k.end)
	}
	if k.delays {
		cells.AddDelay(k.plan, &k.tally.Queues[0][class], delay*k.tick, 1)
	}
	if k.delays && k.tally.SourceJourneys != nil {
		source := int(k.serving.key&accountMask) >> k.classBits
		exit := cells.Exit{Source: source, Class: class, Hop: k.plan.Sources[source].Hop}
		cells.AddJourney(k.plan, k.tally, exit, delay*k.tick, 1)
	}
}

// Begin implements [events.Replication].
func (k *single) Begin(t *engine.Tally) {
	t.Clear()
	k.measureInto(t)
	m := &k.plan.Measure
	k.last, k.detailed, k.delays = k.now, k.levels != nil || m.CrossMoment, cells.NeedsDelays(m)
	clear(k.counts)
	clear(k.waited)
	k.eachHeld(func(c *cell) { k.waited[k.classOf(*c)] -= k.now - c.arrived })
	for c := range k.levels {
		k.levels[c].Clear()
	}
	for c, held := range k.held {
		t.Queues[0][c].Start = float64(held)
	}
}

// Finish implements [events.Replication].
func (k *single) Finish(length float64) {
	t, stations := k.tally, k.tally.Queues[0]
	t.Time = length
	k.finishActive()
	k.observe(k.now)
	k.eachHeld(func(c *cell) { k.waited[k.classOf(*c)] += k.now - c.arrived })
	for c, held := range k.held {
		s := &stations[c]
		for i := range k.sources {
			counts := k.counts[i<<k.classBits|c]
			s.Offered += counts.Offered
			s.Served += counts.Served
			s.Lost += counts.Lost
			s.Delay += counts.Delay
			counts.Delay *= k.tick
			if !k.plan.EndToEnd() {
				counts = engine.Traffic{Offered: counts.Offered}
			}
			t.Sources[i][c] = counts
		}
		s.End = float64(held)
		s.Area = (s.Delay + k.waited[c]) * k.tick
		s.Delay *= k.tick
	}
	for c := range k.levels {
		k.levels[c].Report(k.plan, 0, &stations[c])
	}
	cells.Total(t)
}
