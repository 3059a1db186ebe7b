package methods

import (
	"context"
	"fmt"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/closedform"
	"github.com/burstq/burstq/validate/internal/check"
	"github.com/burstq/burstq/validate/internal/cost"
)

var stavrakakis = Method{
	Name:   "stavrakakis",
	About:  "mean delay of an unlimited slotted multiplexer, by Stavrakakis's equations",
	When:   "All classes together, if no limit binds. Each source has one state that can be silent, and moves independently of its batch",
	Kind:   sim.Exact,
	Single: true,
	Features: plan.Features{
		plan.SlottedTime, plan.LongRun, plan.SeveralClasses, plan.Unlimited, plan.Gated, plan.FIFO, plan.Priority,
		plan.Complete, plan.StartContent,
	}.With(plan.PushOuts, plan.ClassLimits, plan.MarkovCells),
	concerns: func(p *plan.Plan) bool { return p.Queues[0].Unlimited() },
	applies:  stavrakakisJob,
}

func stavrakakisJob(p *plan.Plan) (Job, error) {
	if err := pooled(&p.Queues[0]); err != nil {
		return Job{}, err
	}
	var lines []closedform.Line
	for i := range p.Sources {
		s := &p.Sources[i]
		lines = append(lines, closedform.Line{D: s.D, Count: s.Count})
		if err := check.Line(s.D); err != nil {
			return Job{}, fmt.Errorf("%s %w", s.Place(), err)
		}
	}
	work, err := cost.Stavrakakis(mixOf(p))
	return Job{Estimate: work, Run: func(ctx context.Context, out *Sheet) error {
		means, err := closedform.Stavrakakis(ctx, lines)
		totalRows(out).means(means)
		return err
	}}, err
}
