package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/burstq/burstq/cmd/internal/fit"
	"github.com/burstq/burstq/cmd/internal/render"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

// A fit is poor if its loss is off by more than this factor, where either loss is above that level.
const poorFactor, poorLevel = 2, 1e-3

var bareName = regexp.MustCompile(`^[\w-]+$`)

// table returns the source's table, from its keys.
func (f *fitting) table(keys string) string {
	name := []byte(f.name)
	if !bareName.Match(name) {
		name, _ = json.Marshal(f.name) // JSON's escapes are TOML's too
	}
	text := fmt.Sprintf("[source.%s]\n%s", name, keys)
	if f.options.Continuous {
		return "time = \"continuous\"\n\n" + text
	}
	return text
}

// queue reads the table as it is printed, so that the quality shown is that of what the user gets.
func (f *fitting) queue(keys string, capacity int, rate float64) (sim.Model, error) {
	text := fmt.Sprintf("%s\n[queue.port]\ncapacity = %d\nrate = %v\n", f.table(keys), capacity, rate)
	scenario, err := scenarios.Parse("the fit", []byte(text))
	if err != nil {
		return sim.Model{}, err
	}
	return scenario.Points[0].Model, nil
}

// lossOf solves a model or, if that takes long, simulates it briefly.
func (a *app) lossOf(ctx context.Context, model sim.Model) (sim.Row, error) {
	const patience = 2 * time.Second
	brief, stop := context.WithTimeout(ctx, patience)
	defer stop()
	result, err := a.solve(brief, model, validate.Options{})
	if row, ok := result.Find("queue.port", "all", "loss"); ok && row.Kind == sim.Exact {
		return row, nil
	}
	model.Run.TimeLimit = patience.Seconds() / 2
	if ctx.Err() == nil {
		result, err = sim.Simulate(ctx, model, sim.Options{})
	}
	row, ok := result.Find("queue.port", "all", "loss")
	if err = errors.Join(err, ctx.Err()); err == nil && !ok {
		err = errors.New("the fitted source could be neither solved nor simulated")
	}
	return row, err
}

func ratio(fitted, traced float64) string {
	if traced == 0 {
		return "-"
	}
	return strconv.FormatFloat(fitted/traced, 'f', 2, 64)
}

// describeFit returns the table under its comments, and warns of a poor fit.
func (a *app) describeFit(ctx context.Context, f *fitting, fitted *fit.Fit, load, duration float64) (string, error) {
	short := func(v float64) string { return strconv.FormatFloat(v, 'g', 3, 64) }
	losses := render.Grid{Header: []string{"capacity", "trace", "fit", "fit/trace", "method"}}
	var poor []string
	for i, capacity := range f.options.Capacities {
		model, err := f.queue(fitted.Keys(), capacity, f.options.Rate)
		if err != nil {
			return "", err
		}
		row, err := a.lossOf(ctx, model)
		if err != nil {
			return "", err
		}
		traced := fitted.TraceLoss[i]
		shown := short(row.Value)
		factor := ratio(row.Value, fitted.TraceLoss[i])
		if row.Kind == sim.Bound {
			shown, factor = "< "+shown, "-"
		}
		losses.Rows = append(losses.Rows, []string{strconv.Itoa(capacity), short(traced), shown, factor, row.Method})
		if max(traced, row.Value) > poorLevel && max(traced, row.Value) > poorFactor*min(traced, row.Value) {
			poor = append(poor, strconv.Itoa(capacity))
		}
	}
	unit := "slots"
	if f.options.Continuous {
		unit = "units of time"
	}
	parts := render.Grid{Header: []string{"component", "mean on", "mean off"}}
	for i, c := range fitted.Components {
		parts.Rows = append(parts.Rows, []string{strconv.Itoa(i + 1), short(c.MeanOn), short(c.MeanOff)})
	}
	variances := render.Grid{Header: []string{"window", "trace", "fit", "fit/trace"}}
	for j := 0; j < len(fitted.Dispersion); j += 2 {
		d := fitted.Dispersion[j]
		variances.Rows = append(
			variances.Rows,
			[]string{strconv.FormatFloat(d.Window, 'g', 10, 64), short(d.Trace), short(d.Fit), ratio(d.Fit, d.Trace)},
		)
	}
	shape := "two states"
	if n := len(fitted.Components); n > 1 {
		shape = fmt.Sprintf("a superposition of %d two-state components, as one chain of %d states", n, 1<<n)
	}
	paragraphs := []string{
		fmt.Sprintf("Fitted to %q: %.0f cells in %.7g %s.\nThe load is %.6g, and the fit's %.6g. It has %s.\n",
			f.shown, load*duration, duration, unit, load, fitted.Load, shape),
		parts.Text(),
		fmt.Sprintf("Loss in a queue of rate %g. These losses were among the fit's targets, so they are no\n"+
			"independent test: for another load or much larger buffers, fit again.\n", f.options.Rate) + losses.Text(),
		"Variance over mean of the cells in a window of so many " + unit + ".\n" + variances.Text(),
	}
	if poor != nil {
		warning := fmt.Sprintf(
			"warning: the fit's loss is off by more than a factor of %d at capacity %s; replay the trace itself, in a source of kind \"trace\"\n",
			poorFactor, strings.Join(poor, ", "),
		)
		paragraphs = append(paragraphs, warning)
		fmt.Fprint(a.stderr, warning)
	}
	var text strings.Builder
	for line := range strings.Lines(strings.Join(paragraphs, "\n")) {
		text.WriteString(strings.TrimSpace("# "+line) + "\n")
	}
	return text.String() + "\n" + f.table(fitted.Keys()), nil
}
