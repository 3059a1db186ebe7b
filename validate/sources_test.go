package validate_test

import (
	"math"
	"testing"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate"
)

func copiesAtPort(time sim.Time, process sources.Process, copies int, capacity float64, run sim.Run) sim.Model {
	return sim.Model{
		Time: time, Run: run, Measure: sim.Measure{QueuesOnly: true},
		Sources: []sources.Source{{Name: "a", Process: process, Count: copies}},
		Queues:  []queues.Queue{{Name: "port", Capacity: capacity}},
	}
}

func rowAtPort(t *testing.T, result sim.Result, metric string, at ...float64) sim.Row {
	t.Helper()
	row, ok := result.Find("queue.port", sim.AllClasses, metric, at...)
	if !ok {
		t.Fatalf("no row for %s %v: %v", metric, at, result.Notes)
	}
	return row
}

// estimateNear fails unless an estimate is sound, good to 10%, and within 4 standard errors of want.
func estimateNear(t *testing.T, row sim.Row, want float64) {
	t.Helper()
	if row.Flag != "" || !(row.StdError < want/10) || !(math.Abs(row.Value-want) <= 4*row.StdError) {
		t.Errorf("%s = %.5g ± %.2g %s, want %.5g", row.Name(), row.Value, row.StdError, row.Flag, want)
	}
}

// generatedOnly hides the matrices of an on-off source, so that its generator is simulated.
type generatedOnly struct{ onOff sources.OnOff }

func (generatedOnly) Kind() string { return "generated" }

func (s generatedOnly) Generator(slotted bool) (*sources.Generator, error) {
	g, err := s.onOff.Generator(slotted)
	if err == nil {
		g.Markov = false
	}
	return g, err
}

// Fonseca 2.1. The figures are known to one digit.
func TestVoiceLosesLessWithEvenlySpacedCells(t *testing.T) {
	voice := sources.OnOff{MeanOn: 160, MeanOff: 290, Peak: 1.0 / 8}
	model := copiesAtPort(sim.Slotted, voice, 14, 10, sim.Run{Length: 2e5, Replications: 32})
	exact := trial.Must(validate.Solve(t.Context(), model, validate.Options{}))
	trial.Near(t, "loss of random cells", rowAtPort(t, exact, sim.MetricLoss).Value, 0.009, 0.5/9)
	voice.Spacing = sources.Even
	for _, process := range []sources.Process{voice, generatedOnly{voice}} {
		model.Sources[0].Process = process
		even := trial.Must(sim.Simulate(t.Context(), model, sim.Options{}))
		trial.Near(t, "loss of even cells", rowAtPort(t, even, sim.MetricLoss).Value, 0.003, 0.5/3)
	}
}

func TestGeneratorsAgreeWithTheSolutionOfTheirMatrices(t *testing.T) {
	erlang := sources.Law{Kind: sources.Erlang, Phases: 2}
	mixture := sources.Law{Kind: sources.Hyperexponential, Weights: []float64{0.8, 0.2}, Means: []float64{1, 4}}
	for _, c := range []struct {
		time  sim.Time
		onOff sources.OnOff
	}{
		{sim.Slotted, sources.OnOff{MeanOn: 12, MeanOff: 9, Peak: 0.5, OffLaw: erlang, Spacing: sources.Even}},
		{sim.Slotted, sources.OnOff{MeanOn: 4, MeanOff: 9, OnLaw: sources.Law{Kind: sources.Deterministic}}},
		{sim.Continuous, sources.OnOff{MeanOn: 3, MeanOff: 9, OnLaw: mixture, OffLaw: erlang}},
	} {
		model := copiesAtPort(c.time, c.onOff, 3, 4, sim.Run{Length: 1e4, Replications: 32})
		exact := trial.Must(validate.Solve(t.Context(), model, validate.Options{}))
		for _, process := range []sources.Process{c.onOff, generatedOnly{c.onOff}} {
			model.Sources[0].Process = process
			simulated := trial.Must(sim.Simulate(t.Context(), model, sim.Options{}))
			for _, metric := range []string{sim.MetricLoad, sim.MetricLoss, sim.MetricOccupancy} {
				estimateNear(t, rowAtPort(t, simulated, metric), rowAtPort(t, exact, metric).Value)
			}
		}
	}
}

// periodicTail returns P(work > x) for n streams of a period at a server of rate 1, with uniform
// phases: the N*D/D/1 formula of Roberts and Virtamo. For a whole x it is P(content > x), in slots too.
func periodicTail(n int, period, x float64) (sum float64) {
	for k := int(x) + 1; k <= n; k++ {
		window := float64(k) - x
		sum += dist.BinomialAt(k, n, window/period) * (period - float64(n) + x) / (period - window)
	}
	return sum
}

func TestPeriodicStreamsHaveTheTailOfTheNDD1Queue(t *testing.T) {
	const streams, period = 10, 12
	for _, time := range []sim.Time{sim.Slotted, sim.Continuous} {
		run := sim.Run{Length: 10 * period, Replications: 3000}
		model := copiesAtPort(time, sources.CBR{Rate: 1.0 / period}, streams, math.Inf(1), run)
		model.Measure.Tail = []float64{1, 2, 3}
		result := trial.Must(sim.Simulate(t.Context(), model, sim.Options{}))
		for _, x := range model.Measure.Tail {
			estimateNear(t, rowAtPort(t, result, sim.MetricTail, x), periodicTail(streams, period, x))
		}
	}
}

func TestFluidOffPeriodsAgreeWithSmallCells(t *testing.T) {
	const cellsPerUnit = 50
	s := sources.OnOff{
		MeanOn: 2, MeanOff: 3, Peak: 2, Spacing: sources.Even,
		OnLaw: sources.Law{Kind: sources.Erlang, Phases: 2}, OffLaw: sources.Law{Kind: sources.Erlang, Phases: 4},
	}
	fluid := copiesAtPort(sim.Fluid, s, 1, 2, sim.Run{})
	want := rowAtPort(t, trial.Must(validate.Solve(t.Context(), fluid, validate.Options{})), sim.MetricLoss).Value
	s.MeanOn *= cellsPerUnit
	s.MeanOff *= cellsPerUnit
	cells := copiesAtPort(sim.Continuous, s, 1, 2*cellsPerUnit+1, sim.Run{Length: 5e4, Replications: 32})
	estimateNear(t, rowAtPort(t, trial.Must(sim.Simulate(t.Context(), cells, sim.Options{})), sim.MetricLoss), want)
}

func TestMinisourcesAreTheirBirthAndDeathChain(t *testing.T) {
	// Three minisources of peak 0.6, which go on at the rate 0.1 and off at the rate 0.2.
	video := sources.Minisources{Mean: 0.6, Variance: 0.24, CorrelationTime: 1 / 0.3, Minisources: 3}
	chain := sources.MMPP{
		Generator: [][]float64{{-0.3, 0.3, 0, 0}, {0.2, -0.4, 0.2, 0}, {0, 0.4, -0.5, 0.1}, {0, 0, 0.6, -0.6}},
		Rates:     []float64{0, 0.6, 1.2, 1.8},
	}
	for time, same := range map[sim.Time]sources.Process{
		sim.Slotted: chain, sim.Continuous: chain, sim.Fluid: sources.MarkovFluid(chain),
	} {
		loss := func(process sources.Process) float64 {
			model := copiesAtPort(time, process, 2, 5, sim.Run{})
			return rowAtPort(t, trial.Must(validate.Solve(t.Context(), model, validate.Options{})), sim.MetricLoss).Value
		}
		trial.Near(t, time.String()+" loss", loss(video), loss(same), 1e-8)
	}
}
