package validate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

func networkValue(t testing.TB, result sim.Result, place, class, metric string) float64 {
	t.Helper()
	row, ok := result.Find(place, class, metric)
	if !ok {
		t.Fatalf("no row for %s %s %s", place, class, metric)
	}
	return row.Value
}

func TestDecompositionsAgainstTheJointChain(t *testing.T) {
	for _, m := range []sim.Model{
		tandemOf(2, 100, fonseca(0.8, 0.3, 0.9), fonseca(0.1, 0.1, 0.9)),
		tandemOf(2, 30, sources.OnOff{MeanOn: 12, MeanOff: 9}, sources.Poisson{Load: 0.2}),
		tandemOf(2, 40, sources.MMGBP{Transition: [][]float64{{1}}, Batches: []map[int]float64{{0: 0.95, 10: 0.05}}}, sources.Bernoulli{Load: 0.3}),
		tandemOf(2, 40, fonseca(1.3, 0.9, 0.95), sources.Poisson{Load: 0.02}),
	} {
		exact, fitted := solvePort(t, m, "joint-chain"), solvePort(t, m, "busy-period").Result
		for _, place := range []string{"queue.q2", "source.x2"} {
			trial.Near(t, place+" delay", networkValue(t, fitted, place, "all", "delay"), exact.exact(place, "all", "delay"), 0.01)
			trial.Near(t, place+" loss", networkValue(t, fitted, place, "all", "loss"), exact.exact(place, "all", "loss"), 0.1)
		}
	}
}

func TestOnlyQueuesFedBySourcesAreExactInADecomposition(t *testing.T) {
	for _, method := range []string{"busy-period", "mmbp-match"} {
		for _, row := range solvePort(t, fixedRoutes(), method).Rows {
			exact := row.Place == "queue.AB" || row.Metric == "load" && !strings.HasPrefix(row.Place, "queue.")
			if (row.Kind == sim.Exact) != exact {
				t.Errorf("%s: %s is marked %s", method, row.Name(), row.Kind)
			}
		}
	}
}

func TestLossBehindAFastQueueIsDoubted(t *testing.T) {
	for _, c := range []struct {
		method         string
		rate, capacity float64 // of the first queue, and of the second
		warns          bool
	}{
		{"busy-period", 2, 10, true}, {"busy-period", 1, 10, false}, {"busy-period", 2, math.Inf(1), false}, {"joint-chain", 2, 10, false},
	} {
		m := tandemOf(2, 10, fonseca(0.9, 0.9, 0.9), sources.Poisson{Load: 0.4})
		m.Queues[0].Rate, m.Queues[1].Rate, m.Queues[1].Capacity = c.rate, 2, c.capacity
		if got := mustSolve(t, m, c.method).Warnings; mentions(got, "loss at queue.q2 is only a rough guide") != c.warns {
			t.Errorf("%+v: warnings %q", c, got)
		}
	}
}

func TestInfeasibleMatchIsNamed(t *testing.T) {
	// Exactly three cells in a row: more regular than any MMBP with that lag-1 covariance.
	bursts := sources.MMGBP{
		Transition: [][]float64{{0, 1, 0, 0, 0}, {0, 0, 1, 0, 0}, {0, 0, 0, 1, 0}, {0, 0, 0, 0, 1}, {0.9, 0, 0, 0, 0.1}},
		Batches:    []map[int]float64{{3: 1}, {0: 1}, {0: 1}, {0: 1}, {0: 1}},
	}
	got := solvePort(t, tandemOf(2, 10, bursts, sources.Bernoulli{Load: 0.2}), "mmbp-match")
	if len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "queue.q1, so the nearest feasible") {
		t.Errorf("warnings: %q", got.Warnings)
	}
	if got := solvePort(t, tandemOf(2, 10, fonseca(0.7, 0.9, 0.9), sources.Bernoulli{Load: 0.2}), "mmbp-match"); got.Warnings != nil {
		t.Errorf("a feasible match warns: %q", got.Warnings)
	}
}

