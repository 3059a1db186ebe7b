package timescale

import (
	"math"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

func TestSourcesHaveTheirTextbookVarianceAndMixingTime(t *testing.T) {
	for _, c := range []struct {
		time             plan.Time
		process          sources.Process
		variance, mixing float64
	}{
		{plan.Slotted, sources.Bernoulli{Load: 0.2}, 0.16, 0},
		// λ + (cλ)²·(1 + ρ)/(1 − ρ), with ρ = 2α − 1.
		{plan.Slotted, sources.SwitchedPoisson{Load: 0.5, C: 0.8, Alpha: 0.9}, 0.5 + 0.16*9, 5},
		// 2·peak²·ab/(a + b)³, plus λ for Poisson cells.
		{plan.Fluid, sources.OnOff{MeanOn: 1, MeanOff: 3, Peak: 2}, 2 * 4 * (1.0 / 3) * 27 / 64, 0.75},
		{plan.Continuous, sources.OnOff{MeanOn: 1, MeanOff: 3, Peak: 2}, 0.5 + 2*4*(1.0/3)*27/64, 0.75},
		// burst rate·peak²·E[X²].
		{plan.Fluid, sources.Bursts{BurstRate: 0.1, MeanOn: 2, Peak: 3}, 0.1 * 9 * 8, 2},
	} {
		p, err := plan.Build(c.time, nil, []sources.Source{{Name: "a", Process: c.process}}, []queues.Queue{{Name: "q", Capacity: 10}}, plan.Measure{})
		if err != nil {
			t.Fatal(err)
		}
		if got := OfSource(c.time, &p.Sources[0]); math.Abs(got.Variance-c.variance) > 1e-9 || math.Abs(got.Mixing-c.mixing) > 1e-9 {
			t.Errorf("%s in %s time: got %+v, want variance %v and mixing %v", c.process.Kind(), c.time, got, c.variance, c.mixing)
		}
	}
}
