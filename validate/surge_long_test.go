//go:build long

package validate

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"testing"
)

const surgeModels = 200

// With -v, this and the next test print the figures of docs/statistics.md.
func TestSurgesInPlainRuns(t *testing.T) {
	t.Parallel()
	flagged, needed, all := plainRunsAreHonest(t, surgeModels)
	t.Logf("%d rows; %d flagged, of which %d were off by over five standard errors", all, flagged, needed)
}

func TestSurgesInRareRuns(t *testing.T) {
	t.Parallel()
	type count struct{ rows, covered, flagged, wrong int }
	counts := map[string]*count{}
	for seed := range surgeModels {
		// The cost grows with the length of a surge, so the long ones are left to the next test. The short
		// plain run leaves most rows to the rare-event methods, and no run comes near its time limit.
		model := surgeModel(seed, 300)
		set := []string{"run.rare=true", "run.precision=0.4", "run.time_limit=1e4", "run.length=2e4", "run.replications=32"}
		if seed%5 != 0 {
			set = append(set, "measure.queues_only=true")
		}
		rows, _ := simulateAndSolve(t, model, append(set, fmt.Sprint("run.seed=", seed))...)
		for _, h := range rows {
			c := cmp.Or(counts[h.Method], new(count))
			counts[h.Method] = c
			if c.rows++; h.Low != nil && *h.Low <= h.exact*(1+1e-9) && h.exact*(1-1e-9) <= *h.High {
				c.covered++
			}
			if h.Flag == "unreliable" {
				c.flagged++
			} else if h.wrong() {
				c.wrong++
				t.Errorf("model %d: %s is %g ± %.2g by %s with no flag, and exactly %g\n%s", seed, h.Name(), h.Value, h.StdError, h.Method, h.exact, model)
			}
		}
	}
	for _, method := range slices.Sorted(maps.Keys(counts)) {
		c := counts[method]
		if t.Logf("%s: %+v", method, *c); c.rows >= 100 && 10*c.covered < 9*c.rows {
			t.Errorf("%s covered %d of %d exact values", method, c.covered, c.rows)
		}
	}
}

func TestRareRunsOnHardSurges(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ name, row, scenario string }{
		{"long surge", "queue.q.all.delay", unseenSurge},
		{"tandem", "queue.q.all.loss", `
			source.a = { kind = "poisson", load = 0.4, to = "p" }
			source.b = { kind = "on-off", mean_on = 100, mean_off = 1e8, to = "q" }
			source.c = { kind = "poisson", load = 0.1, to = "q" }
			queue.p = { capacity = 20, next = "q" }
			queue.q.capacity = 12`},
		{"light class", "queue.q.high.loss", `classes = ["high", "low"]
			source.a = { kind = "poisson", load = 1e-6, class = "high" }
			source.b = { kind = "poisson", load = 0.7, class = "low" }
			queue.q = { capacity = 20, sharing = "partial", limits = { low = 18 } }`},
		{"long bursts", "queue.q.all.loss", `
			source.a = { kind = "on-off", count = 20, mean_on = 1e4, mean_off = 4e4, peak = 0.06 }
			queue.q.capacity = 12`},
	} {
		t.Run(c.name, func(t *testing.T) { rareRunIsRight(t, c.row, c.scenario, 0.1) })
	}
}
