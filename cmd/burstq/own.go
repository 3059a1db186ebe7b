package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

// otherMethods are those that rows can have, beside the solvers.
var otherMethods = []string{"simulation", "conservation", "exact", "forced-entry", "importance-sampling", "splitting"}

func solverNames() (names []string) {
	for name := range validate.Methods() {
		names = append(names, name)
	}
	return names
}

// chosenApproximations returns the user's own approximations at a point that --method leaves to run.
func chosenApproximations(scenario *scenarios.Scenario, point int, method string) ([]scenarios.Approximation, error) {
	all, err := scenario.Approximations(point)
	if err != nil || len(all) == 0 {
		return nil, err
	}
	names := solverNames()
	taken := slices.Concat(names, otherMethods)
	for _, own := range all {
		if slices.Contains(taken, strings.ToLower(own.Name)) {
			return nil, &bad.Input{
				File: own.File, Line: own.Line, Key: "approximation." + own.Name,
				Text: "has the name of a built-in method; choose another, such as my-" + own.Name,
			}
		}
		names = slices.Insert(names, 0, own.Name)
	}
	if method != "" && !slices.Contains(names, method) {
		hint := bad.Suggest(method, names)
		return nil, bad.Key("--method", fmt.Sprintf("%q is neither a solver nor an approximation; %s", method, hint))
	}
	passedOver := func(own scenarios.Approximation) bool { return method != "" && own.Name != method }
	return slices.DeleteFunc(all, passedOver), nil
}

// analyse answers a point by the solvers and by the user's own approximations.
func (a *app) analyse(
	ctx context.Context, scenario *scenarios.Scenario, point int, options validate.Options,
) (result sim.Result, err error) {
	chosen, err := chosenApproximations(scenario, point, options.Method)
	if err != nil {
		return result, err
	}
	var own sim.Result // first, so that a fault in a file does not wait for the solvers
	for i := range chosen {
		answer, err := chosen[i].Answer(ctx, describeFor)
		if err != nil {
			return result, err
		}
		own.Rows = append(own.Rows, answer.Rows...)
		own.Notes = append(own.Notes, answer.Notes...)
	}
	if options.Method != "" && len(chosen) > 0 {
		if !options.Approximations {
			return own, nil
		}
		options.Method = "" // no solver has that name
	}
	options.Terse = !a.verbose
	result, err = a.solve(ctx, scenario.Points[point].Model, options)
	if errors.Is(err, validate.ErrNoSolver) && len(chosen) > 0 {
		err = nil // the notes say why
	}
	result.Rows = append(result.Rows, own.Rows...)
	result.Notes = slices.Concat(result.Notes, own.Notes)
	return result, err
}

// describeFor is the [scenarios.Describer] of formulas.
func describeFor(ctx context.Context, model sim.Model, metric string, at []float64, queues bool) (sim.Result, error) {
	options := map[string]validate.DescribeOptions{
		"autocorrelation":     {Lags: at},
		"dispersion":          {Windows: at},
		"effective_bandwidth": {Thetas: at},
	}[metric]
	options.SourcesOnly = !queues
	return validate.DescribeWith(ctx, model, options)
}
