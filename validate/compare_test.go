package validate

import (
	"strings"
	"testing"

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
