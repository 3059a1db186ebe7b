package methods

import (
	"context"
	"math"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
)

var effectiveBandwidth = Method{
	Name:      "effective-bandwidth",
	About:     "approximation: the exponential tail of a large buffer",
	When:      classicalWhen + "Loss and tails, at a load below the rate",
	Kind:      sim.Approximation,
	Single:    true,
	Classical: true,
	Features:  classicalAny,
	applies:   effectiveBandwidthJob,
}

func effectiveBandwidthJob(p *plan.Plan) (Job, error) {
	x, b, err := deviationModel(p)
	if err != nil {
		return Job{}, err
	}
	return Job{Estimate: formulaCost(x.DecaySeconds()), Run: func(ctx context.Context, out *Sheet) error {
		theta, err := x.Decay(ctx, b.Rate)
		if err != nil {
			return err
		}
		tail := func(content float64) float64 { return math.Exp(-theta * b.Level(content)) }
		rows := approximateRows{out}
		if !p.Queues[0].Unlimited() {
			rows.putProbability(plan.Loss, tail(b.Capacity))
		}
		return rows.tails(ctx, tail)
	}}, nil
}
