//go:build long

package validate

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

// With -v, this prints the table of docs/rare-events.md.
func TestRareCoverage(t *testing.T) {
	t.Parallel()
	seeds, least, bias := ofSeeds(200, 40), ofSeeds(180, 33), ofSeeds(0.02, 0.045)
	table := []string{"| Model | Method | Exact value | Covered | Mean estimate / exact | Flagged |", "|---|---|---|---|---|---|"}
	for _, c := range []rareCase{rareSlotted, rareContinuous, rareFluid, rareFIFD, rareTandem, rareProductForm, rarePushOut} {
		t.Run(c.name, func(t *testing.T) {
			model, exact := c.solved(t, 0.15)
			covered, flagged, others, mean := 0, 0, 0, 0.0
			for seed := 1; seed <= seeds; seed++ {
				row := c.simulated(t, model, seed)
				if mean += row.Value / exact / float64(seeds); *row.Low <= exact && exact <= *row.High {
					covered++
				}
				if row.Flag != "" {
					flagged++
				}
				if row.Method != c.method { // a pilot run may reject the twist by chance
					others++
				}
			}
			if covered < least || math.Abs(mean-1) > bias {
				t.Errorf("%d of %d intervals cover the exact value, and the mean estimate is %.3f of it", covered, seeds, mean)
			}
			if others > 1+seeds/40 {
				t.Errorf("%d runs did not use %s", others, c.method)
			}
			table = append(table, fmt.Sprintf("| %s | %s | %.2g | %.1f%% | %.3f | %d |", c.name, c.method, exact, 100*float64(covered)/float64(seeds), mean, flagged))
		})
	}
	t.Log("\n" + strings.Join(table, "\n"))
}

