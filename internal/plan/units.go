package plan

import (
	"cmp"
	"math"

	"github.com/burstq/burstq/internal/units"
)

// Units is sim.Units, which documents it.
type Units struct{ Time, Content float64 }

// OfTime returns so many seconds in the model's time.
func (u Units) OfTime(seconds float64) float64 { return rescale(seconds, u.Time) }

// OfContent returns a level in bytes in the model's cells or fluid.
func (u Units) OfContent(bytes float64) float64 { return rescale(bytes, u.Content) }

// OfInstant is OfTime for a time of a transient. Slots are whole, and the content stays until the next one ends.
func (u Units) OfInstant(seconds float64, time Time) float64 {
	if time == Slotted && u.Time > 0 {
		return math.Floor(u.OfTime(seconds))
	}
	return u.OfTime(seconds)
}

func rescale(v, unit float64) float64 {
	if cmp.Or(unit, 1) == 1 {
		return v
	}
	return units.Tidy(v / unit)
}

// Measure returns m, whose times and levels are in seconds and bytes, in the model's own units.
func (u Units) Measure(m Measure, time Time) Measure {
	each := func(list []float64, convert func(float64) float64) (converted []float64) {
		for _, v := range list {
			converted = append(converted, convert(v))
		}
		return converted
	}
	m.Tail = each(m.Tail, u.OfContent)
	m.Pmf = each(m.Pmf, u.OfContent)
	m.DelayTail = each(m.DelayTail, u.OfTime)
	m.BusyTail = each(m.BusyTail, u.OfTime)
	m.IdleTail = each(m.IdleTail, u.OfTime)
	m.Times = each(m.Times, func(t float64) float64 { return u.OfInstant(t, time) })
	if m.ActiveAbove != nil {
		m.ActiveAbove = new(u.OfContent(*m.ActiveAbove))
	}
	return m
}

// Span writes a time of the model to so many digits: in seconds if it has units, and otherwise as a bare number.
func (p *Plan) Span(t float64, digits int) string {
	if p.Units.Time == 0 {
		return units.Quantity{Value: t}.Format(digits)
	}
	return units.Quantity{Value: t * p.Units.Time, Unit: units.Seconds}.Format(digits)
}

// Lasting is Span, but names the model's own unit of time if it has no other.
func (p *Plan) Lasting(t float64, digits int) string {
	switch {
	case p.Units.Time > 0:
		return p.Span(t, digits)
	case p.Time == Slotted:
		return p.Span(t, digits) + " slots"
	}
	return p.Span(t, digits) + " time units"
}

func (b *builder) checkUnits() {
	if b.Units.Time != 0 {
		b.faults.Positive("units.time", b.Units.Time)
	}
	switch {
	case b.Units.Content == 0:
	case b.Units.Time == 0:
		b.faults.Add("units.content", "needs a unit of time beside it; give one")
	case b.Time == Continuous:
		b.faults.Add("units.content", "is for slotted and fluid time; remove it, and let each queue count by size")
	default:
		b.faults.Positive("units.content", b.Units.Content)
	}
}
