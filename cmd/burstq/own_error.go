package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/cmd/internal/render"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

// comparison is one row of an approximation, with the best answer to the same question.
type comparison struct {
	point          int
	row, yardstick sim.Row
}

// size is that of the relative error. It is infinite where the approximation gives what cannot happen.
func (c *comparison) size() float64 {
	if c.row.Value == c.yardstick.Value {
		return 0
	}
	return math.Abs(c.row.Value/c.yardstick.Value - 1)
}

// yardsticks returns, by name, the exact row of each measure, or else an estimate that can be trusted.
func yardsticks(rows []sim.Row) map[string]sim.Row {
	best := map[string]sim.Row{}
	for _, row := range rows {
		trusted := row.Kind == sim.Estimate && row.Flag != "unreliable"
		if name := row.Name(); best[name].Kind != sim.Exact && (row.Kind == sim.Exact || trusted) {
			best[name] = row
		}
	}
	return best
}

// record is how one of the user's approximations has done over a sweep.
type record struct {
	name           string
	rows, compared int
	silent         int // points at which it has no row
	worst          comparison
}

// recordsOf follows the user's approximations through the results of validate.
func recordsOf(scenario *scenarios.Scenario, results []sim.Result, options validate.Options) (records []record) {
	for point := range results {
		chosen, _ := chosenApproximations(scenario, point, options.Method) // a fault has ended the command already
		if len(chosen) == 0 {
			continue
		}
		best := yardsticks(results[point].Rows)
		for _, own := range chosen {
			i := slices.IndexFunc(records, func(r record) bool { return r.name == own.Name })
			if i < 0 {
				i = len(records)
				records = append(records, record{name: own.Name})
			}
			records[i].add(point, results[point].Rows, best)
		}
	}
	return records
}

func (r *record) add(point int, rows []sim.Row, best map[string]sim.Row) {
	if !slices.ContainsFunc(rows, func(row sim.Row) bool { return row.Method == r.name }) {
		r.silent++
	}
	for _, row := range rows {
		if row.Method != r.name {
			continue
		}
		r.rows++
		if yardstick, ok := best[row.Name()]; ok {
			c := comparison{point, row, yardstick}
			if r.compared == 0 || c.size() > r.worst.size() {
				r.worst = c
			}
			r.compared++
		}
	}
}

// summary names the worst point of an approximation that has been compared.
func (r *record) summary(scenario *scenarios.Scenario) string {
	row, yardstick := &r.worst.row, &r.worst.yardstick
	size := "infinite"
	if s := r.worst.size(); s == 0 {
		size = render.Percent(0)
	} else if !math.IsInf(s, 0) {
		size = render.Percent(row.Value/yardstick.Value - 1)
	}
	text := fmt.Sprintf("%s: the worst error is %s, on %s", r.name, size, row.Name())
	if set := scenario.Points[r.worst.point].Set; len(set) > 0 {
		text += " at " + report.SetOf(set).String()
	}
	against := "the exact " + render.Value(yardstick)
	if yardstick.Kind != sim.Exact {
		against = fmt.Sprintf("the simulated %s (%s)", render.Value(yardstick), render.Interval(yardstick))
	}
	text += fmt.Sprintf(": %s against %s", render.Value(row), against)
	if r.compared < r.rows {
		text += fmt.Sprintf("; %d of its %d rows have no value to be compared with", r.rows-r.compared, r.rows)
	}
	if r.silent > 0 {
		text += fmt.Sprintf("; it has no row at %d of %d points", r.silent, len(scenario.Points))
	}
	return text
}

// summarise says how each of the user's approximations has done. Every point gets the note, so that tables and
// pages show it once, at the end. The error is a finding if --tolerance had nothing of some approximation to judge.
func summarise(scenario *scenarios.Scenario, results []sim.Result, options validate.Options) (err error) {
	for _, r := range recordsOf(scenario, results, options) {
		if r.compared > 0 {
			note := r.summary(scenario)
			for i := range results {
				results[i].Notes = append(results[i].Notes, note)
			}
			continue
		}
		warning := r.name + " was compared with nothing, since it gives no row"
		if r.rows > 0 {
			warning += " that has an exact value or a reliable estimate"
		}
		for i := range results {
			results[i].Warnings = append(results[i].Warnings, warning)
		}
		if options.Tolerance > 0 {
			err = finding(warning)
		}
	}
	return err
}
