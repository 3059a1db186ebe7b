// Package asked reads from a distribution the rows that a plan asks for, so that solvers agree on what each means.
package asked

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/plan"
)

// Reading is the value of one row.
type Reading struct {
	Metric string
	X      []float64 // empty, or the metric's argument
	Value  float64
	// Floored marks a probability that means nothing below the solver's floor. One that is 0 for sure is not.
	Floored bool
}

// Tail reads P(count > x) from the pmf of a count that cannot exceed most.
func Tail(metric string, pmf []float64, x, most float64) Reading {
	if x >= most {
		return Reading{Metric: metric, X: []float64{x}}
	}
	return Reading{metric, []float64{x}, min(dist.Above(pmf, x)/floats.Sum(pmf), 1), true}
}

// OfContent reads the measures of the content from its pmf. The content cannot exceed
// most, which for a class may be less than the capacity. Both may be +Inf.
func OfContent(m *plan.Measure, pmf []float64, capacity, most float64) (readings []Reading) {
	for _, x := range m.Tail {
		readings = append(readings, Tail(plan.Tail, pmf, x, most))
	}
	if m.Full {
		full := Reading{Metric: plan.Full}
		if !math.IsInf(capacity, 1) {
			full = Tail(plan.Full, pmf, capacity-1, most)
			full.X = nil
		}
		readings = append(readings, full)
	}
	for _, x := range m.Pmf {
		mass := Reading{Metric: plan.Pmf, X: []float64{x}, Floored: x <= most}
		if x < float64(len(pmf)) {
			mass.Value = pmf[int(x)]
		}
		readings = append(readings, mass)
	}
	for _, order := range m.Moment {
		moment := Reading{Metric: plan.Moment, X: []float64{float64(order)}, Value: dist.Moment(pmf, 0, order)}
		readings = append(readings, moment)
	}
	return readings
}
