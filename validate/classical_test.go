package validate

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/methods"
)

func classicalModel(text string) sim.Model {
	return trial.Must(scenarios.Parse("classical", []byte(text))).Points[0].Model
}

func classicalNames() (names []string) {
	for _, m := range methods.All() {
		if m.Classical {
			names = append(names, m.Name)
		}
	}
	return names
}

// queueValue returns a method's value of a metric for all cells of a queue, or NaN. The method "" is any exact one.
func queueValue(r sim.Result, method, metric string) float64 {
	for _, row := range r.Rows {
		by := row.Method == method || method == "" && row.Kind == sim.Exact
		if by && row.Class == "all" && row.Metric == metric && strings.HasPrefix(row.Place, "queue.") {
			return row.Value
		}
	}
	return math.NaN()
}

// Each named scenario of the page is followed by its table. A failure prints the table as it should be.
func TestThePageOfApproximationsIsTrue(t *testing.T) {
	page := strings.ReplaceAll(string(trial.Must(os.ReadFile("../docs/approximations.md"))), "\r", "")
	blocks := regexp.MustCompile("(?ms)^```toml\n(# \\S+\\.toml\n.*?)^```").FindAllStringSubmatch(page, -1)
	if len(blocks) < 3 {
		t.Fatalf("the page has %d scenarios", len(blocks))
	}
	for _, block := range blocks {
		table := ""
		var results []sim.Result
		for _, point := range trial.Must(scenarios.Parse("page", []byte(block[1]))).Points {
			options := Options{Method: "matrix-analytic", Approximations: true}
			results = append(results, trial.Must(Solve(t.Context(), point.Model, options)))
		}
		for _, method := range append([]string{""}, classicalNames()...) {
			table += strings.Replace("| `"+method+"` |", "``", "Exact", 1)
			for _, r := range results {
				for _, metric := range []string{"loss", "delay", "tail"} {
					table += " " + pageNumber(queueValue(r, method, metric)) + " |"
				}
			}
			table += "\n"
		}
		if !strings.Contains(page, table) {
			t.Errorf("docs/approximations.md lacks this table for\n%s\n%s", block[1], table)
		}
	}
}

func pageNumber(v float64) string {
	switch {
	case math.IsNaN(v):
		return "–"
	case v < 0.01:
		return strings.Replace(fmt.Sprintf("%.1e", v), "e-0", "e-", 1)
	}
	return fmt.Sprintf("%.3g", v)
}

const fewVoices = `source.a = { kind = "on-off", count = 8, mean_on = 20, mean_off = 50, peak = 0.3 }
	queue.q.capacity = 30
	measure.tail = [10]
	`

func TestApproximationsRunOnlyOnRequest(t *testing.T) {
	ran := func(options Options) (names []string) {
		for _, row := range trial.Must(Solve(t.Context(), classicalModel(fewVoices), options)).Rows {
			if slices.Contains(classicalNames(), row.Method) != (row.Kind == sim.Approximation) {
				t.Errorf("%s by %s is %s", row.Name(), row.Method, row.Kind)
			}
			if row.Kind == sim.Approximation {
				names = append(names, row.Method)
			}
		}
		return slices.Compact(names)
	}
	for _, c := range []struct {
		options Options
		want    []string
	}{
		{Options{}, nil},
		{Options{Fallback: true}, nil},
		{Options{Approximations: true, Need: []string{"no such row"}}, nil},
		{Options{Method: "diffusion"}, []string{"diffusion"}},
		{Options{Approximations: true, Fallback: true}, classicalNames()},
	} {
		if got := ran(c.options); !slices.Equal(got, c.want) {
			t.Errorf("%+v runs %v, want %v", c.options, got, c.want)
		}
	}
}

