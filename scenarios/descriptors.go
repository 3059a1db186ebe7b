package scenarios

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/scenarios/internal/formula"
	"github.com/burstq/burstq/sim"
)

// Describer returns the descriptors of a model's traffic, as package validate does.
// If at is not empty, the curve of the metric is taken there. Without queues, those of the sources will do.
type Describer func(ctx context.Context, model sim.Model, metric string, at []float64, queues bool) (sim.Result, error)

// descriptorArguments holds the descriptors, each with what it is a function of, if anything.
var descriptorArguments = map[string]string{
	"rate": "", "peak": "", "largest_batch": "", "scv": "", "dispersion_limit": "",
	"autocorrelation": "lag", "dispersion": "window", "effective_bandwidth": "theta",
}

// descriptorPrefix picks the descriptor where a key has the same name, as source.a.peak may.
const descriptorPrefix = "describe."

// descriptor is one number that a formula asks for. x is 0 if the metric takes none.
type descriptor struct {
	place, metric string
	x             float64
}

// request is what one call of a Describer answers, for any number of arguments.
type request struct {
	metric string
	queues bool
}

// descriptions holds the descriptors of one point. Describing a model may take seconds, and an argument may
// differ from row to row, so they are fetched in batches: a pass over the rows notes what it lacks.
type descriptions struct {
	values  map[descriptor]float64
	missing map[descriptor]string // why there is no value
	lacking map[descriptor]bool   // not yet fetched
}

func newDescriptions() *descriptions {
	return &descriptions{map[descriptor]float64{}, map[descriptor]string{}, map[descriptor]bool{}}
}

func (d *descriptions) get(want descriptor) (float64, error) {
	if v, ok := d.values[want]; ok {
		return v, nil
	}
	why, fetched := d.missing[want]
	if !fetched {
		d.lacking[want] = true
	}
	return 0, fmt.Errorf("%s.%s has no value: %s", want.place, want.metric, why)
}

// fetchLacking describes the model, once for each request that the lacking descriptors make.
func (d *descriptions) fetchLacking(ctx context.Context, model *sim.Model, describe Describer) error {
	batches := map[request][]descriptor{}
	for want := range d.lacking {
		r := request{want.metric, strings.HasPrefix(want.place, sim.PlaceQueue)}
		batches[r] = append(batches[r], want)
	}
	clear(d.lacking)
	for r, batch := range batches {
		slices.SortFunc(batch, func(a, b descriptor) int { return cmp.Compare(a.x, b.x) })
		ask := func(at []float64) (sim.Result, error) { return describe(ctx, *model, r.metric, at, r.queues) }
		if err := d.fetch(ctx, batch, ask); err != nil {
			return err
		}
	}
	return nil
}

// fetch gets a batch of one metric. One that is refused is halved, to find the arguments at fault.
func (d *descriptions) fetch(ctx context.Context, batch []descriptor, ask func([]float64) (sim.Result, error)) error {
	metric := batch[0].metric
	var at []float64
	if descriptorArguments[metric] != "" {
		for _, want := range batch {
			at = append(at, want.x)
		}
	}
	result, err := ask(slices.Compact(at))
	why := "it is infinite or out of reach, as burstq describe explains"
	switch half := len(at) / 2; {
	case ctx.Err() != nil:
		return ctx.Err()
	case bad.Is(err) && half > 0:
		if err := d.fetch(ctx, batch[:half], ask); err != nil {
			return err
		}
		return d.fetch(ctx, batch[half:], ask)
	case bad.Is(err) && at != nil:
		why = "its " + descriptorArguments[metric] + " " + bad.All(err)[0].Text
	case err != nil:
		why = err.Error()
	}
	for _, want := range batch {
		d.missing[want] = why // unless it is among the values
	}
	for _, row := range result.Rows {
		// An estimate may depend on what else was asked for, so the other curves are not kept.
		if row.Metric == metric || row.X == nil && at == nil {
			d.values[descriptor{row.Place, row.Metric, valueOr0(row.X)}] = row.Value
		}
	}
	return nil
}

// descriptor returns the value of a name such as queue.port.input.scv, or nil if it names no descriptor.
func (view *pointView) descriptor(name string, arguments int) (formula.Value, error) {
	place, metric := cutLast(strings.TrimPrefix(name, descriptorPrefix))
	argument, known := descriptorArguments[metric]
	switch {
	case !known || !view.isDescribed(place):
		return nil, nil
	case argument == "" && arguments > 0:
		return nil, fmt.Errorf("%s takes no argument; remove the brackets", metric)
	case argument != "" && arguments != 1:
		return nil, fmt.Errorf("%s takes one argument, the %s; write %s(1)", metric, argument, name)
	}
	return func(in []float64) (float64, error) {
		want := descriptor{place: place, metric: metric}
		if len(in) > 0 {
			want.x = in[0]
		}
		return view.described.get(want)
	}, nil
}

// isDescribed reports whether a place is a source, or the input or output of a queue.
func (view *pointView) isDescribed(place string) bool {
	parts := strings.Split(place, ".")
	isSource := len(parts) == 2 && parts[0] == "source"
	isEnd := len(parts) == 3 && parts[0] == "queue" && (parts[2] == "input" || parts[2] == "output")
	return (isSource || isEnd) && view.root.Get(parts[0]).Get(parts[1]) != nil
}

// namesUnder lists the numbers and then the descriptors of a source or a queue, without their beginning.
func (view *pointView) namesUnder(table string) (names []string) {
	for key := range view.numbers {
		if rest, ok := strings.CutPrefix(key, table); ok && !strings.ContainsAny(rest, "0123456789") {
			names = append(names, rest)
		}
	}
	slices.Sort(names)
	for _, end := range []string{"", "input.", "output."} {
		for _, metric := range slices.Sorted(maps.Keys(descriptorArguments)) {
			if view.isDescribed(strings.TrimSuffix(table+end, ".")) && !slices.Contains(names, end+metric) {
				names = append(names, end+metric)
			}
		}
	}
	return names
}
