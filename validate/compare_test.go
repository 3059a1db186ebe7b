package validate

import (
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
)

func TestVerdicts(t *testing.T) {
	row := func(kind sim.Kind, value float64) sim.Row {
		return sim.Row{Place: "queue.port", Class: "all", Metric: "loss", Kind: kind, Value: value}
	}
	estimate := func(value, stdError float64, flag string) sim.Row {
		r := row(sim.Estimate, value)
		r.StdError, r.Samples, r.Low, r.High, r.Flag = stdError, 64, new(value-2*stdError), new(value+2*stdError), flag
		return r
	}
	quantile := func(kind sim.Kind, low, high float64) sim.Row {
		r := row(kind, high)
		r.Metric, r.StdError, r.Samples, r.Low, r.High = sim.MetricDelayQuantile, (high-low)/4, 64, &low, &high
		return r
	}
	for _, c := range []struct {
		simulated, analytic sim.Row
		tolerance           float64
		want                string
	}{
		{estimate(0.1, 0.001, ""), row(sim.Exact, 0.103), 0, Agrees},
		{estimate(0.1, 0.001, ""), row(sim.Exact, 0.105), 0, Disagrees},
		{estimate(0.1, 0.001, ""), row(sim.Exact, 0.095), 0, Disagrees},
		{estimate(0.1, 0.001, "unreliable"), row(sim.Exact, 0.2), 0, Unresolved},
		{estimate(0.1, 0.03, ""), row(sim.Exact, 0.1), 0, Unresolved},
		{row(sim.Bound, 1e-6), row(sim.Exact, 1e-9), 0, Unresolved},
		{row(sim.Bound, 1e-6), row(sim.Exact, 1e-3), 0, Disagrees},
		{row(sim.Exact, 0), row(sim.Exact, 0), 0, Agrees},
		{row(sim.Exact, 0), row(sim.Exact, 1e-3), 0, Disagrees},
		{estimate(0.1, 0.001, ""), row(sim.Approximation, 0.2), 0, ""},
		{estimate(0.1, 0.001, ""), row(sim.Approximation, 0.2), 0.1, Disagrees},
		{estimate(0.1, 0.001, ""), row(sim.Approximation, 0.111), 0.1, Unresolved},
		{estimate(0.1, 0.001, ""), row(sim.Approximation, 0.108), 0.1, Agrees},
		{quantile(sim.Estimate, 7, 7), quantile(sim.Exact, 8, 8), 0, Agrees},
		{quantile(sim.Estimate, 7, 7), quantile(sim.Exact, 9, 9), 0, Disagrees},
		{quantile(sim.Estimate, 0.0069, 0.007), quantile(sim.Exact, 0.00705, 0.00705), 0, Agrees},
		{quantile(sim.Estimate, 0.0069, 0.007), quantile(sim.Exact, 0.008, 0.008), 0, Disagrees},
	} {
		pair := Pair{Simulated: sim.Result{Rows: []sim.Row{c.simulated}}, Solved: sim.Result{Rows: []sim.Row{c.analytic}}}
		results, ok := Compare([]Pair{pair}, Options{Tolerance: c.tolerance})
		if got := results[0].Rows[1].Verdict; got != c.want || ok == (c.want == Disagrees) {
			t.Errorf("%s %v against %s %v: %q, ok %v; want %q", c.analytic.Kind, c.analytic.Value, c.simulated.Kind, c.simulated.Value, got, ok, c.want)
		}
	}
}

func TestConservationWeighsTheClassesByTheirLoads(t *testing.T) {
	row := func(class, metric string, value float64) sim.Row {
		return sim.Row{Place: "queue.port", Class: class, Metric: metric, Kind: sim.Exact, Value: value}
	}
	rows := []sim.Row{row("high", "load", 0.75), row("low", "load", 0.25), row("all", "loss", 0.3), row("high", "loss", 0), row("low", "loss", 0.5)}
	for n, want := range map[int]float64{5: 0.125, 4: 0.3} {
		if got := conservation(&Pair{sim.Result{Rows: rows}, sim.Result{Rows: rows[:n]}}); len(got) != 1 || got[0].Value != want {
			t.Errorf("from %d rows: got %+v, want %v", n, got, want)
		}
	}
}

