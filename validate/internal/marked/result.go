package marked

import (
	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
)

// Result is the long run of a queue, as far as a solver knows it.
type Result struct {
	Classes []Flow // a class that is not solved has no load
	All     Flow
	// CrossMoment is E[content of the first class × content of the last], if the classes have distributions.
	CrossMoment float64
	// Floor is the least probability that can be trusted: a loss or a tail below it is
	// known only to be below it. It is 0 if all zeros are true zeros.
	Floor float64
}

// Faint is the Floor of a result whose distribution reaches below it, where batches were dropped as negligible.
const Faint = arrivals.CutFloor

// FloorOf returns the Floor that a distribution calls for.
func FloorOf(pmf []float64) float64 {
	for _, p := range pmf {
		if p > 0 && p < Faint {
			return Faint
		}
	}
	return 0
}

// Tails picks from a distribution of the content the probabilities that will be reported, and
// so must keep their digits however small they are. It may be nil.
type Tails func(pmf []float64) []float64

// Figures lists the numbers of r whose accuracy a solver must watch, for the classes that are present.
func (r *Result) Figures(present []bool, tails Tails) []float64 {
	var figures []float64
	add := func(f Flow) {
		figures = append(figures, f.Lost, f.Served)
		if f.HasOccupancy {
			figures = append(figures, f.Occupancy)
		}
		if tails != nil && f.Law != nil {
			figures = append(figures, tails(f.Law)...)
		}
	}
	add(r.All)
	for class, f := range r.Classes {
		if present[class] {
			add(f)
		}
	}
	return figures
}

// Flow is the long run of one class, or of several together, per unit time.
type Flow struct {
	Lost, Served float64
	// Occupancy is the mean content, and Waited the sum of the delays of the
	// cells served. Each counts only if the solver says that it knows it.
	Occupancy, Waited       float64
	HasOccupancy, HasWaited bool
	Law                     []float64 // of the content, or nil
}

// Load returns the cells offered per unit time.
func (f Flow) Load() float64 { return f.Lost + f.Served }

// Loss returns the fraction of the cells that is lost, or 0 if none are offered.
func (f Flow) Loss() float64 {
	if f.Lost == 0 {
		return 0
	}
	return f.Lost / f.Load()
}

// SetLaw records the distribution of the content, and its mean.
func (f *Flow) SetLaw(pmf []float64) {
	f.Law, f.Occupancy, f.HasOccupancy = pmf, dist.Moment(pmf, 0, 1), true
}

// Little sets Waited by Little's law, which holds if no cell of the flow is pushed out.
func (f *Flow) Little() { f.Waited, f.HasWaited = f.Occupancy, f.HasOccupancy }

// Sum returns the flows together, without a distribution.
func Sum(flows []Flow) Flow {
	sum := Flow{HasOccupancy: true, HasWaited: true}
	for _, f := range flows {
		sum.Lost += f.Lost
		sum.Served += f.Served
		sum.Occupancy += f.Occupancy
		sum.Waited += f.Waited
		sum.HasOccupancy = sum.HasOccupancy && f.HasOccupancy
		sum.HasWaited = sum.HasWaited && f.HasWaited
	}
	return sum
}