func TestApproximationsStandInForAChainThatIsTooLarge(t *testing.T) {
	model := classicalModel(`time = "continuous"
		source.a = { kind = "on-off", count = 2000, mean_on = 0.352, mean_off = 0.65, peak = 62.5 }
		queue.q = { rate = 47000, capacity = 200 }`)
	for _, options := range []Options{{}, {Fallback: true, Need: []string{"queue.q all loss"}}} {
		if r, err := Solve(t.Context(), model, options); !errors.Is(err, ErrNoSolver) || len(r.Rows) > 0 {
			t.Errorf("%+v gives %d rows and %v", options, len(r.Rows), err)
		}
	}
	r := trial.Must(Solve(t.Context(), model, Options{Fallback: true}))
	if !slices.Contains(r.Notes, fallbackNote) || len(r.Warnings) > 0 {
		t.Errorf("notes %q, warnings %q", r.Notes, r.Warnings)
	}
	if slices.ContainsFunc(r.Rows, func(row sim.Row) bool { return row.Kind != sim.Approximation }) {
		t.Errorf("not all of %v are approximations", r.Rows)
	}
	// Two methods that share nothing are both made for this case.
	trial.Near(t, "loss", queueValue(r, "bahadur-rao", "loss"), queueValue(r, "asymptotic-match", "loss"), 0.5)
}

func TestApproximationsAreExactWhereTheorySaysSo(t *testing.T) {
	const (
		mmpp = `time = "continuous"
			source.a = { kind = "mmpp", generator = [[-0.02, 0.02], [0.1, -0.1]], rates = [0.8, 3] }
			queue.q = { rate = 2, capacity = 40 }
			measure.tail = [7]`
		fluid = `time = "fluid"
			source.a = { kind = "on-off", mean_on = 2, mean_off = 5, peak = 3 }
			queue.q.capacity = 9
			measure.tail = [4]`
		batches = `source.a = { kind = "bernoulli", load = 0.2, count = 4 }
			queue.q.capacity = inf
			`
		md1 = `time = "continuous"
			source.a = { kind = "poisson", load = 1.5 }
			queue.q = { rate = 2, capacity = inf }`
	)
	for _, c := range [][3]string{
		{mmpp, "heffes-lucantoni asymptotic-match", "loss delay occupancy tail"},
		{fluid, "heffes-lucantoni asymptotic-match", "loss delay occupancy tail"},
		{batches, "diffusion", "delay occupancy"},
		{batches + `queue.q.timing = "cut-through"`, "diffusion", "delay occupancy"},
		{md1, "diffusion heffes-lucantoni", "delay occupancy"},
	} {
		r := trial.Must(Solve(t.Context(), classicalModel(c[0]), Options{Approximations: true}))
		for method := range strings.FieldsSeq(c[1]) {
			for metric := range strings.FieldsSeq(c[2]) {
				trial.Near(t, method+" "+metric, queueValue(r, method, metric), queueValue(r, "", metric), 1e-6)
			}
		}
	}
}

func TestFluidFlowIsTheSameScenarioInFluidTime(t *testing.T) {
	want := trial.Must(Solve(t.Context(), classicalModel(fewVoices+"time = 'fluid'"), Options{}))
	for _, time := range []string{"", "time = 'continuous'"} {
		got := trial.Must(Solve(t.Context(), classicalModel(fewVoices+time), Options{Method: "fluid-flow"}))
		for _, metric := range []string{"loss", "delay", "tail"} {
			trial.Near(t, metric, queueValue(got, "fluid-flow", metric), queueValue(want, "", metric), 1e-9)
		}
	}
}

// Kingman's bound holds for arrivals without memory, and so tests where each timing puts its levels.
func TestTheExponentialTailBoundsArrivalsWithoutMemory(t *testing.T) {
	for _, timing := range []string{"", "queue.q.timing = 'cut-through'", "time = 'continuous'"} {
		model := classicalModel(`source.a = { kind = "poisson", load = 4.9 }
			queue.q.rate = 5
			queue.q.capacity = inf
			measure.tail = [30]
			` + timing)
		r := trial.Must(Solve(t.Context(), model, Options{Approximations: true}))
		exact := queueValue(r, "", "tail")
		if bound := queueValue(r, "effective-bandwidth", "tail"); !(exact <= bound && bound < 1.05*exact) {
			t.Errorf("%s: the tail is %g, and its bound %g", timing, exact, bound)
		}
		trial.Near(t, "diffusion", queueValue(r, "diffusion", "tail"), exact, 0.05)
	}
}

