package methods

import (
	"context"
	"fmt"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/fluid"
	"github.com/burstq/burstq/validate/internal/cost"
)

var kobayashiRen = Method{
	Name:  "kobayashi-ren",
	About: "the fluid content and the number of sources that are on, at given times",
	When:  "The content, where Markov sources feed it; active for any source",
	Kind:  sim.Exact,
	Features: plan.Features{
		plan.FluidTime,
		plan.LongRun,
		plan.Transient,
		plan.Network,
		plan.SeveralClasses,
		plan.Priority,
	}.With(
		plan.PlainBuffer, plan.PushOuts, plan.MarkovFlows, plan.GeneralOn,
	),
	concerns: func(p *plan.Plan) bool { return p.Transient() || len(p.Measure.Active) > 0 },
	applies:  kobayashiRenJob,
}

func kobayashiRenJob(p *plan.Plan) (Job, error) {
	j, err := marginalsJob(p)
	if err == nil && p.Measure.ActiveAbove != nil {
		j = withParts(j, jointParts(p))
	}
	return j, err
}

// marginalsJob returns the work on the content and on the sources, each by itself.
func marginalsJob(p *plan.Plan) (Job, error) {
	counted := len(p.Measure.Active) > 0
	if !p.Transient() {
		return withFluidSources(p, Job{Estimate: cost.Estimate{Size: "the sources"}}), nil
	}
	j, err := linesJob(p, layeredBy(fluid.SizeTransient, true))
	if err == nil && counted && j.Seconds > limits.SolverSeconds {
		err = fmt.Errorf(
			"%s would take about %.0f s; to have it all the same, remove measure.active and name the method", j.Size,
			j.Seconds,
		)
	}
	if err != nil && counted {
		return withFluidSources(
			p,
			Job{Estimate: cost.Estimate{Size: "the sources"}, Run: func(_ context.Context, out *Sheet) error {
				out.note("left out the content: " + err.Error())
				return nil
			}},
		), nil
	}
	return withFluidSources(p, j), err
}
