package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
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
// So it is if its delay is off by more than poorDelay of the trace's.
const poorFactor, poorLevel, poorDelay = 2, 1e-3, 0.25

// fits holds that of a whole trace, and what is needed to test one on the second half.
type fits struct {
	*fit.Fit
	firstHalf  *fit.Fit // nil if that is too short
	secondHalf []fit.Outcome
}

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

// outcomeOf solves a model for its loss and delay or, if that takes long, simulates it briefly.
func (a *app) outcomeOf(ctx context.Context, model sim.Model) (loss, delay sim.Row, err error) {
	const patience = 2 * time.Second
	find := func(result *sim.Result) (both bool) {
		loss, _ = result.Find("queue.port", "all", "loss")
		delay, _ = result.Find("queue.port", "all", "delay")
		return loss.Kind != "" && delay.Kind != ""
	}
	brief, stop := context.WithTimeout(ctx, patience)
	defer stop()
	result, _ := a.solve(brief, model, validate.Options{Need: []string{"queue.port.all.loss", "queue.port.all.delay"}})
	if find(&result) && delay.Kind == sim.Exact {
		return loss, delay, nil
	}
	model.Run.TimeLimit = patience.Seconds() / 2
	if result, err = sim.Simulate(ctx, model, sim.Options{}); err == nil && !find(&result) {
		err = errors.New("the fitted source could be neither solved nor simulated")
	}
	return loss, delay, err
}

func short(v float64) string { return strconv.FormatFloat(v, 'g', 3, 64) }

// compare returns the table of a fit beside a trace, at a multiple of the rate, and says where it is poor.
func (a *app) compare(
	ctx context.Context, f *fitting, fitted *fit.Fit, times float64, traced []fit.Outcome,
) (table, poor string, err error) {
	grid := render.Grid{Header: []string{"capacity", "trace loss", "fit", "fit/trace", "trace delay", "fit", "fit/trace", "method"}}
	var losses, delays, faults []string
	for i, capacity := range f.options.Capacities {
		if float64(capacity) < times*f.slotRate() && !f.continuous {
			continue
		}
		model, err := f.queue(fitted.Keys(), capacity, times*f.options.Rate*f.meanSize)
		if err != nil {
			return "", "", err
		}
		loss, delay, err := a.outcomeOf(ctx, model)
		if err != nil {
			return "", "", err
		}
		own, name := traced[i], strconv.Itoa(capacity)
		shown, factor := short(loss.Value), ratio(loss.Value, own.Loss)
		if loss.Kind == sim.Bound {
			shown, factor = "< "+shown, "-"
		}
		grid.Rows = append(grid.Rows, []string{
			name, short(own.Loss), shown, factor, short(own.Delay), short(delay.Value), ratio(delay.Value, own.Delay), loss.Method,
		})
		if larger := max(own.Loss, loss.Value); larger > poorLevel && larger > poorFactor*min(own.Loss, loss.Value) {
			losses = append(losses, name)
		}
		if math.Abs(delay.Value-own.Delay) > poorDelay*own.Delay {
			delays = append(delays, name)
		}
	}
	if losses != nil {
		faults = append(faults, fmt.Sprintf("loss is off by more than a factor of %d at capacity %s", poorFactor, strings.Join(losses, ", ")))
	}
	if delays != nil {
		faults = append(faults, fmt.Sprintf("delay is off by more than %g%% at capacity %s", 100*poorDelay, strings.Join(delays, ", ")))
	}
	return grid.Text(), strings.Join(faults, ", and its "), nil
}

// judge returns the paragraphs that hold a fit against its trace, and the warnings.
func (a *app) judge(ctx context.Context, f *fitting, fitted *fits) (paragraphs, warnings []string, err error) {
	const replay = `replay the trace itself, in a source of kind "trace"`
	for _, test := range []struct {
		title, warning string
		fit            *fit.Fit
		times          float64
		traced         []fit.Outcome
	}{
		{
			fmt.Sprintf("In a queue of rate %.6g. These were the fit's targets, so they are no independent test.", f.options.Rate*f.meanSize),
			"the fit's %s; " + replay, fitted.Fit, 1, fitted.Traced,
		},
		{
			"A test: at half the load, in a queue of twice that rate.",
			"at half the load the fit's %s; for another load, fit again", fitted.Fit, 2, fitted.Faster,
		},
		{
			"A test: a fit to the first half of the trace alone, beside the second half.",
			"a fit to the first half does not foretell the second: its %s; other traffic may differ as much",
			fitted.firstHalf, 1, fitted.secondHalf,
		},
	} {
		if test.fit == nil {
			paragraphs = append(paragraphs, "The trace is too short, or too uneven, for a test on its second half.\n")
			continue
		}
		table, poor, err := a.compare(ctx, f, test.fit, test.times, test.traced)
		if err != nil {
			return nil, nil, err
		}
		paragraphs = append(paragraphs, test.title+"\n"+table)
		if poor != "" {
			warnings = append(warnings, "warning: "+fmt.Sprintf(test.warning, poor)+"\n")
		}
	}
	return paragraphs, warnings, nil
}

func ratio(fitted, traced float64) string {
	if traced == 0 {
		return "-"
	}
	return strconv.FormatFloat(fitted/traced, 'f', 2, 64)
}

// describeFit returns the table under its comments, and warns of a poor fit.
func (a *app) describeFit(ctx context.Context, f *fitting, fitted *fits, load, duration float64) (string, error) {
	judged, warnings, err := a.judge(ctx, f, fitted)
	if err != nil {
		return "", err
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
	if n := len(fitted.Components); fitted.Clock > 0 {
		shape = fmt.Sprintf("%d states: a clock of %d spaces its frames, and the components below set their sizes",
			fitted.Clock<<n, fitted.Clock)
	}
	paragraphs := []string{
		fmt.Sprintf("Fitted to %q: %.0f cells in %.7g %s.\nThe load is %.6g, and the fit's %.6g. It has %s.\n",
			f.shown, load*duration, duration, unit, load, fitted.Load, shape),
		parts.Text(),
		strings.Join(judged, "\n"),
		"Variance over mean of the cells in a window of so many " + unit + ".\n" + variances.Text(),
	}
	if warning := strings.Join(warnings, ""); warning != "" {
		paragraphs = append(paragraphs, warning)
		fmt.Fprint(a.stderr, warning)
	}
	var text strings.Builder
	for line := range strings.Lines(strings.Join(paragraphs, "\n")) {
		text.WriteString(strings.TrimSpace("# "+line) + "\n")
	}
	return text.String() + "\n" + f.table(fitted.Keys()), nil
}
