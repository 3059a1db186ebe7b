package papers

import (
	"fmt"
	"slices"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// reading is a second way to understand a table, which is shown beside the literal one.
type reading struct {
	Set     []string // how its scenario differs
	Methods []string // the solvers to run
	// RunsInTime counts runs of losses in the order that the losses happen.
	RunsInTime bool `toml:"runs_in_time"`
}

// addReading gives each point the job of the table's second reading.
func (t *table) addReading(w *work) error {
	scenario, err := readScenario(t.name, w.options.Effort, t.Reading.Set...)
	if err != nil {
		return err
	}
	if len(scenario.Points) != len(t.points) {
		return fmt.Errorf("its second reading has %d points for %d", len(scenario.Points), len(t.points))
	}
	for i := range t.points {
		t.points[i].reread = w.add(t.name, &scenario.Points[i].Model, t.Reading.Methods, t.Reading.RunsInTime)
	}
	return nil
}

// withReading returns a literal result followed by that of the second reading, under metrics of its own.
func withReading(literal, second sim.Result) sim.Result {
	rows := slices.Clone(second.Rows)
	for i := range rows {
		rows[i].Metric += report.RereadSuffix
	}
	return sim.Result{
		Rows:     slices.Concat(literal.Rows, rows),
		Notes:    slices.Compact(slices.Concat(literal.Notes, second.Notes)),
		Warnings: slices.Compact(slices.Concat(literal.Warnings, second.Warnings)),
	}
}

// lend gives each measure that rereads another the simulated values that the paper prints for that one.
func (s *sheet) lend() error {
	for i := range s.Measures {
		m := &s.Measures[i]
		if m.Rereads == "" {
			continue
		}
		literal := slices.IndexFunc(s.Measures, func(o measure) bool { return o.Label == m.Rereads })
		if literal < 0 {
			return fmt.Errorf("its data file rereads the unknown measure %q", m.Rereads)
		}
		m.Simulation, m.Interval = s.Measures[literal].Simulation, s.Measures[literal].Interval
	}
	return nil
}
