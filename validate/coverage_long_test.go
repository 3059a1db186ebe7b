//go:build long

package validate

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
)

// allSeeds gives the tables of the manual, and takes five times as long.
var allSeeds = flag.Bool("all-seeds", false, "measure coverage over all the seeds, and not a fifth")

// ofSeeds returns the first number with -all-seeds, and otherwise the second.
func ofSeeds[T int | float64](all, fifth T) T {
	if *allSeeds {
		return all
	}
	return fifth
}

// coverageCases holds, for each model, a fixed run, a precision, and the rows to follow.
var coverageCases = []struct {
	name, scenario, fixed string
	precision             float64
	rows                  []string
}{
	{"W1", `
		source.a = { kind = "switched-poisson", load = 0.75, c = 0.9, alpha = 0.9 }
		queue.port.capacity = 100`,
		"length = 2e6, replications = 64", 0.2, []string{"queue.port.all.delay", "queue.port.all.loss"}},
	{"push-out", `
		classes = ["high", "low"]
		source.a = { kind = "switched-poisson", load = 0.8, c = 0.9, alpha = 0.9, class = { high = 0.5, low = 0.5 } }
		queue.port = { capacity = 20, push_out = "lifd" }`,
		"length = 3e4, replications = 32", 0.05, []string{"queue.port.high.loss", "queue.port.low.loss"}},
	{"load 0.99", `
		source.a = { kind = "poisson", load = 0.99 }
		queue.port = {}`,
		"length = 1e6, replications = 32", 0.03, []string{"queue.port.all.delay"}},
	{"W1 at load 0.95", `
		source.a = { kind = "switched-poisson", load = 0.95, c = 0.9, alpha = 0.9 }
		queue.port.capacity = 100`,
		"length = 5e4, replications = 32", 0.05, []string{"queue.port.all.delay", "queue.port.all.loss"}},
	{"one switch in 1e4 slots", `
		source.a = { kind = "switched-poisson", load = 0.6, c = 0.9, alpha = 0.9999 }
		queue.port.capacity = 50`,
		"length = 2e5, replications = 32", 0.015, []string{"queue.port.all.delay", "queue.port.all.loss"}},
	{"fluid", `
		time = "fluid"
		source.a = { kind = "on-off", count = 10, mean_on = 1, mean_off = 2.5 }
		queue.port = { rate = 3.5, capacity = 10 }`,
		"length = 2e3, replications = 32", 0.1, []string{"queue.port.all.occupancy", "queue.port.all.loss"}},
	{"transient", `
		time = "fluid"
		source.a = { kind = "on-off", count = 4, mean_on = 1, mean_off = 2, start_on = 0 }
		queue.port.rate = 1.5
		measure = { times = [2], tail = [2] }`,
		"replications = 10000", 0.1, []string{"queue.port.all.occupancy@2", "queue.port.all.tail(2)@2"}},
}

func coverageModel(t *testing.T, scenario, run string) (sim.Model, sim.Result) {
	t.Helper()
	s, err := scenarios.Parse("case", []byte(scenario+"\nrun = {"+run+"}"))
	if err != nil {
		t.Fatal(err)
	}
	solved, err := Solve(t.Context(), s.Points[0].Model, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return s.Points[0].Model, solved
}

func underSeed(t *testing.T, model sim.Model, seed int) sim.Result {
	t.Helper()
	model.Run.Seed = new(uint64(seed))
	result, err := sim.Simulate(t.Context(), model, sim.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func rowNamed(t *testing.T, result sim.Result, name string) sim.Row {
	t.Helper()
	i := slices.IndexFunc(result.Rows, func(r sim.Row) bool { return r.Name() == name && r.Kind != sim.Approximation })
	if i < 0 {
		t.Fatalf("no row %s", name)
	}
	return result.Rows[i]
}

// With -v, this prints the table of docs/statistics.md.
func TestCoverage(t *testing.T) {
	t.Parallel()
	coverageSeeds, mostSilent := ofSeeds(500, 100), ofSeeds(35, 12)
	table := []string{"| Model | Row | Run | Covered | Warned | Missed unwarned |", "|---|---|---|---|---|---|"}
	percent := func(n int) string { return fmt.Sprintf("%.1f%%", 100*float64(n)/float64(coverageSeeds)) }
	for _, c := range coverageCases {
		for _, run := range []string{c.fixed, fmt.Sprintf("precision = %g", c.precision)} {
			model, solved := coverageModel(t, c.scenario, run+", time_limit = 60")
			covered, warned, silent := make([]int, len(c.rows)), make([]int, len(c.rows)), make([]int, len(c.rows))
			for seed := range coverageSeeds {
				result := underSeed(t, model, seed+1)
				for i, name := range c.rows {
					row, exact := rowNamed(t, result, name), rowNamed(t, solved, name).Value
					if row.Flag != "" {
						warned[i]++
					}
					if *row.Low <= exact && exact <= *row.High {
						covered[i]++
					} else if row.Flag == "" {
						silent[i]++
					}
				}
			}
			for i, name := range c.rows {
				line := fmt.Sprintf("| %s | `%s` | `%s` | %s | %s | %s |", c.name, strings.TrimPrefix(name, "queue.port."), run, percent(covered[i]), percent(warned[i]), percent(silent[i]))
				if table = append(table, line); silent[i] > mostSilent {
					t.Error("more than 7% missed without a warning:", line)
				}
			}
		}
	}
	t.Log("\n" + strings.Join(table, "\n"))
}

// The model has some sixty exact rows, from skewed losses to nearly constant
// throughputs. The run is short, which makes Student's distribution a poor guide.
func TestFalseAlarmsAndTheSmallestErrorCaught(t *testing.T) {
	t.Parallel()
	const commands, trials = 4000, 200
	model, solved := coverageModel(t, `
		classes = ["high", "low"]
		source.a = { kind = "switched-poisson", load = 0.7, c = 0.9, alpha = 0.9, class = { high = 0.5, low = 0.5 } }
		queue.port = { capacity = 10, push_out = "lifd" }
		measure.tail = [2, 8]`, "length = 5000, replications = 32")
	const followed = "queue.port.all.occupancy"
	alarms, sizes := 0, []float64{1, 2, 3, 4}
	caught := make([]int, len(sizes))
	for seed := range commands {
		simulated := underSeed(t, model, seed+1)
		if _, ok := Compare([]Pair{{simulated, solved}}, Options{}); !ok {
			alarms++
		}
		row := rowNamed(t, simulated, followed)
		for i := 0; i < len(sizes) && seed < trials; i++ {
			wrong := sim.Result{Rows: slices.Clone(solved.Rows)}
			for k := range wrong.Rows {
				if wrong.Rows[k].Name() == followed {
					wrong.Rows[k].Value += math.Copysign(sizes[i]*(*row.High-*row.Low)/2, float64(seed%2)-0.5)
				}
			}
			if _, ok := Compare([]Pair{{simulated, wrong}}, Options{}); !ok {
				caught[i]++
			}
		}
	}
	t.Logf("%d false alarms in %d commands of %d rows; errors of %v half-widths caught in %v of %d", alarms, commands, len(solved.Rows), sizes, caught, trials)
	if alarms > commands/1000 || caught[3] < trials*95/100 {
		t.Error("too many false alarms, or an error of four half-widths went unnoticed")
	}
}
