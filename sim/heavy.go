package sim

import (
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/plan"
)

// tailOrder returns k such that one period, size or service time X can add Xᵏ to a measure.
// If E[Xᵏ] is infinite the measure is, and if E[X²ᵏ] is then its variance is.
func (s *simulation) tailOrder(t *plan.Drawn, m *measure) int {
	queue := s.queueOf(m)
	switch {
	case t.Silent: // it takes at most X from any measure
		return 1
	case t.OfService && m.row.Metric == plan.Load:
		return 0
	case queue >= 0 && m.row.Metric == plan.Backlog && !s.plan.Queues[queue].BySize:
		return 2 // a packet is held for as long as it is large
	case queue >= 0 && !math.IsInf(s.plan.Queues[queue].Places, 1):
		return 1
	case queue >= 0 && t.OfService && math.IsInf(s.plan.Queues[queue].Servers, 1):
		return 1
	case queue < 0 && !slices.ContainsFunc(s.plan.Queues, func(q plan.Queue) bool { return math.IsInf(q.Places, 1) }):
		return 1
	}
	switch m.row.Metric {
	case plan.Occupancy, plan.Delay, plan.Wait, plan.ArrivalOccupancy, plan.ArrivalSlotOccupancy:
		return 2
	case plan.CrossMoment:
		return 3
	case plan.Moment:
		return int(*m.row.X) + 1
	}
	return 1
}

// drawsNeeded returns the draws of X from which the mean of Xᵏ is nearly normal: the square of its skewness.
// A Pareto tail with a finite variance is left to the run's own test for lopsided samples.
func drawsNeeded(x *law.Law, k int) float64 {
	switch {
	case k == 0 || x.Kind == law.Pareto && x.Shape > float64(2*k):
		return 0
	case x.Kind == law.Pareto:
		return math.Inf(1)
	}
	unit := x.Times(1 / x.Mean)
	needed := math.Exp(2*math.Log(unit.Moment(3*k)) - 3*math.Log(unit.Moment(2*k)))
	if math.IsNaN(needed) { // the moments overflow
		return math.MaxFloat64
	}
	return needed
}

// tooHeavy reports whether the run has too few draws from a heavy tail for the interval of a measure.
func (s *simulation) tooHeavy(t *plan.Drawn, m *measure) bool {
	return !s.plan.Transient() && drawsNeeded(t.Law, s.tailOrder(t, m)) > t.Rate*s.measured
}

func (s *simulation) warnHeavy(t *plan.Drawn, rows []*Row) {
	var infinite []*Row
	needed := 0.0
	for i := range s.estimates {
		row, order := &s.estimates[i].Row, s.tailOrder(t, &s.layout.measures[i])
		if !slices.Contains(rows, row) {
			continue
		}
		needed = max(needed, drawsNeeded(t.Law, order))
		if t.Law.Kind == law.Pareto && t.Law.Shape <= float64(order) {
			infinite = append(infinite, row)
		}
	}
	if t.Law.Kind != law.Pareto {
		text := fmt.Sprintf("the %s has so heavy a tail that the interval may be too narrow for %s; run %.2g times as long",
			t.Name, listRows(rows), math.Ceil(needed/(t.Rate*s.measured)))
		if s.solvable(rows) {
			text += ", or try burstq solve"
		}
		s.warn(text)
		return
	}
	cause := fmt.Sprintf("a Pareto %s of shape %.10g ", t.Name, t.Law.Shape)
	if t.Silent {
		s.warn(cause + "has an infinite variance, so the interval may be meaningless for " + listRows(rows))
		return
	}
	cause += "has so heavy a tail that "
	if len(infinite) > 0 {
		s.warn(cause + "these are infinite if one such can fill the buffer, whatever a run shows: " + listRows(infinite))
	}
	s.warn(cause + "the variance may be infinite, and the interval meaningless, for " + listRows(rows))
}
