package validate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
)

// surgeModel returns a random scenario with a state, a batch or a count of copies that
// is entered between once in 1e5 and once in 1e12, on top of ordinary traffic.
// The surge lasts from 10 to longest on average.
func surgeModel(seed int, longest float64) string {
	r := rand.New(rand.NewPCG(uint64(seed), 12))
	between := func(low, high float64) float64 { return low * math.Pow(high/low, r.Float64()) }
	time := []string{"slotted", "slotted", "continuous", "fluid"}[seed%4]
	// The greater of two draws, since the rarest surges seldom show in a mean.
	entry, stay, peak := max(between(1e-12, 1e-5), between(1e-12, 1e-5)), between(10, longest), between(0.5, 20)

	usual := fmt.Sprintf("kind = 'poisson', load = %.3g", between(0.2, 0.8))
	if r.IntN(2) == 0 || time == "fluid" {
		usual = fmt.Sprintf("kind = 'on-off', count = 2, mean_on = 4, mean_off = %.3g, peak = 0.9", between(7, 20))
	}
	kind := "mmpp"
	if time == "fluid" {
		kind = "markov-fluid"
	}
	var seldom string
	switch shape := r.IntN(4); {
	case shape == 0 && time != "fluid":
		size := int(between(5, 200))
		seldom = fmt.Sprintf("kind = 'bmap', d = [[[%g]], [[0.05]], %s[[%g]]]", -0.05-entry, strings.Repeat("[[0]], ", size-2), entry)
	case shape == 1: // it takes two copies at once to overload the queue
		seldom = fmt.Sprintf("kind = 'on-off', count = 3, mean_on = %g, mean_off = %g, peak = 0.45", stay, math.Sqrt(6*stay/entry))
	case shape == 2: // a quiet state leads to the surge, which comes several times in a row
		seldom = fmt.Sprintf("kind = '%s', rates = [0.05, 0.05, %g], generator = [[%g, %g, 0], [0.02, -0.1, 0.08], [0, %g, %g]]",
			kind, peak, -entry, entry, 4/stay, -4/stay)
	default:
		seldom = fmt.Sprintf("kind = '%s', rates = [0.05, %g], generator = [[%g, %g], [%g, %g]]", kind, peak, -entry, entry, 1/stay, -1/stay)
	}

	capacity := math.Round(between(5, 60))
	top, queues := "", fmt.Sprintf("queue.q.capacity = %g\nmeasure.tail = [%g]", capacity, math.Round(capacity/2))
	switch layout := r.IntN(5); {
	case layout <= 1:
		// The exact delays by source would take a minute, behind so long a tail.
		queues = fmt.Sprintf("queue.q = {}\nmeasure = { tail = [%g], queues_only = true }", capacity)
	case layout == 2 && time != "fluid":
		classes := r.Perm(2)
		top, queues = "classes = ['c0', 'c1']", fmt.Sprintf("queue.q = { capacity = %g, push_out = 'lifd' }", min(capacity, 12))
		usual, seldom = fmt.Sprintf("%s, class = 'c%d'", usual, classes[0]), fmt.Sprintf("%s, class = 'c%d'", seldom, classes[1])
	case layout == 3 && time == "slotted":
		queues = fmt.Sprintf("queue.p = { capacity = 10, next = 'q' }\nqueue.q.capacity = %g", min(capacity, 20))
		usual, seldom = usual+", to = 'q'", seldom+", to = 'p'"
	}
	return fmt.Sprintf("time = '%s'\n%s\nsource.usual = { %s }\nsource.seldom = { %s }\n%s\n", time, top, usual, seldom, queues)
}

// held is a simulated row beside its exact value.
type held struct {
	sim.Row
	exact float64
}

// simulateAndSolve returns the simulated rows of a scenario that have an exact value, and the warnings.
func simulateAndSolve(t *testing.T, scenario string, set ...string) (rows []held, warnings string) {
	t.Helper()
	model := trial.Must(scenarios.Parse(t.Name(), []byte(scenario), set...)).Points[0].Model
	simulated := trial.Must(sim.Simulate(t.Context(), model, sim.Options{}))
	solved := trial.Must(Solve(t.Context(), model, Options{Brief: true}))
	for _, row := range simulated.Rows {
		if i := slices.IndexFunc(solved.Rows, func(r sim.Row) bool { return r.Kind == sim.Exact && r.Name() == row.Name() }); i >= 0 && row.Kind != sim.Exact {
			rows = append(rows, held{row, solved.Rows[i].Value})
		}
	}
	return rows, strings.Join(simulated.Warnings, "\n")
}

