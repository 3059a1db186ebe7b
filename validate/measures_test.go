package validate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

// simulationAgrees holds each simulated row of some metrics to the exact ones, within 5 standard
// errors, and returns the number of rows compared for each metric.
func simulationAgrees(t *testing.T, model sim.Model, metrics ...string) map[string]int {
	t.Helper()
	simulated := trial.Must(sim.Simulate(t.Context(), model, sim.Options{Workers: 1}))
	solved := mustSolve(t, model, "")
	if found := contradictions(solved.Rows); found != nil {
		t.Error(found)
	}
	rows := map[string]sim.Row{}
	for _, row := range simulated.Rows {
		rows[row.Name()] = row
	}
	compared := map[string]int{}
	for _, want := range solved.Rows {
		got, ok := rows[want.Name()]
		if !ok || want.Kind != sim.Exact || got.Flag != "" || !slices.Contains(metrics, want.Metric) {
			continue
		}
		slack := 5*got.StdError + 1e-9
		switch {
		case got.Kind == sim.Bound:
			slack = 3 * got.Value
		case got.Metric == sim.MetricDelayQuantile:
			slack += *got.High - *got.Low
		}
		if math.Abs(got.Value-want.Value) > slack {
			t.Errorf("%s: simulated %v ± %.2g, %s %v\n%+v", got.Name(), got.Value, got.StdError, want.Method, want.Value, model)
		}
		compared[want.Metric]++
	}
	return compared
}

func listsOf(d []*mat.Dense) [][][]float64 {
	lists := make([][][]float64, len(d))
	for k, dk := range d {
		for i := range dk.RawMatrix().Rows {
			lists[k] = append(lists[k], dk.RawRowView(i))
		}
	}
	return lists
}

func TestMeasuresOfCellsAgreeWithSimulation(t *testing.T) {
	metrics := []string{
		sim.MetricPmf, sim.MetricBusyPeriod, sim.MetricIdlePeriod, sim.MetricBusyTail, sim.MetricIdleTail,
		sim.MetricDelayTail, sim.MetricDelayQuantile, sim.MetricLossBurst, sim.MetricLossBurstTail,
		sim.MetricArrivalOccupancy, sim.MetricArrivalFull, sim.MetricArrivalSlotOccupancy, sim.MetricArrivalSlotFull,
	}
	random, compared := rand.New(rand.NewPCG(14, 1)), map[string]int{}
	for i := range 18 {
		capacity := []float64{3, 6, math.Inf(1)}[i/3%3]
		model := portModel(sources.DBMAP{D: listsOf(trial.Slotted(random, 2, 4))}, 1, capacity)
		model.Queues[0].Rate = 3
		if capacity == 3 { // so that many cells are lost
			model.Sources[0].Count, model.Queues[0].Rate = 2, 2
		}
		switch i % 3 {
		case 1:
			model.Queues[0].Timing = queues.CutThrough
		case 2:
			model.Time, model.Queues[0].Rate = sim.Continuous, 3.3
			model.Sources[0].Process = sources.BMAP{D: listsOf(trial.Continuous(random, 2, 3))}
		}
		model.Run = sim.Run{Length: 400, Replications: 40, Warmup: new(100.0)}
		model.Measure = sim.Measure{
			Pmf: []float64{0, 1, 3, 7}, BusyPeriod: true, BusyTail: []float64{1, 2.5}, IdleTail: []float64{0.5, 2},
			DelayTail: []float64{0.5, 1, 1.3}, DelayQuantile: []float64{0.2, 0.9},
			LossBurst: true, LossBurstTail: []int{1, 2}, OnArrival: true,
		}
		if model.Check() != nil { // the load is above the rate
			continue
		}
		for metric, n := range simulationAgrees(t, model, metrics...) {
			compared[metric] += n
		}
	}
	for _, metric := range metrics {
		if compared[metric] < 4 {
			t.Errorf("only %d rows of %s were compared", compared[metric], metric)
		}
	}
}

