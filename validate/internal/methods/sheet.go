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

// AddServiceRows adds the waits and utilizations that the method left out, where they follow from
// its delays and throughputs because all cells take the same time to serve.
func (s *Sheet) AddServiceRows() {
	p := s.plan
	given := func(r sim.Row) bool { return r.Metric == plan.Wait || r.Metric == plan.Utilization }
	if !p.ConstantService() || p.Time == plan.Fluid || !p.Measure.Wait && !p.Measure.Utilization ||
		slices.ContainsFunc(s.Rows, given) {
		return
	}
	byPlace := map[string]*plan.Queue{}
	for i := range p.Queues {
		byPlace[p.Queues[i].Place()] = &p.Queues[i]
	}
	for _, row := range s.Rows {
		q := byPlace[row.Place]
		switch {
		case q == nil:
			continue
		case row.Metric == plan.Delay && p.Measure.Wait:
			const rounding = 1e-13 // of the delay, which the subtraction would leave as a wait
			wait := row.Value - p.CellService(q)
			if wait < rounding*row.Value {
				wait = 0
			}
			row.Metric, row.Value = plan.Wait, wait
		case row.Metric == plan.Throughput && p.Measure.Utilization:
			row.Metric, row.Value = plan.Utilization, row.Value/q.Rate
		default:
			continue
		}
		row.Low, row.High = nil, nil
		s.Rows = append(s.Rows, row)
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
