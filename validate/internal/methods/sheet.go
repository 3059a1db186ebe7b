package methods

import (
	"fmt"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
)

// Sheet gathers the rows of one method.
type Sheet struct {
	sim.Result
	plan    *plan.Plan
	method  string
	floored bool // a row was too small for the solver
}

// add appends a row for a class's number, or plan.All, with at most one x. The row
// may be completed through the pointer, until the next add.
func (s *Sheet) add(kind sim.Kind, place string, class int, metric string, value float64, x ...float64) *sim.Row {
	row := sim.Row{Place: place, Class: s.plan.ClassName(class), Metric: metric, Method: s.method, Kind: kind, Value: value}
	if len(x) > 0 {
		row.X = new(x[0])
	}
	s.Rows = append(s.Rows, row)
	return &s.Rows[len(s.Rows)-1]
}

// addBound is add for a probability that is known only to lie below a floor.
func (s *Sheet) addBound(place string, class int, metric string, floor float64, x ...float64) {
	row := s.add(sim.Bound, place, class, metric, floor, x...)
	row.Low, row.High = new(0.0), new(floor)
	s.floored = true
	s.note(fmt.Sprintf("probabilities below %.0e are beyond its arithmetic here, and are given as bounds", floor))
}

// addLoads adds the long-run load of a source, in all and by class.
func (s *Sheet) addLoads(source *plan.Source) {
	for _, class := range s.plan.Reported(source.Load) {
		s.add(sim.Exact, source.Place(), class, plan.Load, plan.LoadOf(source.Load, class))
	}
}

// note adds a note, unless it is there already.
func (s *Sheet) note(text string) {
	if !slices.Contains(s.Notes, text) {
		s.Notes = append(s.Notes, text)
	}
}

// NewSheet returns an empty sheet for the rows of a method.
func NewSheet(p *plan.Plan, method string) *Sheet { return &Sheet{plan: p, method: method} }