func TestClassLossesAreCarriedFromQueueToQueue(t *testing.T) {
	m := priorityTandem(6, policies.LIFD{})
	for _, method := range []string{"busy-period", "mmbp-match"} {
		got := solvePort(t, m, method)
		for class, cross := range map[string]float64{"high": 0.35, "low": 0.15} {
			want := got.exact("queue.q1", class, "load")*(1-got.exact("queue.q1", class, "loss")) + cross
			trial.Near(t, method+" "+class, networkValue(t, got.Result, "queue.q2", class, "load"), want, 1e-12)
		}
	}
	got := solvePort(t, priorityTandem(60, policies.FIFD{}), "mmbp-match")
	if len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "solved under LIFD") {
		t.Errorf("warnings: %q", got.Warnings)
	}
	if row, _ := got.Find("queue.q1", "high", "loss"); row.Kind != sim.Approximation {
		t.Errorf("a loss under a stand-in is marked %q", row.Kind)
	}
}

func TestPriorityServiceOrdersTheDelaysAtEveryQueue(t *testing.T) {
	m := priorityTandem(8, nil)
	m.Queues[0].Service, m.Queues[1].Service = policies.Priority, policies.Priority
	got := solvePort(t, m, "busy-period").Result
	if high, low := networkValue(t, got, "queue.q2", "high", "delay"), networkValue(t, got, "queue.q2", "low", "delay"); low < 4*high {
		t.Errorf("the high class waits %g and the low class %g", high, low)
	}
	if len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "reach queue.q2 in runs") {
		t.Errorf("warnings: %q", got.Warnings)
	}
}

func TestAClassThatIsAllLostReachesNoFurther(t *testing.T) {
	m := priorityTandem(6, policies.LIFD{})
	m.Queues[0].Sharing, m.Queues[0].Limits = policies.MaxLength, map[string]int{"low": 0}
	m.Sources[1].Class = []sources.Shares{{"high": 1}}
	got := solvePort(t, m, "busy-period").Result
	if loss, load := networkValue(t, got, "source.input", "low", "loss"), networkValue(t, got, "queue.q2", "low", "load"); math.Abs(loss-1) > 1e-12 || load > 1e-12 {
		t.Errorf("the class loses %g, and %g of it goes on", loss, load)
	}
}

// The branches of the diamond never hold more than the cell in service, so the
// stream comes through whole and the joint chain of its two ends is exact.
func TestCellsThatMeetAgainStayCorrelated(t *testing.T) {
	m := diamond()
	want := solvePort(t, tandemOf(2, 100, m.Sources[0].Process, m.Sources[1].Process), "joint-chain").exact("queue.q2", "all", "delay")
	got := solvePort(t, m, "busy-period").Result
	trial.Near(t, "delay", networkValue(t, got, "queue.join", "all", "delay"), want, 0.1)
	if len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "meet again at queue.join") {
		t.Errorf("warnings: %q", got.Warnings)
	}
}

// With no cross traffic the second queue passes each cell on after one slot.
func TestNetworkEdges(t *testing.T) {
	for name, input := range map[string]sources.Process{
		"always":   sources.Bernoulli{Load: 1},
		"periodic": sources.MMGBP{Transition: [][]float64{{0, 1}, {1, 0}}, Batches: []map[int]float64{{0: 1}, {2: 1}}},
		"overload": sources.Poisson{Load: 30},
		"stiff":    fonseca(0.6, 0.9, 1-1e-12),
		"faint":    sources.Poisson{Load: 1e-20},
	} {
		m := tandemOf(2, 30, input, sources.Poisson{})
		m.Measure.DelayQuantile = []float64{0.999}
		for _, method := range []string{"joint-chain", "busy-period", "mmbp-match"} {
			got, what := solvePort(t, m, method), name+" by "+method
			trial.Near(t, what, networkValue(t, got.Result, "queue.q2", "all", "delay"), 1, 1e-12)
			trial.Near(t, what, networkValue(t, got.Result, "queue.q2", "all", "throughput"), got.exact("queue.q1", "all", "throughput"), 1e-12)
			if row, _ := got.Find("queue.q2", "all", "delay_quantile", 0.999); row.Value != 1 {
				t.Errorf("%s: the quantile is %g", what, row.Value)
			}
		}
	}
}

