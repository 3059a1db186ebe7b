package validate

import (
	"math"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
)

func TestRareDelayTailsAndLossesBySourceAgreeWithSolvers(t *testing.T) {
	const bursty = `source.a = { kind = "switched-poisson", load = 0.5, c = 0.9, alpha = 0.8`
	agreeWithSolvers(t, 0.1, []rareCase{
		{"gated delay", "queue.q.all.delay_tail(40)", byTwisting, "", bursty + ` }
			queue.q.capacity = 60
			measure.delay_tail = [40]`},
		{"cut-through delay at rate 3", "queue.q.all.delay_tail(4.5)", byTwisting, "", `
			source.a = { kind = "poisson", load = 1.5 }
			queue.q = { rate = 3, timing = "cut-through" }
			measure.delay_tail = [4.5]`},
		{"one source of two", "source.b.all.loss", byTwisting, "content-chain", bursty + ` }
			source.b = { kind = "bernoulli", load = 0.1 }
			queue.q.capacity = 50`},
	})
}

// Erlang's formula gives the waiting time of M/D/1.
func TestRareDelayTailOfMD1(t *testing.T) {
	const load, wait = 0.4, 8.5
	served := 0.0
	for k := 0.0; k <= wait; k++ {
		served += (1 - load) * math.Exp(load*(wait-k)) * math.Pow(load*(k-wait), k) / math.Gamma(k+1)
	}
	c := rareCase{row: "queue.q.all.delay_tail(4.75)"}
	row := c.simulated(t, trial.Must(scenarios.Parse(t.Name(), []byte(`time = "continuous"
		source.a = { kind = "poisson", load = 0.8 }
		queue.q.rate = 2
		measure.delay_tail = [4.75]
		run = { rare = true, length = 100, replications = 2, precision = 0.03 }`))).Points[0].Model, 1)
	if math.Abs(row.Value-(1-served)) > 4*row.StdError {
		t.Errorf("got %g ± %.2g, want %g", row.Value, row.StdError, 1-served)
	}
}

// No solver has these rows, so they are kept common enough for a long plain run.
func TestRareDelaysAndEndsAgreeWithPlainRuns(t *testing.T) {
	const classes = `classes = ["high", "low"]
		source.a = { kind = "poisson", load = 0.6, class = { high = 0.5, low = 0.5 } }
		`
	const network = classes + `source.b = { kind = "on-off", mean_on = 2, mean_off = 10, class = "high", to = "q" }
		queue.p = { capacity = 8, next = { q = 0.6, r = 0.2 } }
		queue.q = { capacity = 5, push_out = "lifd" }
		queue.r.capacity = 5`
	const tandem = `source.a = { kind = "poisson", load = 0.3, to = "p" }
		source.b = { kind = "poisson", load = 0.3, to = "q" }
		queue.p = { capacity = 8, next = "q" }
		queue.q.capacity = 6
		`
	for _, c := range []rareCase{
		{name: "priority", row: "queue.q.low.delay_tail(12)", scenario: classes + `queue.q = { service = "priority" }
			measure.delay_tail = [12]`},
		{name: "continuous push-out", row: "queue.q.all.delay_tail(8)", scenario: "time = 'continuous'\n" + classes + `
			queue.q = { capacity = 9, push_out = "fifd" }
			measure.delay_tail = [8]`},
		{name: "source", row: "source.a.all.loss", scenario: network},
		{name: "path", row: "path.p.q.low.loss", scenario: network},
		{name: "path of one source", row: "path.p.q.all.loss", scenario: tandem},
		{name: "path of two sources", row: "path.q.all.loss", scenario: tandem + `source.c = { kind = "bernoulli", load = 0.1, to = "q" }`},
	} {
		t.Run(c.name, func(t *testing.T) {
			model := trial.Must(scenarios.Parse(c.name, []byte(c.scenario))).Points[0].Model
			model.Run = sim.Run{Length: 1e5, Replications: 64}
			plain := rareRow(t, trial.Must(sim.Simulate(t.Context(), model, sim.Options{})), c.row)
			model.Run = sim.Run{Rare: true, Length: 100, Replications: 2, Precision: 0.06}
			row := c.simulated(t, model, 1)
			apart := math.Hypot(row.StdError, plain.StdError)
			if math.Abs(row.Value-plain.Value) > 4*apart || apart > 0.06*plain.Value || row.Flag != "" {
				t.Errorf("got %g ± %.2g with flag %q, and plainly %g ± %.2g", row.Value, row.StdError, row.Flag, plain.Value, plain.StdError)
			}
		})
	}
}
