package methods

import (
	"context"
	"errors"
	"fmt"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/closedform"
	"github.com/burstq/burstq/validate/internal/cost"
)

var closedForm = Method{
	Name:   "closed-form",
	About:  "textbook formulas for independent arrivals",
	When:   "All classes together, if no limit binds. Arrivals without memory; unlimited and one cell at a time, or no cell waits",
	Kind:   sim.Exact,
	Single: true,
	Features: plan.Features{
		plan.SlottedTime,
		plan.ContinuousTime,
		plan.LongRun,
		plan.SeveralClasses,
		plan.CutThrough,
		plan.Priority,
	}.With(
		plan.PlainBuffer, plan.PushOuts, plan.ClassLimits, plan.MarkovCells,
	),
	applies: closedFormJob,
}

func closedFormJob(p *plan.Plan) (Job, error) {
	if err := pooled(&p.Queues[0]); err != nil {
		return Job{}, err
	}
	q := &p.Queues[0]
	mix, ok := mixOf(p).Memoryless()
	switch {
	case !ok:
		return Job{}, errors.New("it needs arrivals without memory, such as bernoulli or poisson")
	case q.Unlimited() && (mix.Continuous || q.Rate == 1):
		return Job{Estimate: cost.Estimate{Size: "a formula"}, Run: func(_ context.Context, out *Sheet) error {
			load, pairs := mix.Pairs()
			means, err := closedform.GeoD1(load, pairs)
			if mix.Continuous {
				means, err = closedform.MD1(load, pairs, q.Rate)
			} else if q.Timing == queues.CutThrough {
				means.Occupancy = pairs / (2 * (1 - load)) // less the load, but without a subtraction
			}
			totalRows(out).means(means)
			return err
		}}, nil
	case mix.Continuous && q.Capacity == 1 || !mix.Continuous && float64(q.Rule.Room) <= q.Rate:
		return bufferlessJob(q, mix), nil
	}
	return Job{}, errors.New(
		"it needs an unlimited buffer that serves one cell at a time, or a queue in which no cell waits",
	)
}

func bufferlessJob(q *plan.Queue, mix arrivals.Mix) Job {
	size := mix.Size()
	return Job{
		Estimate: cost.Estimate{Seconds: size.Seconds, Bytes: size.Bytes, Size: fmt.Sprintf("batches of %.4g", size.Batch)},
		Run: func(ctx context.Context, out *Sheet) error {
			d, err := mix.Build(ctx)
			if err != nil {
				return err
			}
			rows, batches := totalRows(out), arrivals.BatchLaws(d)[0]
			if mix.Continuous {
				means, err := closedform.Erlang(batches, q.Rate)
				rows.means(means)
				return err
			}
			means, err := closedform.Bufferless(batches, q.Rule.Room)
			if q.Timing == queues.CutThrough {
				means.Occupancy = 0
			}
			rows.floor = mix.Floor(d)
			rows.means(means)
			return err
		},
	}
}
