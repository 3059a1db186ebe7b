package methods

import (
	"context"
	"errors"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/classical"
)

var diffusion = Method{
	Name:      "diffusion",
	About:     "approximation: reflected Brownian motion, for heavy traffic",
	When:      classicalWhen + "A buffer that is not tiny beside the variance",
	Kind:      sim.Approximation,
	Single:    true,
	Classical: true,
	Features:  classicalAny,
	applies:   diffusionJob,
}

func diffusionJob(p *plan.Plan) (Job, error) {
	x, b, err := asymptoticModel(p)
	if err != nil {
		return Job{}, err
	}
	motion := classical.Brownian{Drift: x.Load - b.Rate, Variance: x.Variance, Top: b.Level(b.Capacity)}
	if !(motion.Overflow() < x.Load) {
		return Job{}, errors.New("the buffer is so small beside the variance that it would lose more than arrives")
	}
	return Job{Estimate: formulaCost(0), Run: func(ctx context.Context, out *Sheet) error {
		carried, occupancy := x.Load-motion.Overflow(), motion.Mean()
		if p.Time != plan.Fluid {
			// The cells in service, less half a cell for rounding, while the queue is busy.
			// That makes the mean exact for M/D/1, and for independent batches at one cell a slot.
			busy := carried / b.Rate
			occupancy = min(max(occupancy+(b.Serving-0.5)*busy, b.Serving*busy), b.Capacity)
		}
		rows := approximateRows{out}
		rows.put(plan.Throughput, carried)
		if p.Queues[0].Unlimited() {
			rows.put(plan.Loss, 0)
		} else {
			rows.putProbability(plan.Loss, motion.Overflow()/x.Load)
		}
		rows.put(plan.Delay, occupancy/carried)
		rows.put(plan.Occupancy, occupancy)
		return rows.tails(ctx, func(content float64) float64 { return motion.Tail(b.Level(content)) })
	}}, nil
}
