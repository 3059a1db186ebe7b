package plan

import (
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
)

func (b *builder) measure(m Measure) {
	atLeastZero := func(key string, x float64) bool { return b.faults.Range(key, x, 0, math.Inf(1)) }
	m.Tail = list(b, "tail", m.Tail, atLeastZero)
	m.DelayTail = list(b, "delay_tail", m.DelayTail, atLeastZero)
	m.BusyTail = list(b, "busy_tail", m.BusyTail, atLeastZero)
	m.IdleTail = list(b, "idle_tail", m.IdleTail, atLeastZero)
	m.Pmf = list(b, "pmf", m.Pmf, func(key string, x float64) bool {
		if b.Time == Fluid {
			return atLeastZero(key, x)
		}
		return b.faults.Whole(key, x, 0, limits.Length)
	})
	m.LossBurstTail = list(b, "loss_burst_tail", m.LossBurstTail, func(key string, n float64) bool {
		return b.faults.Whole(key, n, 0, limits.Capacity)
	})
	if m.ActiveAbove != nil && atLeastZero("measure.active_above", *m.ActiveAbove) && len(m.Active) == 0 {
		b.faults.Add("measure.active_above", "needs the numbers of copies to report; list them in measure.active")
	}
	m.Moment = list(
		b, "moment", m.Moment, func(key string, n float64) bool { return b.faults.Whole(key, n, 1, limits.Moment) },
	)
	m.Active = list(
		b, "active", m.Active, func(key string, j float64) bool { return b.faults.Whole(key, j, 0, limits.AllCopies) },
	)
	m.DelayQuantile = list(b, "delay_quantile", m.DelayQuantile, func(key string, p float64) bool {
		if !(p > 0 && p < 1) {
			b.faults.Add(key, "holds "+bad.Number(p)+"; give fractions above 0 and below 1, such as 0.99")
		}
		return p > 0 && p < 1
	})
	m.Times = list(b, "times", m.Times, func(key string, t float64) bool {
		if b.Time == Slotted {
			return b.faults.Whole(key, t, 0, min(b.Recorded(), limits.Length))
		}
		return b.faults.Range(key, t, 0, min(b.Recorded(), limits.Length))
	})
	b.Measure = m
	if m.CrossMoment && len(b.ClassNames) != 2 {
		b.faults.Add(
			"measure.cross_moment",
			"is E[high content × low content], so it needs exactly two classes; remove it or set classes",
		)
	}
	if len(m.Active) > 0 && b.faults == nil && !slices.ContainsFunc(b.Sources, func(s Source) bool { return s.Switches }) {
		b.faults.Add(
			"measure.active", "needs a source with an off state and an on state, such as on-off or bursts; remove it",
		)
	}
	b.count("measure.paths", len(m.Paths), 0, limits.MeasureList, "")
	for _, path := range m.Paths {
		for _, name := range path {
			b.knownQueue("measure.paths", name)
		}
	}
	if m.QueuesOnly && len(m.Paths) > 0 {
		b.faults.Add("measure.paths", "follows cells end to end, which queues_only turns off; remove one of the two")
	}
	b.misplacedMeasures()
}

// misplacedMeasures refuses measures of single cells in fluid time, and those of the long run in a transient.
func (b *builder) misplacedMeasures() {
	m := &b.Measure
	for _, asked := range []struct {
		key         string
		on, ofCells bool
	}{
		{"delay_tail", len(m.DelayTail) > 0, true},
		{"delay_quantile", len(m.DelayQuantile) > 0, true},
		{"loss_burst", m.LossBurst, true},
		{"loss_burst_tail", len(m.LossBurstTail) > 0, true},
		{"on_arrival", m.OnArrival, true},
		{"paths", len(m.Paths) > 0, true},
		{"wait", m.Wait, true},
		{"utilization", m.Utilization, false},
		{"busy_period", m.BusyPeriod, false},
		{"busy_tail", len(m.BusyTail) > 0, false},
		{"idle_tail", len(m.IdleTail) > 0, false},
		{"decay_rate", m.DecayRate, false},
	} {
		if asked.on && asked.ofCells && b.Time == Fluid {
			b.faults.Add("measure."+asked.key, "is measured on cells, and fluid has none; remove it")
		} else if asked.on && b.Transient() {
			b.faults.Add(
				"measure."+asked.key, "is a long-run measure, and times asks for a transient; remove one of the two",
			)
		}
	}
}

// list checks one list of [measure], up to its first fault, and returns it sorted without repeats.
func list[T int | float64](b *builder, name string, given []T, ok func(key string, v float64) bool) []T {
	key := "measure." + name
	if len(given) > limits.MeasureList {
		b.faults.Add(key, fmt.Sprintf("has %d entries; give at most %d", len(given), limits.MeasureList))
		return nil
	}
	for _, v := range given {
		if !ok(key, float64(v)) {
			return nil
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(given)))
}

// rows returns an upper bound on the result rows.
func (p *Plan) rows() int {
	m := &p.Measure
	ofCells := len(m.DelayTail) + len(m.DelayQuantile) + len(m.LossBurstTail)
	if m.OnArrival {
		ofCells += 4
	}
	ofQueue := 7 + ofCells + len(m.Tail) + len(m.Moment) + len(m.Pmf) + len(m.BusyTail) + len(m.IdleTail)
	if m.BusyPeriod || m.DecayRate {
		ofQueue += 3
	}
	ofRoute := 3
	if m.Wait || m.Utilization || p.Sized() {
		ofQueue += 4
		ofRoute++
	}
	if p.EndToEnd() {
		ofRoute += ofCells
	}
	if p.EndToEnd() && m.LossBurst {
		ofRoute++
	}
	ofCopies := len(m.Active)
	if m.ActiveAbove != nil {
		ofCopies *= 2
	}
	n := ((len(p.Queues)+len(p.Pools))*ofQueue+(len(p.Sources)+len(p.Paths))*ofRoute)*(len(p.ClassNames)+1) + len(p.Sources)*ofCopies
	return n * max(len(m.Times), 1)
}
