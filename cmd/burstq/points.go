package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
)

// answer works out point i of a scenario, and tells progress of the fraction done.
type answer func(i int, progress func(float64)) (sim.Result, error)

// eachPoint answers the points in turn. On an error it also returns the results
// so far, with the part that an interrupted point has.
func (a *app) eachPoint(ctx context.Context, file string, scenario *scenarios.Scenario, work answer) ([]sim.Result, error) {
	bar := a.newProgress(len(scenario.Points))
	defer bar.finish()
	var results []sim.Result
	for i, point := range scenario.Points {
		result, err := work(i, bar.of(i))
		if err == nil || len(result.Rows) > 0 {
			results = append(results, result)
		}
		if err == nil && i+1 < len(scenario.Points) {
			err = ctx.Err()
		}
		switch {
		case err == nil:
			bar.of(i)(1)
		case errors.Is(err, context.Canceled):
			bar.finish()
			a.remark(fmt.Sprintf("interrupted at point %d of %d", i+1, len(scenario.Points)))
			return results, err
		case len(point.Set) > 0 && !bad.Is(err):
			return results, fmt.Errorf("at %s: %w", report.SetOf(point.Set), err)
		default:
			return results, bad.InFile(fileName(file), err)
		}
	}
	return results, nil
}

// publish writes the results of the first points of a scenario, and passes on the
// error that cut them short. Results that were cut short never replace a file.
func (a *app) publish(o *output, command string, scenario *scenarios.Scenario, results []sim.Result, cause error) error {
	if len(results) == 0 {
		return cause
	}
	if cause != nil && !errors.As(cause, new(finding)) {
		o = o.besideExisting()
	}
	d, err := report.New[sim.Row](command, scenario.Name, scenario)
	if err != nil {
		return err
	}
	for i, result := range results {
		if missing := len(scenario.Points) - len(results); missing > 0 && i == len(results)-1 {
			result.Warnings = append(
				result.Warnings,
				fmt.Sprintf(
					"the command stopped early, and the last %d of %d points are missing", missing,
					len(scenario.Points),
				),
			)
		}
		point := report.NewPoint(report.SetOf(scenario.Points[i].Set), result.Rows, result.Notes, result.Warnings)
		point.Label = report.SetOf(scenario.Points[i].Label)
		d.Points = append(d.Points, point)
	}
	if err := a.write(o, d); err != nil {
		return err
	}
	return cause
}
