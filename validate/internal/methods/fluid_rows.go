package methods

import (
	"context"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/fluid"
	"github.com/burstq/burstq/validate/internal/wording"
)

// A row with a numerical error is exact if that is within fluidRelative of its
// value or, for a probability in a transient, within fluidAbsolute.
const (
	fluidRelative = 1e-4
	fluidAbsolute = 1e-6
)

// fluidRemarks gathers the rows or places that share a reason, so that each reason is told once.
type fluidRemarks struct {
	reasons []string
	names   map[string][]string
}

func (r *fluidRemarks) add(reason, name string) {
	if r.names == nil {
		r.names = map[string][]string{}
	}
	names := r.names[reason]
	if names == nil {
		r.reasons = append(r.reasons, reason)
	}
	if len(names) == 0 || names[len(names)-1] != name {
		r.names[reason] = append(names, name)
	}
}

func (r *fluidRemarks) sentences(opening string) (list []string) {
	const told = 10
	for _, reason := range r.reasons[:min(len(r.reasons), told)] {
		list = append(list, opening+wording.FirstFew(r.names[reason])+": "+reason)
	}
	return list
}

// fluidRows writes values that carry errors. It must be closed.
type fluidRows struct {
	*Sheet
	place            string
	class            int
	time             float64 // +Inf in the long run
	leftOut, doubted fluidRemarks
}

func newFluidRows(out *Sheet) *fluidRows { return &fluidRows{Sheet: out, time: math.Inf(1)} }

func (r *fluidRows) close() {
	r.Notes = append(r.Notes, r.leftOut.sentences("left out ")...)
	r.Warnings = append(r.Warnings, r.doubted.sentences("")...)
}

// name is that of a metric at the present place and class.
func (r *fluidRows) name(metric string) string {
	return r.place + " " + r.plan.ClassName(r.class) + " " + metric
}

// put adds a row, with at most one x.
func (r *fluidRows) put(metric string, v fluid.Value, x ...float64) {
	row := r.add(sim.Exact, r.place, r.class, metric, v.Value, x...)
	if r.plan.Transient() {
		row.T = new(r.time)
	}
	if v.Error == 0 {
		return
	}
	isProbability := plan.IsProbability(metric)
	row.Low, row.High = new(max(v.Value-v.Error, 0)), new(v.Value+v.Error)
	if isProbability {
		*row.High = min(*row.High, 1)
	}
	switch {
	case v.Error <= fluidRelative*v.Value:
	case !isProbability || !r.plan.Transient() || v.Error > fluidAbsolute:
		row.Kind = sim.Approximation
		r.doubted.add("the numerical error is too large to call the value exact; low and high show it", row.Name())
	case v.Error > 0.01*v.Value:
		row.Flag = "imprecise"
		r.doubted.add("the probability is so small that its numerical error matters; low and high show it", row.Name())
	}
}

// traffic adds the long-run rows that follow from the load, the rate of loss and, if it is known, the mean content.
func (r *fluidRows) traffic(q *plan.Queue, lost fluid.Value, mean *fluid.Value) {
	load := plan.LoadOf(q.Load, r.class)
	served := fluid.Value{Value: max(load-lost.Value, 0), Error: lost.Error}
	if served.Value < 1e-12*load { // a class that is starved
		served = fluid.Value{}
	}
	r.put(plan.Load, fluid.Value{Value: load})
	r.put(plan.Throughput, served)
	if load > 0 {
		r.put(plan.Loss, fluid.Value{Value: min(lost.Value/load, 1), Error: lost.Error / load})
	}
	if mean != nil && served.Value > 0 { // Little's law
		delay := mean.Value / served.Value
		r.put(plan.Delay, fluid.Value{Value: delay, Error: (mean.Error + delay*served.Error) / served.Value})
	}
}

// tails adds the rows that follow from the tail at each level of fluidMeasure: those asked for, and the pmf at 0.
func (r *fluidRows) tails(values []fluid.Value) {
	asked := r.plan.Measure.Tail
	for i, v := range values[len(values)-len(asked):] {
		r.put(plan.Tail, v, asked[i])
	}
	if slices.Contains(r.plan.Measure.Pmf, 0) {
		const rounding = 1e-13
		empty := fluid.Value{Value: 1 - values[0].Value, Error: values[0].Error}
		if empty.Value < 1e9*rounding && !r.plan.Transient() {
			empty.Error += rounding
		}
		r.put(plan.Pmf, empty, 0)
	}
}

// masses adds the pmf above 0 of a content that Markov sources feed. In the long run that
// has a density between empty and full, unless it never moves from its start.
func (r *fluidRows) masses(q *plan.Queue, full fluid.Value) {
	for _, x := range r.plan.Measure.Pmf {
		switch {
		case x == 0:
		case x == q.Capacity:
			r.put(plan.Pmf, full, x)
		case x > q.Capacity || !r.plan.Transient() && x != q.StartContent:
			r.put(plan.Pmf, fluid.Value{}, x)
		default:
			r.leftOut.add("it gives the point masses only of an empty and a full buffer here", r.name(plan.Pmf))
		}
	}
}

// source adds the load of a source in the long run, and the number of its copies that are on.
func (r *fluidRows) source(ctx context.Context, s *plan.Source) error {
	p := r.plan
	r.place = s.Place()
	if !p.Transient() {
		r.addLoads(s)
	}
	if !s.Switches || len(p.Measure.Active) == 0 {
		return nil
	}
	r.class = plan.All
	for _, r.time = range fluidTimes(p) {
		values, err := fluidSource(s).Active(ctx, r.time, p.Measure.Active)
		if err != nil {
			return err
		}
		for i, v := range values {
			r.put(plan.Active, v, float64(p.Measure.Active[i]))
		}
	}
	return nil
}
