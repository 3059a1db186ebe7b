package validate

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

func fluidFlow(name, class string, count int, process sources.Process) sources.Source {
	s := sources.Source{Name: name, Process: process, Count: count}
	if class != "" {
		s.Class = []sources.Shares{{class: 1}}
	}
	return s
}

// fluidTandem returns unlimited queues q0, q1, ... in a line, with the classes high and low.
func fluidTandem(rates []float64, flows ...sources.Source) sim.Model {
	m := sim.Model{Time: sim.Fluid, Classes: []string{"high", "low"}, Sources: flows}
	for k, rate := range rates {
		q := queues.Queue{Name: fmt.Sprint("q", k), Rate: rate, Capacity: math.Inf(1), Service: policies.Priority}
		if k+1 < len(rates) {
			q.Next = map[string]float64{fmt.Sprint("q", k+1): 1}
		}
		m.Queues = append(m.Queues, q)
	}
	return m
}

// randomFluidModel returns a model that some fluid solver answers. Its sort is the number modulo 6.
func randomFluidModel(r *rand.Rand, number int) sim.Model {
	laws := []sources.Law{
		{}, {Kind: sources.Erlang, Phases: 2}, {Kind: sources.Hyperexponential, Weights: []float64{0.7, 0.3}, Means: []float64{1, 3}},
		{Kind: sources.Deterministic}, {Kind: sources.Pareto, Shape: 12},
	}
	between := func(a, b float64) float64 { return a + (b-a)*r.Float64() }
	var m sim.Model
	switch sort := number % 6; sort {
	case 0, 1: // Liu and Gong's models, with one flow and with several
		m = fluidTandem([]float64{2, between(1.5, 1.9), 1.4}[:1+r.IntN(3)],
			fluidFlow("a", "high", 1+sort, sources.OnOff{Peak: between(1.2+0.8*float64(sort), 3), MeanOn: 0.5, MeanOff: 6, OnLaw: laws[r.IntN(5)]}),
			fluidFlow("steady", "low", 2, sources.CBR{Rate: between(0.05, 0.2)}),
			fluidFlow("control", "high", 1, sources.CBR{Rate: 0.1 * float64(r.IntN(2))}))
		if sort == 1 {
			m.Sources = append(m.Sources, fluidFlow("b", "high", 1, sources.Bursts{Peak: 2.5, MeanOn: 0.3, BurstRate: 0.1, OnLaw: laws[3*r.IntN(2)]}))
		}
		m.Measure.CrossMoment = true
	default: // Markov sources of three classes, with low peaks
		video := fluidFlow("video", "", 1, sources.MarkovFluid{Generator: [][]float64{{-1, 1, 0}, {0.5, -2, 1.5}, {2, 0, -2}}, Rates: []float64{0, 0.5, 2}})
		video.Class = []sources.Shares{{"low": 1}, {"high": 0.5, "middle": 0.5}, {"high": 0.25, "low": 0.75}}
		m = fluidTandem([]float64{2, between(1.6, 2.2), 1.75}, video,
			fluidFlow("a", []string{"high", "middle", "low"}[r.IntN(3)], 2, sources.OnOff{Peak: float64(2+r.IntN(3)) / 2, MeanOn: 0.6, MeanOff: between(2.5, 5), OnLaw: laws[r.IntN(3)]}))
		m.Classes = []string{"high", "middle", "low"}
		if sort >= 4 {
			m.Measure.Times = []float64{0, 0.8, 2}
			if r.IntN(3) > 0 {
				m.Sources[1].StartOn = new(r.IntN(3))
			}
		}
		if sort%2 == 1 {
			m.Queues = m.Queues[:1]
			q := &m.Queues[0]
			q.Next, q.Rate, q.Capacity = nil, float64(1+r.IntN(4))/2, []float64{0, 0.6, 1.5, 1.5, math.Inf(1)}[r.IntN(4+sort/5)]
			q.StartContent = min(q.Capacity, float64(r.IntN(3))*0.9)
			q.PushOut = []policies.PushOut{nil, policies.LIFD{}}[r.IntN(2)]
		}
	}
	m.Measure.Tail, m.Measure.Moment, m.Measure.Full, m.Measure.Active = []float64{0, 0.37}, []int{1, 2}, true, []int{0, 1}
	return m
}