func TestNetworkSolversDeclineWithAReason(t *testing.T) {
	pair := func(change func(*sim.Model)) sim.Model {
		m := tandemOf(2, 20, fonseca(0.7, 0.5, 0.9), sources.Poisson{Load: 0.2})
		change(&m)
		return m
	}
	periodic := sources.MMBP{Transition: [][]float64{{0, 1}, {1, 0}}, Rates: []float64{0, 0.5}}
	declines(t, feedForward(), "joint-chain", "two queues")
	declines(t, tandemOf(2, 20, periodic, periodic), "joint-chain", "periodic")
	declines(t, tandemOf(2, 1e5, fonseca(0.7, 0.5, 0.9), sources.Poisson{Load: 0.2}), "joint-chain", "200002 phases × 100001 levels")
	declines(t, pair(func(m *sim.Model) { m.Queues[0].Rate = 2 }), "mmbp-match", "at queue.q1, the rate is above 1")
	declines(t, pair(func(m *sim.Model) { m.Sources[1].To, m.Sources[1].Route = "", []string{"q1"} }), "joint-chain", "same probability")
	declines(t, pair(func(m *sim.Model) {
		m.Queues[1].Capacity, m.Sources[1].Process = math.Inf(1), sources.Poisson{Load: 0.4}
	}), "busy-period", "not below its rate")
	declines(t, pair(func(m *sim.Model) { m.Measure.Times = []float64{5} }), "busy-period", "not made for")
}

func TestNetworkSolversHeedTheirContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, method := range []string{"joint-chain", "busy-period", "mmbp-match"} {
		if _, err := Solve(ctx, tandemOf(2, 100, fonseca(0.7, 0.5, 0.9), sources.Poisson{Load: 0.2}), Options{Method: method}); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", method, err)
		}
	}
}

// conserves checks that no cell is made or lost unseen, at each queue and end to end.
// slack is the cells a slot that each place in a buffer may account for.
func conserves(t *testing.T, what string, m sim.Model, result sim.Result, slack float64) {
	t.Helper()
	for _, class := range append([]string{"all"}, m.Classes...) {
		read := func(place, metric string) float64 {
			if row, ok := result.Find(place, class, metric); ok && row.Kind != sim.Bound {
				return row.Value
			}
			return 0
		}
		var atQueues, atSources, places float64
		for _, q := range m.Queues {
			place := "queue." + q.Name
			load, lost := read(place, "load"), read(place, "load")*read(place, "loss")
			if gap := load - lost - read(place, "throughput"); math.Abs(gap) > 1e-9*load+slack*q.Capacity {
				t.Errorf("%s: %s, class %s: load - loss - throughput = %g", what, place, class, gap)
			}
			atQueues, places = atQueues+lost, places+q.Capacity
		}
		for _, s := range m.Sources {
			atSources += read("source."+s.Name, "load") * read("source."+s.Name, "loss")
		}
		if gap := atQueues - atSources; math.Abs(gap) > 1e-9*atQueues+slack*places {
			t.Errorf("%s: class %s: the queues lose %g and the sources %g", what, class, atQueues, atSources)
		}
	}
}

