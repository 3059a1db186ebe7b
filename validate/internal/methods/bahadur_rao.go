package methods

import (
	"context"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
)

var bahadurRao = Method{
	Name:      "bahadur-rao",
	About:     "approximation: the loss and the tail under many sources",
	When:      classicalWhen + "Loss and tails, at a load below the rate",
	Kind:      sim.Approximation,
	Single:    true,
	Classical: true,
	Features:  classicalAny,
	applies:   bahadurRaoJob,
}

// leastExponent is that of an event one standard deviation out. Nearer the mean, the
// formula for the excess over a level grows without bound.
const leastExponent = 0.5

func bahadurRaoJob(p *plan.Plan) (Job, error) {
	x, b, err := deviationModel(p)
	if err != nil {
		return Job{}, err
	}
	seconds := float64(1+len(p.Measure.Tail)) * x.OverflowSeconds()
	return Job{Estimate: formulaCost(seconds), Run: func(ctx context.Context, out *Sheet) error {
		rows := approximateRows{out}
		if !p.Queues[0].Unlimited() {
			if overflow := x.Overflow(ctx, b, b.Capacity); overflow.Exponent >= leastExponent {
				rows.putProbability(plan.Loss, overflow.Lost()/x.Load)
			} else {
				out.note("it gives no loss at " + p.Queues[0].Place() + ", where an overflow is not rare")
			}
		}
		return rows.tails(ctx, func(content float64) float64 { return x.Overflow(ctx, b, content).Probability() })
	}}, nil
}
