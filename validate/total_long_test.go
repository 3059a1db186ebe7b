//go:build long

package validate

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

// randomPort returns a queue with two unlike sources, three classes and every measure.
func randomPort(random *rand.Rand, time sim.Time, transient bool) sim.Model {
	draw, bursty := trial.Slotted, sources.OnOff{MeanOn: 1 + 4*random.Float64(), MeanOff: 8, Peak: 0.8}
	if time == sim.Continuous {
		draw = trial.Continuous
	}
	var d [][][]float64
	for _, dk := range draw(random, 1+random.IntN(2), 1+random.IntN(3)) {
		var rows [][]float64
		for i := range dk.RawMatrix().Rows {
			rows = append(rows, dk.RawRowView(i))
		}
		d = append(d, rows)
	}
	model := portModel(bursty, 1+random.IntN(3), float64(1+random.IntN(8)))
	model.Time, model.Classes = time, []string{"x", "y", "z"}
	model.Sources[0].Class = []sources.Shares{{"x": 1}, {"x": 0.3, "z": 0.7}}
	other := sources.Source{Name: "b", Process: sources.DBMAP{D: d}, Count: 1 + random.IntN(2), Class: []sources.Shares{{"y": 0.5, "z": 0.5}}}
	if time == sim.Continuous {
		other.Process = sources.BMAP{D: d}
	}
	other.FirstCell = []string{"", "x", "z"}[random.IntN(3)]
	if model.Sources = append(model.Sources, other); random.IntN(3) == 0 {
		model.Sources = model.Sources[1:]
	}
	model.Measure = sim.Measure{Tail: []float64{0, 2.5}, Full: true, Moment: []int{2}}
	if len(model.Sources) == 2 {
		model.Measure.Active = []int{0, 1}
	}
	q, load := &model.Queues[0], 0.0
	for _, s := range trial.Must(plan.Build(plan.Time(time), model.Classes, model.Sources, model.Queues, plan.Measure{})).Sources {
		load += floats.Sum(s.Load)
	}
	q.Rate, q.Service = load*(0.7+random.Float64()), policies.Service(random.IntN(2))
	switch random.IntN(4) {
	case 0, 1:
		q.Capacity, q.Rate = math.Inf(1), 1.25*load
	case 2:
		q.PushOut = policies.FIFD{}
	}
	if time == sim.Slotted {
		q.Rate, q.Timing = math.Ceil(q.Rate), queues.Timing(random.IntN(2))
	}
	if transient {
		model.Measure.Times, model.Run.Replications, q.StartContent = []float64{0, 1, 3, 20}, 20_000, float64(random.IntN(2))
		if len(model.Sources) == 2 && random.IntN(3) > 0 {
			model.Sources[0].StartOn = new(random.IntN(2))
		}
		return model
	}
	model.Measure.DelayTail, model.Measure.DelayQuantile, model.Measure.LossBurst = []float64{0, 2}, []float64{0.9}, true
	model.Run = sim.Run{Length: 20_000, Replications: 32}
	return model
}

func TestTotalSolversAgreeWithSimulation(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(7, 1))
	var pairs []Pair
	batches := portModel(sources.BMAP{D: [][][]float64{{{-0.15}}, {{0.05}}, {{0}}, {{0.1}}}}, 1, math.Inf(1))
	batches.Time, batches.Classes, batches.Run = sim.Continuous, []string{"x", "y", "z"}, sim.Run{Length: 200_000}
	batches.Queues[0].Service, batches.Sources[0].Class = policies.Priority, []sources.Shares{{"y": 1}}
	batches.Sources = append(batches.Sources, sources.Source{Name: "b", Process: sources.Poisson{Load: 0.4}, Class: []sources.Shares{{"x": 0.5, "z": 0.5}}})
	models := []sim.Model{batches}
	for n := range 90 {
		models = append(models, randomPort(random, sim.Time(n%3/2), n%3 == 1))
	}
	for _, model := range models {
		var pair Pair
		for _, name := range []string{"matrix-analytic", "closed-form", "stavrakakis", "work-conservation", "transient"} {
			solved, _ := Solve(t.Context(), model, Options{Method: name})
			pair.Solved.Rows = append(pair.Solved.Rows, solved.Rows...)
		}
		if len(pair.Solved.Rows) == 0 {
			t.Fatalf("no answer to %+v", model)
		}
		pair.Simulated = trial.Must(sim.Simulate(t.Context(), model, sim.Options{Workers: 1}))
		pairs = append(pairs, pair)
	}
	results, _ := Compare(pairs, Options{})
	agreed := map[string]int{}
	for n, result := range results {
		for _, row := range result.Rows {
			switch row.Verdict {
			case Disagrees:
				t.Errorf("model %d: %s gives %s = %g", n, row.Method, row.Name(), row.Value)
			case Agrees:
				agreed[row.Method]++
				agreed[row.Metric]++
			}
		}
	}
	t.Log(agreed)
	for _, name := range []string{"matrix-analytic", "closed-form", "work-conservation", "transient", "active", "delay_tail", "delay_quantile", "loss_burst", "full"} {
		if agreed[name] < 3 {
			t.Errorf("only %d rows of %s agree", agreed[name], name)
		}
	}
}
