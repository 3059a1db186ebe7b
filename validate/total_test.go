package validate

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

// portModel feeds the queue "port" with copies of the source "a".
func portModel(process sources.Process, copies int, capacity float64) sim.Model {
	return sim.Model{
		Sources: []sources.Source{{Name: "a", Process: process, Count: copies}},
		Queues:  []queues.Queue{{Name: "port", Capacity: capacity}},
	}
}

// portAnswer is one method's answer to a portModel.
type portAnswer struct {
	sim.Result
	t testing.TB
}

func mustSolve(t testing.TB, model sim.Model, method string) sim.Result {
	t.Helper()
	result, err := Solve(t.Context(), model, Options{Method: method})
	if err != nil {
		t.Fatalf("%s: %v\n%+v", method, err, model)
	}
	return result
}

func solvePort(t testing.TB, model sim.Model, method string) portAnswer {
	t.Helper()
	return portAnswer{mustSolve(t, model, method), t}
}

func (a portAnswer) exact(place, class, metric string, at ...float64) float64 {
	a.t.Helper()
	row, ok := a.Find(place, class, metric, at...)
	if !ok || row.Kind != sim.Exact {
		a.t.Fatalf("%s %s %s %v has no exact row: %+v", place, class, metric, at, row)
	}
	return row.Value
}

func (a portAnswer) all(metric string, at ...float64) float64 {
	a.t.Helper()
	return a.exact("queue.port", "all", metric, at...)
}

func declines(t *testing.T, model sim.Model, method, reason string) {
	t.Helper()
	if _, err := Solve(t.Context(), model, Options{Method: method}); !errors.Is(err, ErrNoSolver) || !strings.Contains(err.Error(), reason) {
		t.Errorf("%s: got %v, want a refusal that says %q", method, err, reason)
	}
}

func TestStavrakakisTablesToTheLastDigit(t *testing.T) {
	for _, row := range []struct {
		lines                       int
		load, gamma, high, all, low float64
	}{
		{1, .9, .5, 1, 18.500, 36.000}, {1, .9, .3, 1, 12.786, 24.571}, {1, .9, 0, 1, 8.500, 16.000},
		{1, .7, .5, 1, 6.833, 12.667}, {1, .7, .3, 1, 4.928, 8.857}, {1, .7, 0, 1, 3.500, 6.000},
		{3, .9, .5, 1.818, 27.500, 53.181}, {3, .9, .3, 1.506, 18.357, 35.208}, {3, .9, 0, 1.273, 11.500, 21.727},
		{3, .7, .5, 1.538, 9.167, 16.795}, {3, .7, .3, 1.333, 6.373, 11.413}, {3, .7, 0, 1.179, 4.278, 7.376},
	} {
		line := sources.Clustered{Load: row.load / float64(row.lines), Gamma: row.gamma, Batch: map[int]float64{1: .4, 2: .3, 3: .2, 4: .1}}
		model := portModel(line, row.lines, math.Inf(1))
		model.Classes, model.Queues[0].Service = []string{"high", "low"}, policies.Priority
		model.Sources[0].Class, model.Sources[0].FirstCell = []sources.Shares{{"low": 1}}, "high"
		byClass, total := solvePort(t, model, "work-conservation"), solvePort(t, model, "stavrakakis").all("delay")
		trial.Near(t, "D1", byClass.exact("queue.port", "high", "delay"), row.high, 0.001/row.high)
		trial.Near(t, "D2", byClass.exact("queue.port", "low", "delay"), row.low, 0.001/row.low)
		trial.Near(t, "D12", total, row.all, 0.001/row.all)
		trial.Near(t, "D12 by the G matrix", byClass.all("delay"), total, 1e-12)
	}
}