func TestPmfOfEachClassAgreesWithSimulation(t *testing.T) {
	model := portModel(sources.Poisson{Load: 0.9}, 1, 4)
	model.Classes, model.Sources[0].Class = []string{"high", "low"}, []sources.Shares{{"high": 0.6, "low": 0.4}}
	model.Queues[0].PushOut = policies.LIFD{}
	model.Measure.Pmf, model.Run = []float64{0, 2, 4, 5}, sim.Run{Length: 1000, Replications: 40}
	if n := simulationAgrees(t, model, sim.MetricPmf)[sim.MetricPmf]; n < 12 {
		t.Errorf("only %d rows were compared", n)
	}
}

// The wait in M/D/1 has Erlang's distribution, and the cells of a busy period have Borel's.
func TestMD1HasTheDistributionsOfErlangAndBorel(t *testing.T) {
	const rho, rate = 0.7, 10
	waitsUpTo := func(x float64) (sum float64) { // in service times
		for k := 0.0; k <= x; k++ {
			sum += math.Pow(rho*(k-x), k) / math.Gamma(k+1) * math.Exp(rho*(x-k))
		}
		return (1 - rho) * sum
	}
	model := portModel(sources.Poisson{Load: rho * rate}, 1, math.Inf(1))
	model.Time, model.Queues[0].Rate = sim.Continuous, rate
	model.Measure = sim.Measure{
		DelayTail: []float64{0.05, 0.1, 0.13, 0.3, 0.777}, DelayQuantile: []float64{1e-12, 0.25, 0.5, 0.99},
		BusyPeriod: true, BusyTail: []float64{0.3}, IdleTail: []float64{0.4}, OnArrival: true, DecayRate: true,
		Pmf: []float64{0, 1},
	}
	a := solvePort(t, model, "matrix-analytic")
	for _, x := range model.Measure.DelayTail {
		trial.Near(t, fmt.Sprint("delay_tail ", x), a.all("delay_tail", x), 1-waitsUpTo(x*rate-1), 1e-10)
		trial.Near(t, "the source's", a.exact("source.a", "all", "delay_tail", x), a.all("delay_tail", x), 0)
	}
	trial.Near(t, "a quantile within the atom", a.all("delay_quantile", 0.25), 1.0/rate, 1e-15)
	trial.Near(t, "the least delay", a.all("delay_quantile", 1e-12), 1.0/rate, 1e-15)
	for _, p := range []float64{0.5, 0.99} {
		trial.Near(t, "P(delay ≤ quantile)", waitsUpTo(a.all("delay_quantile", p)*rate-1), p, 1e-10)
	}
	longer := 1.0
	for n := 1; n <= 3; n++ {
		longer -= dist.PoissonAt(n-1, rho*float64(n)) / float64(n)
	}
	trial.Near(t, "busy_tail", a.all("busy_tail", 0.3), longer, 1e-12)
	trial.Near(t, "busy_period", a.all("busy_period"), 1/(rate*(1-rho)), 1e-12)
	trial.Near(t, "idle_tail", a.all("idle_tail", 0.4), math.Exp(-0.4*rho*rate), 1e-12)
	trial.Near(t, "pmf(1)", a.all("pmf", 1), (1-rho)*math.Expm1(rho), 1e-12)
	trial.Near(t, "Poisson arrivals see time averages", a.all("arrival_occupancy"), a.all("occupancy"), 1e-12)
	theta := a.all("decay_rate")
	trial.Near(t, "ρ(exp θ − 1)", rho*math.Expm1(theta), theta, 1e-12)
}

func TestFonsecasPeriodsAndContentAtTheEndOfTheSlot(t *testing.T) {
	model := portModel(sources.SwitchedPoisson{Load: 0.8, C: 0.9, Alpha: 0.9}, 1, 100)
	model.Measure.BusyPeriod = true
	a := solvePort(t, model, "matrix-analytic")
	trial.Near(t, "busy_period", a.all("busy_period"), 22.036, 3e-5)
	trial.Near(t, "idle_period", a.all("idle_period"), 5.5125, 1e-5)

	model = portModel(sources.SwitchedPoisson{Load: 0.75, C: 0.9, Alpha: 0.9}, 1, math.Inf(1))
	model.Measure = sim.Measure{OnArrival: true, DecayRate: true, Pmf: []float64{2000, 2001}}
	a = solvePort(t, model, "matrix-analytic")
	trial.Near(t, "the content", a.exact("source.a", "all", "arrival_slot_occupancy"), 11.03, 5e-4)
	trial.Near(t, "the delay", a.all("delay"), 10.35, 5e-4)
	trial.Near(t, "those ahead", a.all("arrival_occupancy"), a.all("delay")-1, 1e-10)
	trial.Near(t, "decay_rate", a.all("decay_rate"), math.Log(a.all("pmf", 2000)/a.all("pmf", 2001)), 1e-9)
}

