package validate

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/descriptors"
	"github.com/burstq/burstq/validate/internal/wording"
)

// DescribeOptions adjusts [DescribeWith]. An empty list is chosen to suit the model.
type DescribeOptions struct {
	Lags    []float64 // of the autocorrelation: whole slots, whole cells in continuous time, or times for fluid
	Windows []float64 // of the index of dispersion: lengths of time
	Thetas  []float64 // of the effective bandwidth, per cell or unit of fluid
	// SourcesOnly leaves out the queues.
	SourcesOnly bool
}

// Describe returns the long-run descriptors of the traffic of a model, all classes together.
//
// The places are "source.NAME", "queue.NAME.input" and "queue.NAME.output". The metrics are "rate", "peak",
// "largest_batch", "scv" and "dispersion_limit", and with an x "autocorrelation" (a lag), "dispersion"
// (a window) and "effective_bandwidth" (θ). What is infinite or out of reach has no row, and a note says why.
func Describe(ctx context.Context, model sim.Model) (sim.Result, error) {
	return DescribeWith(ctx, model, DescribeOptions{})
}

// DescribeWith is [Describe] with options.
func DescribeWith(ctx context.Context, model sim.Model, options DescribeOptions) (sim.Result, error) {
	p, err := planOf(&model)
	if err != nil {
		return sim.Result{}, err
	}
	options.Windows = slices.Clone(options.Windows)
	for i, seconds := range options.Windows {
		options.Windows[i] = p.Units.OfInstant(seconds, p.Time)
	}
	if err := options.check(p); err != nil {
		return sim.Result{}, err
	}
	places, notes, err := descriptors.Plan(ctx, p, descriptors.Options(options))
	if err != nil {
		return sim.Result{}, err
	}
	solved, err := missingRates(ctx, model, places)
	if err != nil {
		return sim.Result{}, err
	}
	result := sim.Result{Notes: slices.Concat(p.Notes, notes), Warnings: p.TraceWarnings()}
	for _, warning := range p.Warnings {
		if strings.HasPrefix(warning, sim.PlaceQueue) && !options.SourcesOnly { // those of sources are about simulation
			result.Warnings = append(result.Warnings, warning)
		}
	}
	var rateless []string
	for _, place := range places {
		if row, ok := solved[place.Name]; ok {
			result.Rows = append(result.Rows, row)
		} else if !place.HasRate() {
			rateless = append(rateless, place.Name)
		}
		for _, d := range place.Descriptors {
			row := descriptorRows[d.Basis]
			row.Place, row.Class = place.Name, sim.AllClasses
			row.Metric, row.X = d.Metric, d.X
			row.Value = d.Value
			result.Rows = append(result.Rows, model.InUnits([]sim.Row{row})...)
		}
	}
	if rateless != nil {
		const why = ": no solver gives the rate; burstq run measures a queue's load and throughput"
		result.Notes = append(result.Notes, wording.FirstFew(rateless)+why)
	}
	if p.Transient() {
		result.Notes = append(result.Notes, "the descriptors are those of the long run, so measure.times plays no part")
	}
	return result, nil
}

// descriptorRows gives the kind and method of a descriptor by what it rests on.
var descriptorRows = map[descriptors.Basis]sim.Row{
	descriptors.Exact:       {Kind: sim.Exact, Method: "model"},
	descriptors.Sampled:     {Kind: sim.Estimate, Method: "samples"},
	descriptors.Approximate: {Kind: sim.Approximation, Method: "reduced-model"},
}

func (o DescribeOptions) check(p *plan.Plan) error {
	var faults bad.List
	each := func(flag string, values []float64, whole bool, least, most float64) {
		if len(values) > limits.MeasureList {
			faults.Add(flag, fmt.Sprintf("has %d entries; give at most %d", len(values), limits.MeasureList))
			return
		}
		for _, v := range values {
			if whole && !faults.Whole(flag, v, 1, most) || !whole && !faults.Range(flag, v, least, most) {
				return
			}
		}
	}
	const least = 1e-15
	longestLag := descriptors.LongestLag
	if p.Time == plan.Fluid {
		longestLag = limits.Length
	}
	each("--lag", o.Lags, p.Time != plan.Fluid, least, longestLag)
	each("--window", o.Windows, p.Time == plan.Slotted, least, limits.Length)
	each("--theta", o.Thetas, false, least, 1/least)
	return faults.Err()
}

// missingRates asks the solvers for the rates into and out of the queues that lack them, and
// returns their rows by place.
func missingRates(ctx context.Context, model sim.Model, places []descriptors.Place) (map[string]sim.Row, error) {
	wanted := map[string]string{} // places, by the name of the solvers' row
	var options Options
	for _, place := range places {
		if place.HasRate() {
			continue
		}
		for end, metric := range map[string]string{descriptors.Input: plan.Load, descriptors.Output: plan.Throughput} {
			if queue, ok := strings.CutSuffix(place.Name, end); ok && strings.HasPrefix(queue, sim.PlaceQueue) {
				row := sim.Row{Place: queue, Class: sim.AllClasses, Metric: metric}
				wanted[row.Name()], options.Need = place.Name, append(options.Need, row.Name())
			}
		}
	}
	rows := map[string]sim.Row{}
	if len(wanted) == 0 {
		return rows, nil
	}
	model.Measure = sim.Measure{}
	solved, err := Solve(ctx, model, options)
	if err != nil && !errors.Is(err, ErrNoSolver) && !bad.Is(err) { // a transient may have no long run
		return nil, err
	}
	for _, row := range solved.Rows {
		place, ok := wanted[row.Name()]
		if before, seen := rows[place]; ok && (!seen || before.Kind != sim.Exact && row.Kind == sim.Exact) {
			row.Place, row.Metric = place, descriptors.Rate
			rows[place] = row
		}
	}
	return rows, nil
}
