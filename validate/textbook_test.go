package validate

import (
	"math"
	"slices"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sim"
)

func TestTextbookAnswers(t *testing.T) {
	const poisson = "time = 'continuous'\nsource.a = { kind = 'poisson', load = 2 }\n"
	const bytes = `time = "continuous"
		source.a = { kind = "poisson", load = "5 Gb/s", size = "1500 B" }
		measure = { tail = ["3 kB", "4 kB"], pmf = ["1500 B", "2 kB"] }
		`
	for name, c := range map[string]struct {
		scenario string
		want     map[string]float64
	}{
		"M/D/1 by Pollaczek and Khinchine": {
			poisson + "queue.q.rate = 2.5\nmeasure = { wait = true, utilization = true }",
			map[string]float64{"queue.q.all.wait": 0.8, "queue.q.all.utilization": 0.8},
		},
		"Poisson cells in slots": {
			"source.a = { kind = 'poisson', load = 0.5 }\nqueue.q = {}\nmeasure.wait = true",
			map[string]float64{"queue.q.all.wait": 0.5},
		},
		"M/D/3/3 by Erlang's B formula": {
			poisson + "queue.q = { servers = 3, capacity = 3 }",
			map[string]float64{"queue.q.all.loss": 4.0 / 19, "source.a.all.loss": 4.0 / 19, "source.a.all.delay": 1},
		},
		"M/G/∞ holds a Poisson number": {
			poisson + "queue.q = { servers = inf, service_law = { kind = 'lognormal', cv = 2 } }\nmeasure.pmf = [1]",
			map[string]float64{"queue.q.all.pmf(1)": 2 * math.Exp(-2), "queue.q.all.occupancy": 2},
		},
		// At load 1/2, M/D/1 holds 0, 1 and 2 with the probabilities 1/2, (√e − 1)/2 and (e − 1.5·√e)/2.
		"M/D/1 with levels in bytes": {
			bytes + "queue.q = { rate = '10 Gb/s', capacity = '150 kB' }",
			map[string]float64{
				"queue.q.all.pmf(1500)":  (math.SqrtE - 1) / 2,
				"queue.q.all.tail(3000)": 1 - (math.E-math.SqrtE/2)/2,
				"queue.q.all.tail(4000)": 1 - (math.E-math.SqrtE/2)/2,
			},
		},
		"M/M/1/4 under DRR without a quantum": {
			`time = "continuous"
			classes = ["a", "b"]
			source.a = { kind = "poisson", load = 1, class = { a = 0.5, b = 0.5 } }
			queue.q = { capacity = 4, service = "drr", service_law = "exponential" }`,
			map[string]float64{"queue.q.a.loss": 0.2, "queue.q.b.occupancy": 1},
		},
	} {
		t.Run(name, func(t *testing.T) {
			rows := trial.Must(Solve(t.Context(), parsedModel(t, c.scenario), Options{})).Rows
			for row, want := range c.want {
				i := slices.IndexFunc(rows, func(r sim.Row) bool { return r.Name() == row && r.Kind == sim.Exact })
				if i < 0 {
					t.Errorf("%s has no exact value", row)
				} else if math.Abs(rows[i].Value/want-1) > 1e-9 {
					t.Errorf("%s is %g, want %g", row, rows[i].Value, want)
				}
			}
		})
	}
}
