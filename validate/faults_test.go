package validate

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
)

func parsedModel(t *testing.T, scenario string) sim.Model {
	t.Helper()
	return trial.Must(scenarios.Parse(t.Name(), []byte(scenario))).Points[0].Model
}

func TestAMatrixPrintedToFourDecimalsIsSolvedWithANote(t *testing.T) {
	solve := func(diagonal string) sim.Result {
		return trial.Must(Solve(t.Context(), parsedModel(t, `time = "continuous"
			source.a = { kind = "bmap", d = [[[-1.2347, 0.1235], [0.0123, `+diagonal+`]], [[1, 0.1112], [0.0333, 0.3]]] }
			queue.q.capacity = 20`), Options{}))
	}
	rounded, whole := solve("-0.3457"), solve("-0.3456")
	got, want := rareRow(t, rounded, "queue.q.all.loss").Value, rareRow(t, whole, "queue.q.all.loss").Value
	if math.Abs(got/want-1) > 1e-9 || len(rounded.Notes) != len(whole.Notes)+1 {
		t.Errorf("loss %g with the notes %q; want %g, and one note more than %q", got, rounded.Notes, want, whole.Notes)
	}
}

const voices = `time = "continuous"
	source.a = { kind = "on-off", count = 120, mean_on = 0.352, mean_off = 0.65, peak = 62.5 }
	queue.q.rate = 3099.7`

func TestManyVoiceSourcesAreWithinTheBudget(t *testing.T) {
	m := parsedModel(t, voices)
	s := solving{plan: trial.Must(plan.Build(plan.Time(m.Time), m.Classes, m.Sources, m.Queues, plan.Measure(m.Measure)))}
	if !slices.ContainsFunc(s.tasks(false), func(t task) bool { return t.method == "matrix-analytic" }) {
		t.Errorf("refused: %q", s.skipped)
	}
}

func TestBriefLeavesOutASlowSolverThatAddsNoRow(t *testing.T) {
	result := trial.Must(Solve(t.Context(), parsedModel(t, `classes = ["high", "low"]
		source.a = { kind = "switched-poisson", load = 0.8, c = 0.9, alpha = 0.9, class = { high = 0.5, low = 0.5 } }
		queue.q = { capacity = 17, push_out = "lifd" }`), Options{Brief: true}))
	if notes := strings.Join(result.Notes, "\n"); !strings.Contains(notes, "skipped pattern-chain: it would add no row") {
		t.Errorf("the notes are %q", notes)
	}
	rareRow(t, result, "queue.q.high.delay")
}

// An overloaded queue feeds the second at exactly its rate, so the start content there all but stays.
func TestAStartContentThatHardlyDrainsRaisesNoFalseAlarm(t *testing.T) {
	model := parsedModel(t, `source.a = { kind = "poisson", load = 3 }
		queue.p = { capacity = 10, next = "q" }
		queue.q = { capacity = 20, start_content = 12 }`)
	pair := Pair{Simulated: trial.Must(sim.Simulate(t.Context(), model, sim.Options{}))}
	pair.Solved = trial.Must(Solve(t.Context(), model, Options{}))
	if _, ok := Compare([]Pair{pair}, Options{}); !ok || !strings.Contains(strings.Join(pair.Simulated.Warnings, ""), "start_content") {
		t.Errorf("passed: %v; warnings %q", ok, pair.Simulated.Warnings)
	}
}

// The low class drains slowly, so a trace of the start outlasts the warm-up, though not by enough to move a mean.
func TestAStartContentThatSoonDrainsRaisesNoFlag(t *testing.T) {
	model := parsedModel(t, `time = "fluid"
		classes = ["high", "low"]
		source.a = { kind = "on-off", count = 2, mean_on = 0.6, mean_off = 3.5, peak = 1.5, class = "high" }
		source.b = { kind = "on-off", mean_on = 1, mean_off = 1, class = "low" }
		queue.q = { rate = 0.5, capacity = 1.5, service = "priority", start_content = 1.5 }
		run = { length = 10000, replications = 32, warmup = 10 }`)
	if result := trial.Must(sim.Simulate(t.Context(), model, sim.Options{})); len(result.Warnings) > 0 {
		t.Errorf("warnings %q", result.Warnings)
	}
}

// Undamped, the iteration swings between two wrong distributions on this pool.
func TestBurstyPortsThatShareAllOfAPoolAreSolved(t *testing.T) {
	rows, _ := simulateAndSolve(t, `time = "continuous"
		source.a = { kind = "on-off", mean_on = 8, mean_off = 12, peak = 2 }
		queue.q = { count = 4, service_law = "exponential", pool = "p" }
		pool.p.capacity = 22
		run = { length = 5000, replications = 32 }`)
	if len(rows) == 0 {
		t.Fatal("no row has an exact value")
	}
	for _, h := range rows {
		if h.wrong() {
			t.Errorf("%s is %g ± %.2g, and exactly %g", h.Name(), h.Value, h.StdError, h.exact)
		}
	}
}