func TestFormulasAgreeWithMatrixAnalytic(t *testing.T) {
	batches := sources.BMAP{D: [][][]float64{{{-0.3}}, {{0.2}}, {{0}}, {{0.1}}}}
	forgetful := sources.Clustered{Load: 0.2, Batch: map[int]float64{1: 0.5, 3: 0.5}}
	inf := math.Inf(1)
	for _, c := range []struct {
		method    string
		time      sim.Time
		process   sources.Process
		copies    int
		queue     queues.Queue
		tolerance float64
	}{
		{"closed-form", sim.Slotted, sources.Bernoulli{Load: 0.01}, 90, queues.Queue{Capacity: inf}, 1e-12},
		{"closed-form", sim.Slotted, sources.Poisson{Load: 1 - 1e-9}, 1, queues.Queue{Capacity: inf}, 1e-6},
		{"closed-form", sim.Slotted, sources.Poisson{Load: 1e-20}, 1, queues.Queue{Capacity: inf, Timing: queues.CutThrough}, 1e-12},
		{"closed-form", sim.Slotted, forgetful, 4, queues.Queue{Capacity: inf, Timing: queues.CutThrough}, 1e-12},
		{"closed-form", sim.Slotted, forgetful, 4, queues.Queue{Capacity: 2, Rate: 3}, 1e-12},
		{"closed-form", sim.Slotted, sources.Poisson{Load: 2}, 2, queues.Queue{Rate: 3, Timing: queues.CutThrough}, 1e-12},
		{"closed-form", sim.Continuous, batches, 3, queues.Queue{Capacity: inf, Rate: 1.7}, 1e-12},
		{"closed-form", sim.Continuous, batches, 3, queues.Queue{Capacity: 1, Rate: 0.4}, 1e-12},
		{"closed-form", sim.Continuous, sources.Poisson{Load: 1 - 1e-7}, 1, queues.Queue{Capacity: inf}, 1e-8},
		{"closed-form", sim.Continuous, sources.MMPP{Generator: [][]float64{{-1e9, 1e9}, {1e-9, -1e-9}}, Rates: []float64{.4, .4}}, 2, queues.Queue{Capacity: inf}, 1e-11},
		{"stavrakakis", sim.Slotted, sources.OnOff{MeanOn: 1e12, MeanOff: 4e12}, 4, queues.Queue{Capacity: inf}, 1e-10},
		{"stavrakakis", sim.Slotted, sources.OnOff{MeanOn: 1e12, MeanOff: 4e12}, 1, queues.Queue{Capacity: inf}, 1e-10},
		{"stavrakakis", sim.Slotted, sources.OnOff{MeanOn: 10, MeanOff: 30.00001}, 4, queues.Queue{Capacity: inf}, 1e-8},
		{"stavrakakis", sim.Slotted, sources.OnOff{MeanOn: 100, MeanOff: 6000}, 50, queues.Queue{Capacity: inf}, 1e-10},
		{"stavrakakis", sim.Slotted, sources.MMGBP{Transition: [][]float64{{0, 1, 0}, {1, 0, 0}, {0.5, 0, 0.5}},
			Batches: []map[int]float64{{0: 1}, {1: 0.6, 3: 0.4}, {5: 1}}}, 1, queues.Queue{Capacity: inf}, 1e-12},
	} {
		model := portModel(c.process, c.copies, 0)
		c.queue.Name = "port"
		model.Time, model.Queues[0] = c.time, c.queue
		formula, general := solvePort(t, model, c.method), solvePort(t, model, "matrix-analytic")
		for _, metric := range []string{"throughput", "loss", "delay", "occupancy"} {
			trial.Near(t, c.method+" "+c.process.Kind()+" "+metric, general.all(metric), formula.all(metric), c.tolerance)
		}
	}
}

func TestFiniteBufferIsSmoothAtLoadOne(t *testing.T) {
	loss := func(load float64) float64 {
		return solvePort(t, portModel(sources.SwitchedPoisson{Load: load, C: 0.3, Alpha: 0.9}, 1, 40), "matrix-analytic").all("loss")
	}
	trial.Near(t, "below", loss(1-1e-9), loss(1), 1e-7)
	trial.Near(t, "above", loss(1+1e-9), loss(1), 1e-7)
}

func TestSlowSwitchingMixesTwoQueues(t *testing.T) {
	occupancy := func(process sources.Process, capacity float64) float64 {
		return solvePort(t, portModel(process, 1, capacity), "matrix-analytic").all("occupancy")
	}
	for capacity, load := range map[float64]float64{50: 0.8, math.Inf(1): 0.6} {
		want := (occupancy(sources.Poisson{Load: load / 2}, capacity) + occupancy(sources.Poisson{Load: load * 1.5}, capacity)) / 2
		trial.Near(t, "occupancy", occupancy(sources.SwitchedPoisson{Load: load, C: 0.5, Alpha: 1 - 1e-12}, capacity), want, 1e-8)
	}
}