func tenSources() sim.Model {
	model := portModel(sources.OnOff{MeanOn: 1, MeanOff: 2}, 10, math.Inf(1))
	model.Time, model.Queues[0].Rate = sim.Fluid, 4.5
	return model
}

func TestKobayashiAndRensJointDistributionAndDominantTerm(t *testing.T) {
	model := tenSources()
	model.Measure = sim.Measure{Tail: []float64{40}, DecayRate: true, ActiveAbove: new(1.0)}
	for j := range 12 {
		model.Measure.Active = append(model.Measure.Active, j)
	}
	a, sum := solvePort(t, model, ""), 0.0
	for j, want := range map[float64]float64{3: 0.020792, 5: 0.030958, 7: 0.009201} {
		trial.Near(t, fmt.Sprint(j, " on"), a.exact("source.a", "all", "active_above", j), want, 5e-7/want)
	}
	for _, j := range model.Measure.Active {
		sum += a.exact("source.a", "all", "active_above", float64(j))
	}
	trial.Near(t, "the sum", sum, 0.127468, 4e-6)
	trial.Near(t, "decay_rate", a.all("decay_rate"), 0.707071, 1e-6)
	trial.Near(t, "its factor", a.all("tail", 40)*math.Exp(40*a.all("decay_rate")), 0.231386, 3e-6)
}

func TestJointDistributionOverTime(t *testing.T) {
	for _, start := range []float64{0, 1.5} { // by uniformization, and by inversion
		model := portModel(sources.OnOff{MeanOn: 1, MeanOff: 2}, 3, math.Inf(1))
		model.Time, model.Sources[0].StartOn = sim.Fluid, new(2)
		model.Queues[0].Rate, model.Queues[0].StartContent = 1.4, start
		model.Run.Replications = 20_000
		model.Measure = sim.Measure{
			Times: []float64{0, 0.2, 3}, Tail: []float64{1}, Pmf: []float64{0}, Active: []int{0, 1, 2, 3}, ActiveAbove: new(1.0),
		}
		if n := simulationAgrees(t, model, "active_above", "pmf"); n["active_above"] < 10 || n["pmf"] < 3 {
			t.Errorf("too few rows were compared: %v", n)
		}
		a, sum := solvePort(t, model, "kobayashi-ren"), 0.0
		for j := range 4 {
			sum += a.exact("source.a", "all", "active_above", float64(j), 3)
		}
		trial.Near(t, "the sum over j", sum, a.all("tail", 1, 3), 1e-5)
	}
}

func TestMeasuresOfFluidAgreeWithSimulation(t *testing.T) {
	erlang := sources.Law{Kind: sources.Erlang, Phases: 2}
	for _, capacity := range []float64{2, math.Inf(1)} {
		model := portModel(sources.OnOff{MeanOn: 1, MeanOff: 2, OnLaw: erlang}, 3, capacity)
		model.Sources = append(model.Sources, sources.Source{Name: "b", Process: sources.OnOff{MeanOn: 1, MeanOff: 2}})
		model.Time, model.Queues[0].Rate = sim.Fluid, 2 // which two copies meet exactly
		model.Run = sim.Run{Length: 500, Replications: 40}
		model.Measure = sim.Measure{Pmf: []float64{0, 1, 2}, BusyPeriod: true, Active: []int{0, 1, 3}, ActiveAbove: new(0.5)}
		n := simulationAgrees(t, model, "pmf", "busy_period", "idle_period", "active_above")
		if n["pmf"] < 3 || n["busy_period"] < 1 || n["active_above"] < 6 {
			t.Errorf("too few rows were compared: %v", n)
		}
	}
}

