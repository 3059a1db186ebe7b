package sim_test

import (
	"context"
	"errors"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

func onePort(process sources.Process, capacity float64, run sim.Run) sim.Model {
	return sim.Model{
		Sources: []sources.Source{{Name: "a", Process: process}},
		Queues:  []queues.Queue{{Name: "port", Capacity: capacity}},
		Run:     run,
	}
}

func pushOut(high float64, run sim.Run) sim.Model {
	m := onePort(sources.SwitchedPoisson{Load: 0.8, C: 0.9, Alpha: 0.9}, 8, run)
	m.Classes, m.Sources[0].Class = []string{"high", "low"}, []sources.Shares{{"high": high, "low": 1 - high}}
	m.Queues[0].PushOut = policies.LIFD{}
	return m
}

func simulate(t *testing.T, m sim.Model, options sim.Options) sim.Result {
	t.Helper()
	result, err := sim.Simulate(t.Context(), m, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func find(t *testing.T, r sim.Result, class, metric string, at ...float64) sim.Row {
	t.Helper()
	row, ok := r.Find("queue.port", class, metric, at...)
	if !ok {
		t.Fatalf("no row for %s %s", class, metric)
	}
	return row
}

func mentions(texts []string, part string) bool {
	return slices.ContainsFunc(texts, func(s string) bool { return strings.Contains(s, part) })
}

// everyKindOfRun returns small models that between them take every way through the runner.
func everyKindOfRun() map[string]sim.Model {
	measured := pushOut(0.7, sim.Run{Length: 500, Replications: 70})
	measured.Measure = sim.Measure{Tail: []float64{3}, DelayQuantile: []float64{0.9}, LossBurst: true}
	transient := onePort(sources.OnOff{MeanOn: 2, MeanOff: 3, Peak: 2}, 4, sim.Run{Replications: 1500})
	transient.Time, transient.Measure.Times = sim.Fluid, []float64{1, 3}
	continuous := onePort(sources.Poisson{Load: 0.9}, 5, sim.Run{Length: 500, Replications: 5})
	continuous.Time = sim.Continuous
	return map[string]sim.Model{
		"measured": measured, "transient": transient, "continuous": continuous,
		"lone":      pushOut(0.7, sim.Run{Length: 10_007, Replications: 1}),
		"precision": onePort(sources.Poisson{Load: 0.9}, 5, sim.Run{Precision: 0.1, TimeLimit: 600}),
	}
}

func TestWorkersDoNotChangeTheNumbers(t *testing.T) {
	for name, m := range everyKindOfRun() {
		if one, eight := simulate(t, m, sim.Options{Workers: 1}), simulate(t, m, sim.Options{Workers: 8}); len(one.Rows) == 0 || !reflect.DeepEqual(one, eight) {
			t.Errorf("%s: 1 worker gave %+v and 8 gave %+v", name, one, eight)
		}
	}
}

// journal keeps pieces in memory, up to a number.
type journal struct {
	pieces map[string][]byte
	room   int
}

var errFull = errors.New("the journal is full")

func (j *journal) Load(name string) ([]byte, error) { return j.pieces[name], nil }

func (j *journal) Store(name string, piece []byte) error {
	if len(j.pieces) >= j.room {
		return errFull
	}
	j.pieces[name] = piece
	return nil
}

func TestShardsAndRestartsDoNotChangeTheNumbers(t *testing.T) {
	for name, m := range everyKindOfRun() {
		want := simulate(t, m, sim.Options{})
		all := &journal{pieces: map[string][]byte{}}
		for shard := range 3 {
			own := &journal{pieces: map[string][]byte{}, room: math.MaxInt}
			simulate(t, m, sim.Options{Journal: own, Shard: shard, Shards: 3})
			for piece := range own.pieces {
				if all.pieces[piece] != nil {
					t.Errorf("%s: two shards stored %s", name, piece)
				}
			}
			maps.Copy(all.pieces, own.pieces)
		}
		all.room = len(all.pieces) + 1 // for the result alone, so that the merge cannot simulate
		if got := simulate(t, m, sim.Options{Journal: all}); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: merged %+v, want %+v", name, got, want)
		}

		broken := &journal{pieces: map[string][]byte{}, room: len(all.pieces) / 2}
		if _, err := sim.Simulate(t.Context(), m, sim.Options{Journal: broken}); !errors.Is(err, errFull) {
			t.Errorf("%s: a full journal gave %v", name, err)
		}
		broken.room = math.MaxInt
		if got := simulate(t, m, sim.Options{Journal: broken}); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: resumed %+v, want %+v", name, got, want)
		}
	}
}

func TestAnUnseenLossIsABoundAndAnImpossibleOneIsZero(t *testing.T) {
	run := sim.Run{Length: 2000}
	result := simulate(t, onePort(sources.Poisson{Load: 0.3}, 50, run), sim.Options{})
	if loss := find(t, result, "all", "loss"); loss.Kind != sim.Bound || loss.Value <= 0 || loss.Value > 1e-3 || !mentions(result.Notes, "rare = true") {
		t.Errorf("got %+v with notes %q", loss, result.Notes)
	}
	for _, m := range []sim.Model{onePort(sources.Poisson{Load: 0.3}, math.Inf(1), run), onePort(sources.Bernoulli{Load: 0.9}, 1, run)} {
		if loss := find(t, simulate(t, m, sim.Options{}), "all", "loss"); loss.Kind != sim.Exact || loss.Value != 0 {
			t.Errorf("got %+v", loss)
		}
	}
}

func TestLongBurstsInAShortRunAreWarnedOf(t *testing.T) {
	for _, c := range []struct {
		run  sim.Run
		warn bool
	}{
		{sim.Run{Length: 100, Replications: 4}, true},
		{sim.Run{Length: 200_000, Replications: 4, Warmup: new(100.0)}, true},
		{sim.Run{Length: 200_000, Replications: 4}, false},
	} {
		m := onePort(sources.OnOff{MeanOn: 1e4, MeanOff: 2e4}, 20, c.run)
		m.Sources[0].Count = 2
		result := simulate(t, m, sim.Options{})
		if mentions(result.Warnings, "too short to trust") != c.warn {
			t.Errorf("%+v: warnings %q", c.run, result.Warnings)
		}
	}
}

func TestTheRarestClassDecidesWhenARunStops(t *testing.T) {
	const precision = 0.08
	result := simulate(t, pushOut(0.2, sim.Run{Precision: precision, TimeLimit: 600}), sim.Options{})
	high, low := find(t, result, "high", "loss"), find(t, result, "low", "loss")
	reach := func(r sim.Row) float64 { return (*r.High - r.Value) / r.Value }
	if high.Value*1000 > low.Value || reach(high) > precision || reach(high) < precision/3 || reach(low) > precision/20 {
		t.Errorf("high loss %g ±%.3g, low loss %g ±%.3g", high.Value, reach(high), low.Value, reach(low))
	}
}

func TestAMissedPrecisionIsMarked(t *testing.T) {
	result := simulate(t, onePort(sources.Poisson{Load: 0.9}, 5, sim.Run{Length: 1000, Precision: 1e-4}), sim.Options{})
	if loss := find(t, result, "all", "loss"); loss.Flag != "imprecise" || !mentions(result.Warnings, "missed the precision") {
		t.Errorf("got %+v with warnings %q", loss, result.Warnings)
	}
}

func TestAnInterruptedRunReturnsWhatItHas(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	m := onePort(sources.Poisson{Load: 0.9}, 5, sim.Run{Length: 1e14, Warmup: new(0.0)})
	result, err := sim.Simulate(ctx, m, sim.Options{Progress: func(done float64) {
		if done > 0 {
			cancel()
		}
	}})
	if load := find(t, result, "all", "load"); !errors.Is(err, context.Canceled) || math.Abs(load.Value-0.9) > 0.1 || !mentions(result.Warnings, "interrupted") || !mentions(result.Notes, "on average") {
		t.Errorf("got %+v, %v", load, err)
	}
}

// A source that sends one cell in every other slot offers ⌈n/2⌉ cells in n slots.
func TestALoneReplicationMeasuresEverySlot(t *testing.T) {
	m := onePort(sources.OnOff{MeanOn: 1, MeanOff: 1}, 5, sim.Run{Length: 101, Replications: 1, Warmup: new(0.0)})
	m.Sources[0].StartOn = new(1)
	if load := find(t, simulate(t, m, sim.Options{}), "all", "load"); math.Abs(load.Value-51.0/101) > 1e-12 {
		t.Errorf("load %v, want 51/101", load.Value)
	}
}

// In M/D/1, P(wait ≤ t) = (1 − ρ)·e^{ρt} for t up to one service time (Erlang, 1909).
func TestDelayQuantilesOfMD1(t *testing.T) {
	const load = 0.5
	m := onePort(sources.Poisson{Load: load}, math.Inf(1), sim.Run{Length: 10_000, Confidence: 0.9999})
	m.Time, m.Measure.DelayQuantile = sim.Continuous, []float64{0.3, 0.7}
	result := simulate(t, m, sim.Options{})
	for p, want := range map[float64]float64{0.3: 1, 0.7: 1 + math.Log(0.7/(1-load))/load} {
		if q := find(t, result, "all", "delay_quantile", p); *q.Low > want || *q.High < want || *q.High-*q.Low > 0.05 {
			t.Errorf("quantile %v is in [%v, %v], want %v", p, *q.Low, *q.High, want)
		}
	}
}

func TestHeavyTailsAreWarnedOf(t *testing.T) {
	for shape, want := range map[float64]string{1.5: "are infinite", 3: "interval meaningless", 9: ""} {
		m := onePort(sources.OnOff{MeanOn: 1, MeanOff: 4, Peak: 2, OnLaw: sources.Law{Kind: sources.Pareto, Shape: shape}}, math.Inf(1), sim.Run{Length: 20_000, Replications: 8})
		m.Time = sim.Fluid
		result := simulate(t, m, sim.Options{})
		if mentions(result.Warnings, "Pareto") != (want != "") || want != "" && !mentions(result.Warnings, want) {
			t.Errorf("shape %v: warnings %q", shape, result.Warnings)
		}
	}
}

func TestTransientErrorsFollowTheSamples(t *testing.T) {
	m := onePort(sources.Poisson{Load: 2}, 1e6, sim.Run{Replications: 10})
	m.Queues[0].StartContent, m.Measure.Times = 3, []float64{0, 2500}
	result := simulate(t, m, sim.Options{})
	if start := find(t, result, "all", "occupancy", 0); start.Value != 3 || start.StdError != 0 {
		t.Errorf("at the start: %+v", start)
	}
	want := math.Sqrt(2 * 2500 / 10.0) // of a mean of ten Poisson counts; ten samples give it to a factor of 2
	if late := find(t, result, "all", "occupancy", 2500); late.StdError < want/2 || late.StdError > 2*want {
		t.Errorf("standard error %v, want about %v", late.StdError, want)
	}
}

func TestTheBoundOfAnUnseenContentAllowsForAFullBuffer(t *testing.T) {
	m := onePort(sources.OnOff{MeanOn: 1e3, MeanOff: 1e6, Peak: 50}, 100, sim.Run{Replications: 10})
	m.Time, m.Sources[0].StartOn, m.Measure.Times = sim.Fluid, new(0), []float64{5}
	row := find(t, simulate(t, m, sim.Options{}), "all", "occupancy", 5)
	if want := 100 * -math.Log(0.05) / 10; row.Kind != sim.Bound || math.Abs(row.Value-want) > 1e-9 {
		t.Errorf("got %+v, want a bound of %v", row, want)
	}
}

// A sparse source sends about 128 bursts of 5 cells in this run, however long the run is beside its memory.
func TestFewCellsGiveAWideBoundAndAWideInterval(t *testing.T) {
	m := onePort(sources.OnOff{MeanOn: 5, MeanOff: 1e4}, 50, sim.Run{Length: 20_000})
	m.Measure.DelayTail = []float64{20}
	m.Sources = append(m.Sources, sources.Source{Name: "b", Process: sources.Poisson{Load: 1e-9}})
	result := simulate(t, m, sim.Options{})
	const clusters = 128 / 2 // geometric lengths double the variance of their sum
	if tail := find(t, result, "all", "delay_tail", 20); tail.Kind != sim.Bound || tail.Value < 3.0/clusters/2 || tail.Value > 3.0/clusters*2 {
		t.Errorf("got %+v, want a bound within a factor of 2 of %v", tail, 3.0/clusters)
	}
	if delay := find(t, result, "all", "delay"); delay.Value != 1 || delay.StdError < 0.5/clusters {
		t.Errorf("got %+v, want 1 with the error of one cluster", delay)
	}
}