func TestExtremeLossesKeepTheirDigitsOrBecomeBounds(t *testing.T) {
	// Batches of 0 or 2 make a simple random walk, whose distribution is geometric.
	walk := sources.MMGBP{Transition: [][]float64{{1}}, Batches: []map[int]float64{{0: 10.0 / 11, 2: 1.0 / 11}}}
	trial.Near(t, "loss", solvePort(t, portModel(walk, 1, 251), "matrix-analytic").all("loss"), 0.45e-250, 1e-11)
	for _, model := range []sim.Model{
		portModel(walk, 1, 400), portModel(sources.Poisson{Load: 0.5}, 1, 5000),
		portModel(sources.Poisson{Load: 1e-12}, 1, 20), portModel(sources.Bernoulli{Load: 1e-80}, 2, 3),
	} {
		answer := solvePort(t, model, "matrix-analytic")
		if row, _ := answer.Find("queue.port", "all", "loss"); row.Kind != sim.Bound || !(row.Value > 0 && row.Value < 1e-100) {
			t.Errorf("a loss beyond floats is %+v", row)
		}
	}
	trial.Near(t, "impossible loss", solvePort(t, portModel(sources.Bernoulli{Load: 0.5}, 1, 3), "matrix-analytic").all("loss"), 0, 0)
	overloaded := solvePort(t, portModel(sources.Poisson{Load: 4}, 1, 5000), "matrix-analytic")
	trial.Near(t, "loss in overload", overloaded.all("loss"), 0.75, 1e-13)
}

func TestDegenerateTraffic(t *testing.T) {
	for _, time := range []sim.Time{sim.Slotted, sim.Continuous} {
		for _, capacity := range []float64{1, 5, math.Inf(1)} {
			model := portModel(sources.Poisson{}, 2, capacity)
			model.Time, model.Measure = time, sim.Measure{Tail: []float64{0}, Full: true, DelayQuantile: []float64{0.5}, LossBurst: true}
			answer := solvePort(t, model, "matrix-analytic")
			if _, ok := answer.Find("queue.port", "all", "delay"); ok || answer.all("occupancy")+answer.all("tail", 0)+answer.all("full") != 0 {
				t.Errorf("without load: %+v", answer.Rows)
			}
		}
	}
	fast := portModel(sources.Bernoulli{Load: 0.5}, 4, 1e7)
	fast.Queues[0].Rate = 1e6
	trial.Near(t, "occupancy of a fast queue", solvePort(t, fast, "matrix-analytic").all("occupancy"), 2, 1e-15)
	even := portModel(sources.Bernoulli{Load: 1}, 1, 10)
	trial.Near(t, "delay of an even flow", solvePort(t, even, "matrix-analytic").all("delay"), 1, 0)
	even.Queues[0].StartContent = 5
	declines(t, even, "matrix-analytic", "start_content")
	declines(t, portModel(sources.OnOff{MeanOn: 1, MeanOff: 1}, 2, 10), "matrix-analytic", "periodic")
	declines(t, portModel(sources.OnOff{MeanOn: 10, MeanOff: 1e7}, 100_000, 10), "matrix-analytic", "100001 phases")
}

func TestSourcesWithOtherNamesAreLumped(t *testing.T) {
	process := sources.OnOff{MeanOn: 4, MeanOff: 100}
	model := portModel(process, 1, 10)
	for name := range strings.SplitSeq("bcdefghijklmnopqrst", "") {
		model.Sources = append(model.Sources, sources.Source{Name: name, Process: process})
	}
	trial.Near(t, "loss", solvePort(t, model, "matrix-analytic").all("loss"), solvePort(t, portModel(process, 20, 10), "matrix-analytic").all("loss"), 0)
}

