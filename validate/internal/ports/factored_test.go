package ports

import (
	"fmt"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/scenarios"
)

func chainOf(t *testing.T, scenario string) *Chain {
	t.Helper()
	m := trial.Must(scenarios.Parse("pool", []byte(scenario))).Points[0].Model
	p := trial.Must(plan.Build(plan.Time(m.Time), m.Classes, m.Sources, m.Queues, plan.Measure(m.Measure), m.Pools...))
	return trial.Must(NewChain(p))
}

func pooled(source, queue, pool string) string {
	return fmt.Sprintf("source.a = { %s }\nqueue.q = { pool = 'p', %s }\npool.p = { %s }\n", source, queue, pool)
}

// figuresOf lists all that a result holds, with contents up to most.
func figuresOf(r *Result, most int) (figures []float64) {
	histograms := r.Pools
	for _, flows := range r.Queues {
		for _, f := range flows {
			figures = append(figures, f.Lost, f.Served, f.Pushed, f.LostSize, f.ServedSize, f.Occupancy, f.Backlog)
			histograms = append(histograms, f.Content)
		}
	}
	for _, h := range histograms {
		for content := range most + 1 {
			figures = append(figures, h[float64(content)])
		}
	}
	return append(figures, r.Floor)
}

const onOffPair = "kind = 'on-off', count = 2, mean_on = 8, mean_off = 12"

func TestFactoredChainAgreesWithPlainOne(t *testing.T) {
	const classes, marked = "classes = ['high', 'low']\n", onOffPair + ", class = { high = 0.3, low = 0.7 }"
	for name, scenario := range map[string]string{
		"complete sharing": pooled(onOffPair, "count = 3", "capacity = 7"),
		"threshold":        pooled(onOffPair+", peak = 0.7", "count = 3, reserved = 1", "capacity = 3, alpha = 1"),
		"push-out":         pooled(onOffPair, "count = 3", "capacity = 7, push_out = 'longest'"),
		"tiny loss":        pooled("kind = 'on-off', count = 2, mean_on = 1.1, mean_off = 200", "count = 2", "capacity = 16"),
		"long bursts":      pooled("kind = 'on-off', count = 2, mean_on = 1e4, mean_off = 2e4", "count = 2", "capacity = 8"),
		"overload":         pooled("kind = 'bernoulli', count = 3, load = 0.95", "count = 2, rate = 2", "capacity = 9"),
		"cut batches":      pooled("kind = 'switched-poisson', load = 0.1, c = 0.5, alpha = 0.9", "count = 2", "capacity = 2"),
		"classes":          classes + pooled(marked, "count = 2, push_out = 'rand', capacity = 3", "capacity = 4"),
		"round robin":      classes + pooled(marked, "count = 2, service = 'drr'", "capacity = 4, alpha = { low = 1 }"),
		"unlike ports": pooled(onOffPair+", to = 'q'", "count = 2", "capacity = 6, push_out = 'longest'") +
			"source.b = { kind = 'bernoulli', load = 0.6, count = 2, to = 'hot' }\nqueue.hot.pool = 'p'",
	} {
		t.Run(name, func(t *testing.T) {
			c := chainOf(t, scenario)
			feeds := c.model.feeds()
			if feeds == nil {
				t.Fatal("the chain cannot be factored")
			}
			c.feeds, c.states = nil, 1e6
			plain := trial.Must(c.Solve(t.Context()))
			factored := trial.Must(solveFactored(t.Context(), c.model, feeds, 1e6))
			trial.AllNear(t, "figure", figuresOf(factored, 16), figuresOf(plain, 16), 1e-9)
		})
	}
}

func TestSourcesThatCannotBeFactored(t *testing.T) {
	for name, scenario := range map[string]string{
		"even spacing": pooled(onOffPair+", peak = 0.5, spacing = 'even'", "count = 2", "capacity = 4"),
		"many ports":   pooled("kind = 'bernoulli', load = 0.5", "count = 9", "capacity = 4"),
		"a class each": "classes = ['high', 'low']\n" + pooled(onOffPair+", class = 'high'", "count = 2", "capacity = 4") +
			"source.b = { kind = 'bernoulli', load = 0.1, class = 'low' }",
	} {
		if chainOf(t, scenario).model.feeds() != nil {
			t.Errorf("%s: the chain is factored", name)
		}
	}
}

func TestFourBurstyPortsAreFactored(t *testing.T) {
	if c := chainOf(t, pooled(onOffPair, "count = 4", "capacity = 40")); c.feeds == nil || c.Seconds > 30 {
		t.Errorf("the estimate is %+v; want a factored chain that solve runs unasked", c.Estimate)
	}
}
