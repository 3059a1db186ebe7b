package methods

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/marked"
	"github.com/burstq/burstq/validate/internal/perclass"
)

var taggedCell = Method{
	Name:   "tagged-cell",
	About:  "two classes, or the lowest of many, under lifd push-out at any capacity",
	When:   "Two classes, or the lowest of many. A limit only on the lowest class; a push-out rule of your own only if it acts as lifd",
	Kind:   sim.Exact,
	Single: true,
	Features: plan.Features{
		plan.SlottedTime,
		plan.ContinuousTime,
		plan.LongRun,
		plan.SeveralClasses,
		plan.Finite,
		plan.AnyRate,
		plan.Gated,
		plan.CutThrough,
		plan.FIFO,
		plan.LIFD,
		plan.OwnPushOut,
		plan.Complete,
		plan.Partial,
		plan.StartContent,
	}.With(plan.MarkovCells),
	concerns: func(p *plan.Plan) bool { return evicts(&p.Queues[0]) },
	applies:  taggedCellJob,
}

func taggedCellJob(p *plan.Plan) (Job, error) {
	q, in := markedQueue(p)
	fitted, err := perclass.Tagged{Queue: q, Input: in.Merged(), Tails: askedTails(p)}.Fit()
	if err != nil {
		return Job{}, err
	}
	return jobOf(fitted, func(out *Sheet, r *marked.Result) {
		writeClasses(out, r)
		if carried(p) > 2 {
			out.note("of more than two classes it solves only the lowest")
		}
	}), in.Mix().Check()
}
