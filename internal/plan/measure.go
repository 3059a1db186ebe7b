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
	b.cellMeasures()
}

// cellMeasures refuses measures of single cells where no cells are followed.
func (b *builder) cellMeasures() {
	m := &b.Measure
	for _, asked := range []struct {
		key string
		on  bool
	}{
		{"delay_tail", len(m.DelayTail) > 0}, {"delay_quantile", len(m.DelayQuantile) > 0},
		{"loss_burst", m.LossBurst}, {"paths", len(m.Paths) > 0},
	} {
		if asked.on && b.Time == Fluid {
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
	perClass := 7 + len(m.Tail) + len(m.Moment) + len(m.DelayTail) + len(m.DelayQuantile)
	n := (len(p.Queues)*perClass+3*(len(p.Sources)+len(p.Paths)))*(len(p.ClassNames)+1) + len(p.Sources)*len(m.Active)
	return n * max(len(m.Times), 1)
}