func TestApproximationsSayWhyTheyDecline(t *testing.T) {
	const (
		bursty  = "source.a = { kind = 'on-off', count = 3, mean_on = 50, mean_off = 150 }\n"
		smooth  = "source.a = { kind = 'bernoulli', load = 0.2, count = 3 }\nqueue.q.capacity = 9"
		poisson = "source.a = { kind = 'poisson', load = 1.2 }\nqueue.q.capacity = 9"
	)
	for _, c := range [][3]string{
		{"heffes-lucantoni", smooth, "smoother"},
		{"heffes-lucantoni", bursty + "time = 'fluid'\nqueue.q = { rate = 2.9, capacity = 9 }", "never wait"},
		{"asymptotic-match", poisson, "two states"},
		{"fluid-flow", strings.Replace(poisson, "1.2", "0.8", 1), "never wait"},
		{"effective-bandwidth", poisson, "load below the rate"},
		{"effective-bandwidth", bursty + "queue.q.capacity = inf", "measure.tail"},
		{"bahadur-rao", bursty + "queue.q.capacity = 3", "not rare"},
		{"diffusion", bursty + "queue.q.capacity = 3", "more than arrives"},
		{"diffusion", bursty + "queue.q = { rate = 3, capacity = 9 }", "no queue builds up"},
		{"diffusion", bursty + "queue.q = { rate = 2, capacity = 1 }", "a slot serves"},
	} {
		_, err := Solve(t.Context(), classicalModel(c[1]), Options{Method: c[0]})
		if !errors.Is(err, ErrNoSolver) || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s on %s: %v, want %q", c[0], c[1], err, c[2])
		}
	}
}

func TestApproximationsGiveNoDelayUnderPushOutAndNoRowsOfAClass(t *testing.T) {
	model := classicalModel(`classes = ["high", "low"]
		source.a = { kind = "on-off", count = 8, mean_on = 20, mean_off = 400, class = { high = 0.5, low = 0.5 } }
		queue.q = { capacity = 30, push_out = "lifd" }
		measure.delay_tail = [5]`)
	for _, method := range classicalNames() {
		for _, row := range trial.Must(Solve(t.Context(), model, Options{Method: method})).Rows {
			if row.Class != "all" || strings.HasPrefix(row.Metric, "delay") {
				t.Errorf("%s gives %s", method, row.Name())
			}
		}
	}
}

// randomClassicalModel returns a small scenario in any kind of time, whose periods may be very short or very long.
func randomClassicalModel(random *rand.Rand) string {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	decades := func(n float64) float64 { return math.Pow(10, n*random.Float64()) }
	time, on := pick("slotted", "continuous", "fluid"), decades(6*random.Float64())
	return fmt.Sprintf(`time = %q
		measure.tail = [0, 2.5, 40]
		queue.q.rate = %s
		queue.q.capacity = %s
		source.a = { kind = "on-off", count = %s, mean_on = %g, mean_off = %g, peak = %s }
		`, time, pick("1", "1", "3"), pick("3", "60", "inf"), pick("2", "4", "9"), on, on*decades(2), pick("1", "0.5"),
	) + map[string]string{
		"slotted": pick("", "queue.q.timing = 'cut-through'", "source.b = { kind = 'poisson', load = 0.3 }",
			"source.b = { kind = 'dbmap', d = [[[0, 1], [0, 0]], [[0, 0], [1, 0]]] }"),
		"continuous": pick("", "source.b = { kind = 'bmap', d = [[[-0.03]], [[0]], [[0]], [[0.03]]] }"),
		"fluid":      pick("", "source.b = { kind = 'cbr', rate = 0.3 }"),
	}[time]
}

func TestApproximationsGiveFallingTailsOrDecline(t *testing.T) {
	random := rand.New(rand.NewPCG(14, 6))
	answers := 0
	for range 30 {
		text := randomClassicalModel(random)
		scenario, err := scenarios.Parse("random", []byte(text))
		if err != nil && strings.Contains(err.Error(), "grows without end") {
			continue
		}
		model := trial.Must(scenario, err).Points[0].Model
		for _, method := range classicalNames() {
			r, err := Solve(t.Context(), model, Options{Method: method})
			if err != nil && strings.Contains(err.Error(), "gave no answer") {
				t.Errorf("%v in\n%s", err, text)
			}
			last := 1.0
			for _, row := range r.Rows {
				answers++
				rising := row.Metric == "tail" && row.Value > last+1e-9
				if row.Value < 0 || row.Metric == "loss" && row.Value > 1 || rising {
					t.Errorf("%s by %s is %g, after a tail of %g, in\n%s", row.Name(), method, row.Value, last, text)
				}
				if row.Metric == "tail" {
					last = row.Value
				}
			}
		}
	}
	if answers < 300 {
		t.Errorf("only %d rows", answers)
	}
}