// wrong reports whether an estimate is off by over five standard errors, or a bound is too low.
func (h *held) wrong() bool {
	if h.Kind == sim.Bound {
		return h.exact > h.Value
	}
	// The interval is symmetric in the logarithm, and so is this.
	return math.Abs(math.Log(h.exact/h.Value)) > 5*h.StdError/h.Value+1e-7
}

// plainRunsAreHonest runs some of the models, and returns the rows that are flagged, those of them that
// were wrong, and all.
func plainRunsAreHonest(t *testing.T, models int) (flagged, needed, all int) {
	for seed := range models {
		model := surgeModel(seed, 3000)
		rows, _ := simulateAndSolve(t, model, "run.length=1e5", "run.replications=64", fmt.Sprint("run.seed=", seed))
		for _, h := range rows {
			switch all++; {
			case h.Flag != "" && h.wrong():
				needed++
				fallthrough
			case h.Flag != "":
				flagged++
			case h.wrong():
				t.Errorf("model %d: %s is %g ± %.2g with no flag, and exactly %g\n%s", seed, h.Name(), h.Value, h.StdError, h.exact, model)
			}
		}
	}
	return flagged, needed, all
}

func TestPlainRunsFlagWhatSurgesChange(t *testing.T) {
	if _, needed, _ := plainRunsAreHonest(t, 16); needed == 0 {
		t.Error("no model had a row that needed a flag")
	}
}

const unseenSurge = `source.a = { kind = "mmpp", generator = [[-1e-8, 1e-8], [0.001, -0.001]], rates = [0.5, 10] }
	queue.q = {}`

func TestAFlagNamesTheStateAndTheCure(t *testing.T) {
	for scenario, cause := range map[string]string{
		unseenSurge:                             "state 1 of source.a comes about once in 1e+08 slots",
		"time = 'continuous'\n" + unseenSurge:   "state 1 of source.a",
		unseenSurge + "\nmeasure.times = [500]": "state 1 of source.a",
		"source.a = { kind = 'mmgbp', transition = [[1]], batches = [{ 0 = 0.5, 1 = 0.5, 5000 = 1e-9 }] }\nqueue.q = {}": "a batch of 5000 from source.a",
		`time = "fluid"
		source.a = { kind = "on-off", mean_on = 1, mean_off = 3, peak = 2, on_law = { kind = "hyperexponential", weights = [1, 1e-9], means = [1, 1e4] } }
		queue.q = {}`: "a phase of the on_law of source.a",
	} {
		_, warnings := simulateAndSolve(t, scenario, fmt.Sprint("run.replications=", 64+4000*strings.Count(scenario, "times")), "run.seed=2")
		if !strings.Contains(warnings, cause) || !strings.Contains(warnings, "times as long") {
			t.Errorf("%s\ngave the warnings %q", scenario, warnings)
		}
	}
}

func TestStatesThatCannotMatterRaiseNoFlag(t *testing.T) {
	surge := func(entry, rate string) string {
		return "source.a = { kind = 'mmpp', generator = [[-" + entry + ", " + entry + "], [0.1, -0.1]], rates = [0.7, " + rate + "]"
	}
	for _, scenario := range []string{
		surge("1e-9", "0") + " }\nqueue.q.capacity = 10",
		surge("1e-9", "0.8") + " }\nqueue.q.capacity = 10",
		surge("1e-14", "50") + " }\nqueue.q = {}",
		surge("1e-8", "2") + " }\nqueue.q.capacity = 10_000",
		"source.a = { kind = 'on-off', count = 10, mean_on = 10, mean_off = 115 }\nqueue.q.capacity = 50",
		"time = 'continuous'\nsource.a = { kind = 'on-off', count = 30, mean_on = 0.352, mean_off = 0.65, peak = 20 }\nqueue.q = { rate = 250, capacity = 20 }",
	} {
		if _, warnings := simulateAndSolve(t, scenario, "run.replications=64"); warnings != "" {
			t.Errorf("%s\ngave the warnings %q", scenario, warnings)
		}
	}
}