// Models on which a guessed way to the event, or a method that suits the usual cases, goes wrong.
func TestRareOnAwkwardModels(t *testing.T) {
	t.Parallel()
	agreeWithSolvers(t, 0.15, []rareCase{
		{"overloaded LIFD", "queue.port.high.loss", bySplitting, "tagged-cell", `
			classes = ["high", "low"]
			source.a = { kind = "switched-poisson", load = 1.4, c = 0.9, alpha = 0.9, class = { high = 0.2, low = 0.8 } }
			queue.port = { capacity = 48, push_out = "lifd" }`},
		{"continuous LIFD", "queue.port.high.loss", bySplitting, "tagged-cell", `
			time = "continuous"
			classes = ["high", "low"]
			source.a = { kind = "poisson", load = 0.9, class = { high = 0.35, low = 0.65 } }
			queue.port = { capacity = 25, push_out = "lifd" }`},
		{"very light RAND", "queue.port.high.loss", bySplitting, "pattern-chain", `
			classes = ["high", "low"]
			source.a = { kind = "switched-poisson", load = 0.002, c = 0.9, alpha = 0.9, class = { high = 0.4, low = 0.6 } }
			queue.port = { capacity = 6, push_out = "rand" }`},
		{"lowest class", "queue.port.low.loss", byTwisting, "tagged-cell", `
			classes = ["high", "low"]
			source.a = { kind = "switched-poisson", load = 0.5, c = 0.9, alpha = 0.9, class = { high = 0.5, low = 0.5 } }
			queue.port = { capacity = 60, push_out = "lifd" }`},
		{"middle class", "queue.port.mid.loss", bySplitting, "pattern-chain", `
			classes = ["high", "mid", "low"]
			source.a = { kind = "poisson", load = 0.4, class = { high = 0.1, mid = 0.15, low = 0.75 } }
			queue.port = { capacity = 7, push_out = "fifd" }`},
		{"partial sharing", "queue.port.high.loss", bySplitting, "content-chain", `
			classes = ["high", "low"]
			source.a = { kind = "switched-poisson", load = 0.8, c = 0.9, alpha = 0.9, class = { high = 0.4, low = 0.6 } }
			queue.port = { capacity = 40, sharing = "partial", limits = { low = 20 } }`},
		{"partitioned", "queue.port.all.loss", bySplitting, "pattern-chain", `
			classes = ["high", "low"]
			source.a = { kind = "switched-poisson", load = 0.15, c = 0.9, alpha = 0.9, class = { high = 0.3, low = 0.7 } }
			queue.port = { capacity = 13, sharing = "partitioned", limits = { high = 5, low = 8 } }`},
		{"reserved places", "queue.port.high.loss", bySplitting, "pattern-chain", `
			classes = ["high", "low"]
			source.a = { kind = "switched-poisson", load = 0.3, c = 0.9, alpha = 0.9, class = { high = 0.3, low = 0.7 } }
			queue.port = { capacity = 11, sharing = "min-allocation", limits = { high = 5, low = 2 } }`},
		{"priority service", "queue.port.high.tail(15)", bySplitting, "pattern-chain", `
			classes = ["high", "low"]
			source.a = { kind = "switched-poisson", load = 0.9, c = 0.9, alpha = 0.9, class = { high = 0.3, low = 0.7 } }
			queue.port = { capacity = 25, service = "priority", push_out = "lifd" }
			measure.tail = [15]`},
		{"long bursts", "queue.port.all.loss", byTwisting, "", `
			source.a = { kind = "on-off", count = 6, mean_on = 300, mean_off = 2700, peak = 0.25 }
			queue.port.capacity = 250`},
		{"a state once in 1e9 slots", "queue.port.all.loss", bySplitting, "", `
			source.a = { kind = "mmgbp", transition = [[0.999999999, 1e-9], [0.1, 0.9]], batches = [{ 0 = 0.7, 1 = 0.2, 2 = 0.1 }, { 3 = 1 }] }
			queue.port.capacity = 30`},
		{"a rare large batch", "queue.port.all.loss", bySplitting, "", `
			time = "continuous"
			source.a = { kind = "poisson", load = 0.2 }
			source.b = { kind = "bmap", d = [[[-1e-11]], [[0]], [[0]], [[0]], [[0]], [[0]], [[0]], [[0]], [[0]], [[0]], [[0]], [[1e-11]]] }
			queue.port.capacity = 11`},
		{"slow and quick sources", "queue.port.all.loss", byTwisting, "", `
			source.slow = { kind = "on-off", count = 2, mean_on = 50, mean_off = 500, peak = 0.25 }
			source.quick = { kind = "switched-poisson", load = 0.4, c = 0.5, alpha = 0.6 }
			queue.port.capacity = 40`},
		{"periodic", "queue.port.all.full", byTwisting, "", `
			source.a = { kind = "mmgbp", transition = [[0, 1], [1, 0]], batches = [{ 0 = 1 }, { 1 = 0.8, 4 = 0.2 }] }
			queue.port = { capacity = 50, timing = "cut-through" }
			measure.full = true`},
		{"counted MMPP", "queue.port.all.loss", byTwisting, "", `
			source.a = { kind = "mmpp", generator = [[-0.5, 0.5], [1, -1]], rates = [1, 6] }
			queue.port = { capacity = 80, rate = 5 }`},
		{"no buffer to speak of", "queue.port.all.loss", bySplitting, "", `
			source.a = { kind = "on-off", count = 40, mean_on = 5, mean_off = 45 }
			queue.port = { capacity = 2, rate = 20, timing = "cut-through" }`},
		{"many flows", "queue.port.all.tail(0)", bySplitting, "", `
			time = "fluid"
			source.a = { kind = "on-off", count = 300, mean_on = 1, mean_off = 2.5 }
			queue.port.rate = 135.5
			measure.tail = [0]`},
		{"top class of fluid", "queue.port.high.tail(12)", bySplitting, "", `
			time = "fluid"
			classes = ["high", "low"]
			source.a = { kind = "on-off", count = 4, mean_on = 1, mean_off = 3, class = "high" }
			source.b = { kind = "on-off", mean_on = 2, mean_off = 2, class = "low" }
			queue.port = { rate = 2.2, service = "priority" }
			measure.tail = [12]`},
		{"Erlang bursts", "queue.port.all.tail(25)", byTwisting, "", `
			time = "fluid"
			source.a = { kind = "on-off", mean_on = 1, mean_off = 3, peak = 2, on_law = { kind = "erlang", phases = 2 } }
			queue.port = {}
			measure.tail = [25]`},
		{"tandem behind a busy queue", "queue.second.all.loss", bySplitting, "joint-chain", `
			source.input = { kind = "switched-poisson", load = 0.6, c = 0.9, alpha = 0.95, to = "first" }
			source.cross = { kind = "bernoulli", load = 0.05, to = "second" }
			queue.first = { capacity = 20, next = "second" }
			queue.second.capacity = 45`},
		{"tandem behind a small queue", "queue.second.all.loss", bySplitting, "joint-chain", `
			source.input = { kind = "switched-poisson", load = 0.4, c = 0.9, alpha = 0.9, to = "first" }
			source.cross = { kind = "poisson", load = 0.3, to = "second" }
			queue.first = { capacity = 4, next = { second = 0.8 } }
			queue.second.capacity = 35`},
	})
}
