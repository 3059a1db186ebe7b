package methods

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/marked"
	"github.com/burstq/burstq/validate/internal/perclass"
)

var mcbp = Method{
	Name:   "mcbp",
	About:  "Fonseca's approximation of the losses of three or more classes under push-out",
	When:   "The loss of each of three or more classes",
	Kind:   sim.Approximation,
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
		plan.Priority,
		plan.Complete,
		plan.StartContent,
	}.With(plan.PushOuts, plan.MarkovCells),
	concerns: func(p *plan.Plan) bool { return carried(p) > 2 && evicts(&p.Queues[0]) },
	applies:  mcbpJob,
}

func mcbpJob(p *plan.Plan) (Job, error) {
	q, in := markedQueue(p)
	fitted, err := perclass.MCBP{Queue: q, Input: in.Merged()}.Fit()
	if err != nil {
		return Job{}, err
	}
	return jobOf(fitted, func(out *Sheet, r *marked.Result) {
		queue := &p.Queues[0]
		for _, class := range p.Reported(queue.Load)[1:] {
			out.add(sim.Approximation, queue.Place(), class, plan.Loss, min(r.Classes[class].Lost/queue.Load[class], 1))
		}
		if q.Service == policies.FIFO {
			out.note("Fonseca calls it exact, but under fifo service that holds only for the lowest class")
		}
	}), in.Mix().Check()
}