func TestTotalRowsClaimOnlyWhatHoldsWithClasses(t *testing.T) {
	model := portModel(sources.Poisson{Load: 0.9}, 1, 6)
	model.Measure.DelayTail = []float64{2}
	plain := solvePort(t, model, "matrix-analytic")
	model.Classes, model.Sources[0].Class = []string{"high", "low"}, []sources.Shares{{"high": 0.5, "low": 0.5}}
	has := func(metric string) bool {
		answer := solvePort(t, model, "matrix-analytic")
		trial.Near(t, "loss", answer.all("loss"), plain.all("loss"), 0)
		return slices.ContainsFunc(answer.Rows, func(r sim.Row) bool { return r.Metric == metric })
	}
	if model.Queues[0].Service = policies.Priority; !has("delay") || has("delay_tail") {
		t.Error("priority service keeps the mean delay and changes its tail")
	}
	if model.Queues[0].PushOut = (policies.LIFD{}); has("delay") {
		t.Error("push-out changes the mean delay")
	}
	model.Queues[0].Sharing, model.Queues[0].Limits = policies.Partial, map[string]int{"low": 3}
	declines(t, model, "matrix-analytic", "partial")
}

func TestContinuousPriorityIsCobhams(t *testing.T) {
	model := portModel(sources.Poisson{Load: 1.6}, 1, math.Inf(1))
	model.Time, model.Classes = sim.Continuous, []string{"a", "idle", "b", "c"}
	model.Sources[0].Class = []sources.Shares{{"a": 0.25, "b": 0.25, "c": 0.5}}
	model.Queues[0].Rate, model.Queues[0].Service = 2, policies.Priority
	answer := solvePort(t, model, "work-conservation")
	for class, free := range map[string]float64{"a": 1 * 0.8, "b": 0.8 * 0.6, "c": 0.6 * 0.2} {
		trial.Near(t, class, answer.exact("queue.port", class, "delay"), 0.5+1.6*0.25/2/free, 1e-13)
	}
	model.Sources[0].Process = sources.BMAP{D: [][][]float64{{{-0.5}}, {{0}}, {{0.5}}}}
	declines(t, model, "work-conservation", "mixed")
}

func TestTransientStartsWhereItIsTold(t *testing.T) {
	model := portModel(sources.OnOff{MeanOn: 4, MeanOff: 20}, 3, math.Inf(1))
	model.Sources[0].StartOn, model.Queues[0].StartContent = new(2), 7
	model.Measure = sim.Measure{Times: []float64{0, 1, 2, 2500}, Active: []int{0, 2}, Tail: []float64{7}}
	answer := solvePort(t, model, "transient")
	trial.Near(t, "at 0", answer.all("occupancy", 0), 7, 0)
	trial.Near(t, "at 1", answer.all("occupancy", 1), 8, 1e-15)
	trial.Near(t, "at 2", answer.all("occupancy", 2), 7+2*0.75+0.05, 1e-15)
	trial.Near(t, "on at 0", answer.exact("source.a", "all", "active", 2, 0), 1, 0)
	trial.Near(t, "none on at 1", answer.exact("source.a", "all", "active", 0, 1), 0.25*0.25*0.95, 1e-14)
	model.Measure.Times = nil
	settled := solvePort(t, model, "matrix-analytic")
	trial.Near(t, "late tail", answer.all("tail", 7, 2500), settled.all("tail", 7), 1e-10)
	trial.Near(t, "late on", answer.exact("source.a", "all", "active", 2, 2500), settled.exact("source.a", "all", "active", 2), 1e-13)
	trial.Near(t, "on", settled.exact("source.a", "all", "active", 2), 3.0*5/216, 1e-14)
}

func BenchmarkMatrixAnalytic(b *testing.B) {
	w1, voice := sources.SwitchedPoisson{Load: 0.75, C: 0.9, Alpha: 0.9}, sources.OnOff{MeanOn: 10, MeanOff: 600}
	halfPeak := sources.OnOff{MeanOn: 10, MeanOff: 300, Peak: 0.5}
	continuous := portModel(halfPeak, 50, 500)
	continuous.Time = sim.Continuous
	for _, c := range []struct {
		name  string
		model sim.Model
	}{
		{"W1/100", portModel(w1, 1, 100)}, {"W1/10000", portModel(w1, 1, 10_000)}, {"W1/100000", portModel(w1, 1, 100_000)},
		{"W1/unlimited", portModel(w1, 1, math.Inf(1))},
		{"50-on-off/500", portModel(voice, 50, 500)}, {"50-on-off/500-half-peak", portModel(halfPeak, 50, 500)},
		{"50-on-off/unlimited-half-peak", portModel(halfPeak, 50, math.Inf(1))}, {"50-on-off/500-continuous", continuous},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				solvePort(b, c.model, "matrix-analytic")
			}
		})
	}
}