// On random networks, the exact rows agree with simulation and all rows conserve cells.
func TestRandomNetworksAgainstSimulation(t *testing.T) {
	var pairs []Pair
	for seed := range networkModels {
		m := newNetworkDice(seed).network([]int{2, 2, 4}[seed%3], seed%2 == 1)
		m.Run = sim.Run{Length: networkRunLength, Replications: 16}
		m.Measure.Pmf = []float64{0, 1}
		pair := Pair{Simulated: trial.Must(sim.Simulate(t.Context(), m, sim.Options{Workers: 1}))}
		conserves(t, fmt.Sprint("seed ", seed, ", simulation"), m, pair.Simulated, 1.0/networkRunLength)
		for _, method := range []string{"joint-chain", "busy-period", "mmbp-match"} {
			result, err := Solve(t.Context(), m, Options{Method: method})
			if err != nil && (method == "busy-period" || strings.Contains(err.Error(), "gave no answer")) {
				t.Errorf("seed %d: %v", seed, err)
			}
			if method != "joint-chain" {
				conserves(t, fmt.Sprint("seed ", seed, ", ", method), m, result, 0)
			}
			pair.Solved.Rows = append(pair.Solved.Rows, result.Rows...)
		}
		pairs = append(pairs, pair)
	}
	results, _ := Compare(pairs, Options{})
	for seed, result := range results {
		for _, row := range result.Rows {
			if row.Verdict == Disagrees || row.Value < 0 || row.Metric == "loss" && row.Value > 1 {
				t.Errorf("seed %d: %s by %s is %g", seed, row.Name(), row.Method, row.Value)
			}
		}
		if !slices.ContainsFunc(result.Rows, func(r sim.Row) bool { return r.Verdict == Agrees }) {
			t.Errorf("seed %d: nothing was compared", seed)
		}
	}
}

// The solvers of one queue answer the queues that only sources feed, by other means.
func TestExactRowsOfANetworkAgreeAmongSolvers(t *testing.T) {
	compared := 0
	for seed := range networkModels {
		d := newNetworkDice(1000 + seed)
		m := d.network(2+seed%2, seed%3 == 0)
		m.Measure.DelayQuantile = []float64{0.5, 0.999}
		if capacity := d.pick(3, 20, math.Inf(1)); m.Classes == nil {
			if m.Queues[0].Capacity = capacity; m.Check() != nil { // it is overloaded
				m.Queues[0].Capacity = 20
			}
		}
		first := map[string]sim.Row{}
		for _, method := range []string{"matrix-analytic", "content-chain", "busy-period", "mmbp-match"} {
			result, _ := Solve(t.Context(), m, Options{Method: method})
			for _, row := range result.Rows {
				if want, seen := first[row.Name()]; seen && row.Kind == sim.Exact {
					trial.Near(t, fmt.Sprintf("seed %d: %s by %s against %s", seed, row.Name(), method, want.Method), row.Value, want.Value, 1e-8)
					compared++
				} else if row.Kind == sim.Exact {
					first[row.Name()] = row
				}
			}
		}
	}
	if compared < 20*networkModels {
		t.Errorf("only %d rows were compared", compared)
	}
}

func BenchmarkNetwork(b *testing.B) {
	pair := tandemOf(2, 100, fonseca(0.75, 0.9, 0.9), fonseca(0.2, 0.1, 0.9))
	thinned := tandemOf(2, 100, fonseca(0.75, 0.9, 0.9), fonseca(0.4, 0.1, 0.9))
	thinned.Queues[0].Next["q2"] = 0.7
	for _, c := range []struct {
		method, name string
		model        sim.Model
	}{
		{"joint-chain", "tandem", pair}, {"joint-chain", "thinned", thinned},
		{"busy-period", "tandem", pair}, {"busy-period", "feed-forward", feedForward()}, {"busy-period", "fan-in-8", fanIn(0.7)},
		{"busy-period", "queues-100", longTandem(100)}, {"busy-period", "queues-1000", longTandem(1000)},
		{"mmbp-match", "fan-in-8", fanIn(0.7)}, {"mmbp-match", "queues-100", longTandem(100)}, {"mmbp-match", "queues-1000", longTandem(1000)},
	} {
		b.Run(c.method+"/"+c.name, func(b *testing.B) {
			for b.Loop() {
				solvePort(b, c.model, c.method)
			}
		})
	}
}