// checkFluidAgainstSimulation also holds the solvers to each other.
func checkFluidAgainstSimulation(t *testing.T, seed uint64, models int, effort float64) {
	r := rand.New(rand.NewPCG(seed, 5))
	var pairs []Pair
	for i := range models {
		m := randomFluidModel(r, i)
		if m.Run = (sim.Run{Length: effort, Replications: 32}); len(m.Measure.Times) > 0 {
			m.Run = sim.Run{Replications: int(4 * effort)}
		}
		solved, err := Solve(t.Context(), m, Options{})
		if err != nil {
			t.Fatalf("model %d: %v", i, err)
		}
		simulated, err := sim.Simulate(t.Context(), m, sim.Options{Workers: 1})
		if err != nil {
			t.Fatalf("model %d: %v", i, err)
		}
		if clashes := contradictions(solved.Rows); len(clashes) > 0 {
			t.Errorf("model %d: %v", i, clashes)
		}
		pairs = append(pairs, Pair{simulated, solved})
	}
	results, _ := Compare(pairs, Options{})
	for i, result := range results {
		agreeing := 0
		for j, row := range result.Rows {
			if row.Verdict == Disagrees {
				t.Errorf("model %d: %s is %v by %s, after %v by %s", i, row.Name(), row.Value, row.Method, result.Rows[j-1].Value, result.Rows[j-1].Method)
			} else if row.Verdict == Agrees && strings.HasPrefix(row.Place, "queue.") {
				agreeing++
			}
		}
		if agreeing < 10 {
			t.Errorf("model %d: only %d rows of queues agree", i, agreeing)
		}
	}
}

func TestFluidSolversAgreeWithSimulation(t *testing.T) { checkFluidAgainstSimulation(t, 1, 12, 5000) }

func mentions(texts []string, part string) bool {
	return slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(text, part) })
}

var steadyLow = fluidFlow("steady", "low", 1, sources.CBR{Rate: 0.25})

func TestLowPeaksAreLeftToTheMultiplexer(t *testing.T) {
	m := fluidTandem([]float64{1}, fluidFlow("a", "high", 2, sources.OnOff{Peak: 0.9, MeanOn: 0.5, MeanOff: 2}), steadyLow)
	result := mustSolve(t, m, "liu-gong")
	if _, found := result.Find("queue.q0", "high", "occupancy"); found || !mentions(result.Notes, "each peak") {
		t.Errorf("liu-gong did not decline the high buffer: %v", result.Notes)
	}
	for _, method := range []string{"anick-mitra-sondhi", "markov-fluid"} {
		result = mustSolve(t, m, method)
		if row, _ := result.Find("queue.q0", "high", "occupancy"); row.Kind != sim.Exact || math.Abs(row.Value-0.0324) > 1e-13 {
			t.Errorf("%s gives %v, want 0.0324", method, row)
		}
	}
}

func TestRisingRatesEndLiuGongsTandem(t *testing.T) {
	m := fluidTandem([]float64{1, 1.2, 0.8}, fluidFlow("a", "high", 1, sources.OnOff{Peak: 2, MeanOn: 0.5, MeanOff: 3}), steadyLow)
	result := mustSolve(t, m, "liu-gong")
	if _, found := result.Find("queue.q2", "high", "occupancy"); found || !mentions(result.Notes, "must fall") {
		t.Errorf("liu-gong did not stop: %v", result.Notes)
	}
	result = mustSolve(t, m, "markov-fluid")
	if row, found := result.Find("queue.q1", "low", "occupancy"); !found || row.Kind != sim.Exact || row.Value != 0 {
		t.Errorf("the faster queue holds %v", row)
	}
}

