package methods

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
)

var erlangLoss = Method{
	Name:     "erlang-loss",
	About:    "servers without a waiting room, under any service time: M/G/c/c and M/G/∞",
	When:     "Poisson sources with one mean service time, and a server for every place. No distribution of the delay",
	Kind:     sim.Exact,
	Single:   true,
	Features: packetQueue.With(plan.Features{plan.ServiceLaw, plan.SeveralServers, plan.InfiniteServers}),
	concerns: func(p *plan.Plan) bool {
		q := &p.Queues[0]
		return hasPackets(p) && q.Servers > 1 && q.Servers >= q.Capacity
	},
	applies: erlangLossJob,
}

// erlangLossJob solves the queue with exponential service. Where no packet waits, the number in service depends on
// the service time only through its mean (Sevastyanov, 1957).
func erlangLossJob(p *plan.Plan) (Job, error) {
	q := &p.Queues[0]
	mean := q.ServiceTime(p.Sources[0].Sizes().Mean)
	for _, s := range p.Sources {
		if !isPoisson(s) {
			return Job{}, errors.New("it needs Poisson sources")
		}
		if math.Abs(q.ServiceTime(s.Sizes().Mean)/mean-1) > 1e-14 {
			return Job{}, errors.New("it needs one mean service time for all sources")
		}
	}
	node, err := aloneWithPoisson(p, q, mean)
	if err != nil {
		return Job{}, err
	}
	node.Measure.DelayTail, node.Measure.DelayQuantile = nil, nil
	exponential, err := phaseChain.Job(node)
	if err != nil {
		return Job{}, err
	}
	job := Job{Estimate: exponential.Estimate, Run: func(ctx context.Context, out *Sheet) error {
		own := NewSheet(node, out.method)
		if err := exponential.Run(ctx, own); err != nil {
			return err
		}
		out.Notes = own.Notes
		out.Rows = slices.DeleteFunc(own.Rows, func(r sim.Row) bool { return r.Place != q.Place() })
		loss, _ := out.Find(q.Place(), plan.AllName, plan.Loss)
		for i := range p.Sources {
			out.addUnqueued(&p.Sources[i], loss, mean+q.Latency)
		}
		return nil
	}}
	if _, err := phaseChain.Job(p); err == nil && q.Law != nil && len(q.Law.Phases().Start) == 1 {
		job.Redundant = "phase-chain gives the same rows"
	}
	return job, nil
}

// addUnqueued adds the rows of a Poisson source, which loses what the whole queue does.
func (s *Sheet) addUnqueued(source *plan.Source, loss sim.Row, delay float64) {
	s.addLoads(source)
	if !s.plan.EndToEnd() {
		return
	}
	for _, class := range s.plan.Reported(source.Load) {
		loss.Place, loss.Class = source.Place(), s.plan.ClassName(class)
		s.Rows = append(s.Rows, loss)
		s.add(sim.Exact, source.Place(), class, plan.Delay, delay)
	}
}
