package validate

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
)

// The methods of rare-event simulation, as rows name them.
const (
	byTwisting  = "importance-sampling"
	bySplitting = "splitting"
)

// rareCase is a row that plain simulation cannot resolve, with the method that should and the solver that knows it.
type rareCase struct {
	name, row, method, solver, scenario string
}

func rareRow(t testing.TB, result sim.Result, name string) sim.Row {
	t.Helper()
	i := slices.IndexFunc(result.Rows, func(r sim.Row) bool { return r.Name() == name })
	if i < 0 {
		t.Fatalf("no row %s; notes %q", name, result.Notes)
	}
	return result.Rows[i]
}

// model returns the case's model, with a token plain run before the rare one.
func (c *rareCase) model(t *testing.T, precision float64) sim.Model {
	t.Helper()
	s, err := scenarios.Parse(c.name, []byte(c.scenario+"\nrun = { rare = true, length = 100, replications = 2, time_limit = 1e4 }"))
	if err != nil {
		t.Fatal(err)
	}
	model := s.Points[0].Model
	model.Run.Precision = precision
	return model
}

// solved returns the case's model and its exact value.
func (c *rareCase) solved(t *testing.T, precision float64) (sim.Model, float64) {
	t.Helper()
	model := c.model(t, precision)
	result, err := Solve(t.Context(), model, Options{Method: c.solver})
	if err != nil {
		t.Fatal(err)
	}
	exact := rareRow(t, result, c.row)
	if exact.Kind != sim.Exact || exact.Value > 1e-6 {
		t.Fatalf("the solver gives %+v, which is not both exact and rare", exact)
	}
	return model, exact.Value
}

// simulated pursues the case's row alone.
func (c *rareCase) simulated(t *testing.T, model sim.Model, seed int) sim.Row {
	t.Helper()
	model.Run.Seed = new(uint64(seed))
	result, err := sim.Simulate(t.Context(), model, sim.Options{Settled: func(r sim.Row) bool { return r.Name() != c.row }})
	if err != nil {
		t.Fatal(err)
	}
	row := rareRow(t, result, c.row)
	if row.Method != byTwisting && row.Method != bySplitting {
		t.Fatalf("seed %d: got %+v; warnings %q", seed, row, result.Warnings)
	}
	return row
}

func agreeWithSolvers(t *testing.T, precision float64, cases []rareCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			model, exact := c.solved(t, precision)
			row := c.simulated(t, model, 1)
			t.Logf("%.4g ± %.2g, exactly %.4g", row.Value, row.StdError, exact)
			if math.Abs(row.Value-exact) > 4*row.StdError || *row.High > (1+precision)*row.Value || row.Flag != "" || row.Method != c.method {
				t.Errorf("got %g ± %g by %s with flag %q, want %g by %s", row.Value, row.StdError, row.Method, row.Flag, exact, c.method)
			}
		})
	}
}

func lightPushOut(rule string) string {
	return `classes = ["high", "low"]
		source.a = { kind = "switched-poisson", load = 0.25, c = 0.9, alpha = 0.9, class = { high = 0.3, low = 0.7 } }
		queue.port = { capacity = 7, push_out = "` + rule + `" }`
}

var (
	rareSlotted = rareCase{"slotted", "queue.port.all.loss", byTwisting, "", `
		source.a = { kind = "switched-poisson", load = 0.4, c = 0.9, alpha = 0.9 }
		queue.port.capacity = 100`}
	rareContinuous = rareCase{"continuous", "queue.port.all.loss", byTwisting, "", `
		time = "continuous"
		source.a = { kind = "on-off", count = 3, mean_on = 4, mean_off = 12, peak = 0.6 }
		queue.port.capacity = 45`}
	rareFluid = rareCase{"fluid", "queue.port.all.tail(20)", byTwisting, "", `
		time = "fluid"
		source.a = { kind = "on-off", count = 10, mean_on = 1, mean_off = 2.5 }
		queue.port.rate = 4.5
		measure.tail = [20]`}
	rareFIFD   = rareCase{"FIFD at light load", "queue.port.high.loss", bySplitting, "pattern-chain", lightPushOut("fifd")}
	rareRAND   = rareCase{"RAND at light load", "queue.port.high.loss", bySplitting, "pattern-chain", lightPushOut("rand")}
	rareTandem = rareCase{"tandem", "queue.second.all.loss", bySplitting, "joint-chain", `
		source.input = { kind = "switched-poisson", load = 0.2, c = 0.9, alpha = 0.8, to = "first" }
		source.cross = { kind = "bernoulli", load = 0.15, to = "second" }
		queue.first = { capacity = 8, next = "second" }
		queue.second.capacity = 7`}
)

func TestRareAgreesWithSolvers(t *testing.T) {
	agreeWithSolvers(t, 0.1, []rareCase{rareSlotted, rareContinuous, rareFluid, rareFIFD, rareRAND, rareTandem})
}

func TestRareIsTheSameOnAnyWorkers(t *testing.T) {
	model, _ := rareFIFD.solved(t, 0.3)
	var values [2][]float64
	for i, workers := range []int{1, 5} {
		result, err := sim.Simulate(t.Context(), model, sim.Options{Workers: workers})
		if err != nil {
			t.Fatal(err)
		}
		for _, row := range result.Rows {
			values[i] = append(values[i], row.Value)
		}
	}
	if !slices.Equal(values[0], values[1]) {
		t.Errorf("one worker gives %v, and five %v", values[0], values[1])
	}
}

// BenchmarkRare runs each scenario of testdata/rare to its precision, as the command would.
func BenchmarkRare(b *testing.B) {
	files, err := os.ReadDir("testdata/rare")
	if err != nil {
		b.Fatal(err)
	}
	for _, file := range files {
		b.Run(strings.TrimSuffix(file.Name(), ".toml"), func(b *testing.B) {
			s, err := scenarios.Load(filepath.Join("testdata/rare", file.Name()))
			if err != nil {
				b.Fatal(err)
			}
			for b.Loop() {
				if result, err := sim.Simulate(b.Context(), s.Points[0].Model, sim.Options{}); err != nil || len(result.Warnings) > 0 {
					b.Fatal(err, result.Warnings)
				}
			}
		})
	}
}