// Lemma 3 as printed would give 1.6987 and 11.666.
func TestLiuAndGongsBusyPeriod(t *testing.T) {
	const step = 0.1
	model := portModel(sources.OnOff{Peak: 1.25, MeanOn: 0.5, MeanOff: 2}, 1, math.Inf(1))
	other := sources.Source{Name: "b", Process: sources.OnOff{Peak: 4, MeanOn: 1.0 / 3, MeanOff: 5}}
	model.Time, model.Sources = sim.Fluid, append(model.Sources, other)
	model.Measure.BusyPeriod = true
	for _, method := range []string{"liu-gong", "markov-fluid"} {
		trial.Near(t, method, solvePort(t, model, method).all("busy_period"), 1.4286, 4e-5)
	}
	for x := step / 2; x < 80; x += step {
		model.Measure.BusyTail = append(model.Measure.BusyTail, x)
	}
	model.Run = sim.Run{Length: 20_000, Replications: 32}
	second := 0.0
	for _, row := range trial.Must(sim.Simulate(t.Context(), model, sim.Options{})).Rows {
		if row.Metric == sim.MetricBusyTail && row.Kind == sim.Estimate {
			second += 2 * *row.X * row.Value * step
		}
	}
	trial.Near(t, "E[B²] from the simulated tail", second, 8.982, 0.05)
}

func TestDecayRateOfFluidFollowsTheTail(t *testing.T) {
	for _, process := range []sources.Process{
		sources.OnOff{Peak: 2, MeanOn: 1, MeanOff: 7, OnLaw: sources.Law{Kind: sources.Erlang, Phases: 3}},
		sources.Bursts{BurstRate: 0.15, Peak: 2, MeanOn: 1},
	} {
		model := portModel(process, 2, math.Inf(1))
		model.Time, model.Measure = sim.Fluid, sim.Measure{Tail: []float64{150, 151}, DecayRate: true}
		a := solvePort(t, model, "markov-fluid")
		trial.Near(t, process.Kind(), a.all("decay_rate"), math.Log(a.all("tail", 150)/a.all("tail", 151)), 1e-6)
	}

	// One flow's content is the wait of an M/D/1 queue: each on period adds 1, and the off periods drain it.
	fixed := sources.OnOff{Peak: 2, MeanOn: 1, MeanOff: 7, OnLaw: sources.Law{Kind: sources.Deterministic}}
	model := portModel(fixed, 1, math.Inf(1))
	model.Time, model.Measure.DecayRate = sim.Fluid, true
	theta := solvePort(t, model, "liu-gong").all("decay_rate")
	trial.Near(t, "(exp θ − 1) / 7", math.Expm1(theta)/7, theta, 1e-12)
}

func TestNoDecayRateWithoutAnExponentialTail(t *testing.T) {
	periodic := sources.MMGBP{
		Transition: [][]float64{{0, 1, 0}, {0, 0, 1}, {1, 0, 0}},
		Batches:    []map[int]float64{{0: 1}, {0: 1}, {2: 1}},
	}
	pareto := sources.Law{Kind: sources.Pareto, Shape: 3}
	heavy := portModel(sources.OnOff{Peak: 2, MeanOn: 1, MeanOff: 7, OnLaw: pareto}, 1, math.Inf(1))
	heavy.Time = sim.Fluid
	for reason, model := range map[string]sim.Model{
		"Pareto":    heavy,
		"unlimited": portModel(sources.Poisson{Load: 0.5}, 1, 10),
		"no tail":   portModel(sources.Bernoulli{Load: 0.5}, 1, math.Inf(1)),
		"bounded":   portModel(periodic, 1, math.Inf(1)),
	} {
		model.Measure.DecayRate = true
		result := mustSolve(t, model, "")
		if row, given := result.Find("queue.port", "all", "decay_rate"); given || !strings.Contains(fmt.Sprint(result.Notes), reason) {
			t.Errorf("%s: got %v with the notes %q", reason, row, result.Notes)
		}
	}
}