func TestInfiniteMomentsGetAWarningAndNoRow(t *testing.T) {
	for shape, want := range map[float64][]bool{1.5: {false, false}, 2: {false, false}, 3: {true, false}, 3.01: {true, true}} {
		flow := sources.OnOff{Peak: 2, MeanOn: 0.5, MeanOff: 3, OnLaw: sources.Law{Kind: sources.Pareto, Shape: shape}}
		m := fluidTandem([]float64{1}, fluidFlow("a", "high", 1, flow), steadyLow)
		m.Measure = sim.Measure{Moment: []int{2}, CrossMoment: true, Tail: []float64{2}}
		result := mustSolve(t, m, "")
		_, delay := result.Find("queue.q0", "low", "delay")
		_, cross := result.Find("queue.q0", "all", "cross_moment")
		tail, _ := result.Find("queue.q0", "low", "tail", 2)
		if delay != want[0] || cross != want[1] || mentions(result.Warnings, "infinite") == want[1] || tail.Kind != sim.Exact {
			t.Errorf("shape %v: delay %v, cross moment %v, tail %v, warnings %v", shape, delay, cross, tail, result.Warnings)
		}
	}
}

func TestASingleBurstKeepsItsClass(t *testing.T) {
	burst := fluidFlow("burst", "low", 1, sources.MarkovFluid{Generator: [][]float64{{0, 0}, {1, -1}}, Rates: []float64{0, 3}})
	burst.StartOn = new(1)
	m := fluidTandem([]float64{1}, burst, fluidFlow("steady", "high", 1, sources.CBR{Rate: 1}))
	m.Measure.Times = []float64{2}
	result := mustSolve(t, m, "kobayashi-ren")
	high, _ := result.Find("queue.q0", "high", "occupancy", 2)
	low, _ := result.Find("queue.q0", "low", "occupancy", 2)
	if want := -3 * math.Expm1(-2); high.Value != 0 || math.Abs(low.Value-want) > 1e-10 {
		t.Errorf("got %v and %v, want 0 and %v", high.Value, low.Value, want)
	}
}

func TestHugeFluidModelsAreRefused(t *testing.T) {
	m := fluidTandem([]float64{1e5},
		fluidFlow("a", "high", 1e5, sources.OnOff{Peak: 2, MeanOn: 1, MeanOff: 9}), fluidFlow("b", "high", 1e5, sources.OnOff{MeanOn: 1, MeanOff: 2}))
	if _, err := Solve(t.Context(), m, Options{}); !errors.Is(err, ErrNoSolver) || !strings.Contains(err.Error(), "10^10.0 states") {
		t.Errorf("got %v", err)
	}
	m.Measure = sim.Measure{Times: []float64{1}, Active: []int{1e4}}
	result := mustSolve(t, m, "")
	if _, found := result.Find("source.a", "all", "active", 1e4, 1); !found || !mentions(result.Notes, "left out the content") {
		t.Errorf("the sources were not counted: %v", result.Notes)
	}
}

func TestLargeNumericalErrorsAreNotExact(t *testing.T) {
	m := fluidTandem([]float64{1}, fluidFlow("a", "low", 1, sources.OnOff{Peak: 2, MeanOn: 1, MeanOff: 3}))
	m.Queues[0].StartContent, m.Measure = 1, sim.Measure{Times: []float64{2, 1e12}, Tail: []float64{0.4}}
	result := mustSolve(t, m, "kobayashi-ren")
	soon, _ := result.Find("queue.q0", "all", "tail", 0.4, 2)
	late, _ := result.Find("queue.q0", "all", "tail", 0.4, 1e12)
	want := 0.5 * math.Exp(-0.4*2/3)
	if soon.Kind != sim.Exact || late.Kind != sim.Approximation || *late.Low > want || *late.High < want || !mentions(result.Warnings, "too large") {
		t.Errorf("got %v and %v, with warnings %v", soon, late, result.Warnings)
	}
}

func TestARedundantMethodRunsOnlyIfItIsNamed(t *testing.T) {
	m := fluidTandem([]float64{80}, fluidFlow("a", "high", 250, sources.OnOff{MeanOn: 1, MeanOff: 2.5}))
	all := mustSolve(t, m, "")
	if slices.ContainsFunc(all.Rows, func(r sim.Row) bool { return r.Method == "markov-fluid" }) || !mentions(all.Notes, "skipped markov-fluid: anick") {
		t.Errorf("markov-fluid was not skipped: %v", all.Notes)
	}
	mean := func(method string) float64 { return solvePort(t, m, method).exact("queue.q0", "all", "occupancy") }
	trial.Near(t, "occupancy", mean("markov-fluid"), mean("anick-mitra-sondhi"), 1e-9)
}
