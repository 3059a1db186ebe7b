package validate

import (
	"math"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sim"
)

// A queue that serves before it admits has room for one cell in every slot, and a through cell that comes first takes it.
// The total content does not depend on the order, so the joint chain of the shuffled model gives the rest.
func TestThroughTrafficThatIsOfferedFirstIsNeverLost(t *testing.T) {
	const tandem = `source.through = { kind = "bernoulli", load = 0.4, to = "p" }
		source.cross = { kind = "poisson", load = 0.3, to = "q" }
		queue.p = { capacity = 5, next = "q" }
		queue.q.capacity = 4
		`
	total := rareRow(t, trial.Must(Solve(t.Context(), parsedModel(t, tandem), Options{Method: "joint-chain"})), "queue.q.all.loss")
	want := total.Value * 0.7 / 0.3
	model := parsedModel(t, tandem+`queue.q.offer = "through-first"`)
	model.Run = sim.Run{Length: 2e4, Replications: 64}
	plain := trial.Must(sim.Simulate(t.Context(), model, sim.Options{}))
	if through := rareRow(t, plain, "source.through.all.loss"); through.Kind == sim.Estimate {
		t.Errorf("through cells were lost: %+v", through)
	}
	model.Run = sim.Run{Rare: true, Length: 100, Replications: 2, Precision: 0.05}
	c := rareCase{row: "source.cross.all.loss"}
	for _, row := range []sim.Row{rareRow(t, plain, c.row), c.simulated(t, model, 1)} {
		if math.Abs(row.Value-want) > 4*row.StdError || row.StdError > 0.03*want {
			t.Errorf("%s gives %g ± %.2g, want %g", row.Method, row.Value, row.StdError, want)
		}
	}
}