func TestARunWaitsForItsFirstCells(t *testing.T) {
	const scenario = `source.a = { kind = "on-off", count = 10, mean_on = 10, mean_off = 1e8 }
		queue.q.capacity = 5
		run.time_limit = 600`
	model := trial.Must(scenarios.Parse(t.Name(), []byte(scenario))).Points[0].Model
	// Only the lack of a delay keeps the run going, so that it ends by its cells and not by the clock.
	settled := func(r sim.Row) bool { return r.Metric != sim.MetricDelay || r.Value > 0 }
	result := trial.Must(sim.Simulate(t.Context(), model, sim.Options{Settled: settled}))
	for _, metric := range []string{sim.MetricLoss, sim.MetricDelay} {
		if _, ok := result.Find("queue.q", sim.AllClasses, metric); !ok {
			t.Errorf("there is no row of %s", metric)
		}
	}
}

// rareRunIsRight holds all rows of a rare run to their exact values, and the named one to its precision too.
func rareRunIsRight(t *testing.T, row, scenario string, precision float64) {
	t.Helper()
	rows, warnings := simulateAndSolve(t, scenario, "run.rare=true", fmt.Sprint("run.precision=", precision), "run.time_limit=600")
	named := slices.IndexFunc(rows, func(h held) bool { return h.Name() == row })
	if h := rows[named]; h.Flag != "" || h.Kind != sim.Estimate || *h.High > (1+precision)*h.Value {
		t.Errorf("%s is %+v; warnings %q", row, h, warnings)
	}
	for _, h := range rows {
		if h.Flag == "" && h.wrong() {
			t.Errorf("%s is %g ± %.2g, and exactly %g", h.Name(), h.Value, h.StdError, h.exact)
		}
	}
}

func TestRareRunsForceSurges(t *testing.T) {
	for _, c := range []struct{ name, row, scenario string }{
		{"mean", "queue.q.all.delay", strings.NewReplacer("1e-8", "1e-7", "0.001", "0.005").Replace(unseenSurge)},
		{"fluid mean", "queue.q.all.occupancy", "time = 'fluid'\n" + strings.Replace(unseenSurge, "mmpp", "markov-fluid", 1)},
		{"loss that looks precise", "queue.q.all.loss", `
			source.a = { kind = "mmpp", generator = [[-1e-9, 1e-9], [0.001, -0.001]], rates = [0.5, 50] }
			queue.q.capacity = 8`},
		{"push-out", "queue.q.high.loss", `classes = ["high", "low"]
			source.a = { kind = "mmpp", generator = [[-1e-9, 1e-9], [0.01, -0.01]], rates = [0.3, 2], class = "high" }
			source.b = { kind = "poisson", load = 0.5, class = "low" }
			queue.q = { capacity = 12, push_out = "lifd" }`},
	} {
		t.Run(c.name, func(t *testing.T) { rareRunIsRight(t, c.row, c.scenario, 0.25) })
	}
}

// Each mixture has a seldom branch that the sources' matrices do not show.
func TestOutlyingDrawsAreFlaggedWhereTheyMatter(t *testing.T) {
	for _, c := range []struct{ source, queue, cause string }{
		{", size = { values = [1, 1e5], weights = [1, 1e-9] }", "capacity = 20", "an outlying size at source.a"},
		{", size = 1, size_law = { kind = 'phase-type', start = [1, 0], generator = [[-1, 1e-8], [0, -1e-4]] }", "", "an outlying size"},
		{"", "service_law = { kind = 'hyperexponential', weights = [1, 1e-8], means = [1, 1e4] }", "an outlying service time at queue.q"},
		{"", "service_law = { kind = 'hyperexponential', weights = [1, 1e-14], means = [1, 1e4] }", ""},
		{", size = { values = [1, 6], weights = [1, 1e-7] }", "capacity = 4", ""},
	} {
		rows, warnings := simulateAndSolve(t, fmt.Sprintf(`time = "continuous"
			source.a = { kind = "poisson", load = 0.5%s }
			queue.q = { %s }
			run = { length = 5000, replications = 32 }`, c.source, c.queue))
		if len(rows) == 0 || !strings.Contains(warnings, c.cause) || c.cause == "" && warnings != "" {
			t.Errorf("%s%s gave %d rows and the warnings %q", c.source, c.queue, len(rows), warnings)
		}
		for _, h := range rows {
			if h.wrong() && h.Flag == "" {
				t.Errorf("%s%s: %s is %g with no flag, and exactly %g", c.source, c.queue, h.Name(), h.Value, h.exact)
			}
		}
	}
}