func TestTwoExactSolversThatDifferAreReported(t *testing.T) {
	rows := []sim.Row{{Metric: "delay", Method: "one", Kind: sim.Exact, Value: 2}, {Metric: "delay", Method: "two", Kind: sim.Exact, Value: 2.01}}
	if found := contradictions(rows); len(found) != 1 || !strings.Contains(found[0], "two gives 2.01") {
		t.Errorf("got %q", found)
	}
}

func TestCompareFailsIfNothingWasCompared(t *testing.T) {
	result := func(metric string) sim.Result {
		return sim.Result{Rows: []sim.Row{{Metric: metric, Kind: sim.Exact, Value: 1}}}
	}
	for i, pairs := range [][]Pair{nil, {{}}, {{Simulated: result("loss")}}, {{Solved: result("loss")}}, {{result("loss"), result("delay")}}} {
		if _, ok := Compare(pairs, Options{}); ok {
			t.Errorf("case %d passed", i)
		}
	}
}

// With thousands of rows and samples, the verdict rests on Student's quantile far in its tail.
func TestAPlantedErrorIsCaughtAmongManyRows(t *testing.T) {
	const port = "source.a = { kind = 'poisson', load = 0.8 }\nqueue.q.capacity = 6\n"
	for row, scenario := range map[string]string{
		"queue.q.all.occupancy@4": port + "measure = { times = [1, 2, 3, 4, 5, 6, 7, 8], tail = [0, 1, 2] }\nrun.replications = 100_000",
		"queue.q.all.delay":       port + "run = { length = 300, warmup = 200, replications = 30_000 }",
	} {
		s, err := scenarios.Parse(row, []byte(scenario))
		if err != nil {
			t.Fatal(err)
		}
		right := Pair{
			Simulated: trial.Must(sim.Simulate(t.Context(), s.Points[0].Model, sim.Options{})),
			Solved:    trial.Must(Solve(t.Context(), s.Points[0].Model, Options{})),
		}
		sweep := slices.Repeat([]Pair{right}, 300)
		if _, ok := Compare(sweep, Options{}); !ok {
			t.Errorf("%s: a false alarm", row)
		}
		rows := slices.Clone(right.Solved.Rows)
		rows[slices.IndexFunc(rows, func(r sim.Row) bool { return r.Name() == row })].Value *= 1.05
		sweep[100].Solved.Rows = rows
		if _, ok := Compare(sweep, Options{}); ok {
			t.Errorf("%s: an error of 5%% passed", row)
		}
	}
}

func TestAnApproximationIsHeldToTheExactValueIfThereIsOne(t *testing.T) {
	row := func(kind sim.Kind, value float64) sim.Row {
		return sim.Row{Place: "queue.port", Class: "all", Metric: "loss", Kind: kind, Value: value}
	}
	unseen := sim.Result{Rows: []sim.Row{row(sim.Bound, 1e-6)}}
	for _, c := range []struct {
		exact, approximate float64
		want               string
	}{
		{1e-15, 1.09e-15, Agrees}, {1e-15, 1.11e-15, Disagrees}, {1e-15, 0.89e-15, Disagrees}, {1e-9, -1e-9, Disagrees},
		{0, 0, Agrees}, {0, 1e-9, Disagrees},
	} {
		solved := sim.Result{Rows: []sim.Row{row(sim.Exact, c.exact), row(sim.Approximation, c.approximate)}}
		results, ok := Compare([]Pair{{unseen, solved}}, Options{Tolerance: 0.1})
		if got := results[0].Rows[2].Verdict; got != c.want || ok != (c.want == Agrees) {
			t.Errorf("%+v: %s, ok %v", c, got, ok)
		}
	}
}
