package validate

import (
	"fmt"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sim"
)

// An unlimited buffer is a matrix-geometric series, and one that is too large to fill is solved by elimination.
func TestGeometricSeriesAgreesWithElimination(t *testing.T) {
	const scenario = `time = "continuous"
		source.a = { kind = "on-off", count = 3, mean_on = 5, mean_off = 10, peak = %g }
		queue.q = { servers = %d, service_law = %s, capacity = %s }
		measure = { tail = [1, 50, 2000, 6000], moment = [2] }`
	for servers, law := range map[int]string{20: `"exponential"`, 2: `{ kind = "erlang", phases = 2 }`} {
		solve := func(capacity string) map[string]float64 {
			text := fmt.Sprintf(scenario, min(0.93*float64(servers), 15), servers, law, capacity)
			values := map[string]float64{}
			for _, row := range solveBy(t, parsedModel(t, text), "phase-chain").Rows {
				if row.Kind == sim.Exact && row.Value > 0 {
					values[row.Name()] = row.Value
				}
			}
			return values
		}
		unlimited, large := solve("inf"), solve("12000")
		if len(unlimited) < 8 {
			t.Fatalf("%d servers have only the rows %v", servers, unlimited)
		}
		for name, value := range unlimited {
			trial.Near(t, name, value, large[name], 1e-10)
		}
	}
}
