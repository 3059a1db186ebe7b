package sim_test

import (
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

func valueAt(t *testing.T, r sim.Result, place, class, metric string, at ...float64) sim.Row {
	t.Helper()
	row, ok := r.Find(place, class, metric, at...)
	if !ok {
		t.Fatalf("no row for %s %s %s %v; notes %q", place, class, metric, at, r.Notes)
	}
	return row
}

func nearRow(t *testing.T, got sim.Row, want float64) {
	t.Helper()
	if math.Abs(got.Value-want) > 5*got.StdError+1e-9 {
		t.Errorf("%s is %v ± %.2g, want %v", got.Name(), got.Value, got.StdError, want)
	}
}

// A second queue of the same rate adds one service time and loses nothing, so end to end
// the cells have the runs of losses of the first queue, and its delays one later.
func TestEndToEndRowsOfATandem(t *testing.T) {
	for _, time := range []sim.Time{sim.Slotted, sim.Continuous} {
		m := pushOut(0.7, sim.Run{Length: 3000, Replications: 4, Warmup: new(100.0)})
		m.Time, m.Sources[0].Process = time, sources.Poisson{Load: 1.1}
		m.Queues = append(m.Queues, queues.Queue{Name: "next", Capacity: 5})
		m.Sources[0].Route = []string{"port", "next"}
		m.Measure = sim.Measure{
			DelayTail: []float64{3, 4, 13}, DelayQuantile: []float64{0.5}, LossBurst: true, LossBurstTail: []int{1},
		}
		r := simulate(t, m, sim.Options{})
		for _, place := range []string{"source.a", "path.port.next"} {
			for _, class := range []string{"all", "low"} {
				at := func(metric string, x ...float64) sim.Row { return valueAt(t, r, place, class, metric, x...) }
				if got, want := at("delay_tail", 4), find(t, r, class, "delay_tail", 3); math.Abs(got.Value-want.Value) > 2e-3 {
					t.Errorf("%v: %s is %v, want %v", time, got.Name(), got.Value, want.Value)
				}
				nearRow(t, at("delay_quantile", 0.5), find(t, r, class, "delay_quantile", 0.5).Value+1)
				if at("loss_burst").Value != find(t, r, class, "loss_burst").Value ||
					at("loss_burst_tail", 1).Value != find(t, r, class, "loss_burst_tail", 1).Value {
					t.Errorf("%v: the runs of %s %s are not those of the queue", time, place, class)
				}
				if beyond := at("delay_tail", 13); beyond.Kind != sim.Exact {
					t.Errorf("%v: no cell can wait so long, but the row is %+v", time, beyond)
				}
			}
		}
	}
}

// Without a buffer, two Bernoulli sources lose a cell whenever both send, each with probability 1/2.
func TestRunsAndSightsOfEachSource(t *testing.T) {
	m := onePort(sources.Bernoulli{Load: 0.5}, 1, sim.Run{Length: 2000, Replications: 16})
	m.Sources = append(m.Sources, sources.Source{Name: "b", Process: sources.Bernoulli{Load: 0.8}})
	m.Measure = sim.Measure{LossBurst: true, LossBurstTail: []int{2}, OnArrival: true}
	r := simulate(t, m, sim.Options{})
	for place, lost := range map[string]float64{"source.a": 0.4, "source.b": 0.25} {
		nearRow(t, valueAt(t, r, place, "all", "loss_burst"), 1/(1-lost))
		nearRow(t, valueAt(t, r, place, "all", "loss_burst_tail", 2), lost*lost)
		nearRow(t, valueAt(t, r, place, "all", "arrival_full"), lost)
		nearRow(t, valueAt(t, r, place, "all", "arrival_slot_full"), 1)
	}
}

func TestNoRunsOnAPathTakenByChance(t *testing.T) {
	m := onePort(sources.Poisson{Load: 1}, 3, sim.Run{Length: 200, Replications: 4})
	m.Queues = append(m.Queues, queues.Queue{Name: "next", Capacity: 3})
	m.Queues[0].Next, m.Measure.LossBurst = map[string]float64{"next": 0.5}, true
	r := simulate(t, m, sim.Options{})
	valueAt(t, r, "source.a", "all", "loss_burst")
	if row, given := r.Find("path.port.next", "all", "loss_burst"); given || !mentions(r.Notes, "by chance") {
		t.Errorf("got %+v with the notes %q", row, r.Notes)
	}
}

// Periods that began in the warm-up count with their whole length, even in replications shorter than they are.
func TestPeriodsOutlastShortReplications(t *testing.T) {
	for time, process := range map[sim.Time]sources.Process{
		sim.Continuous: sources.Poisson{Load: 0.1},
		sim.Fluid:      sources.OnOff{Peak: 2, MeanOn: 1, MeanOff: 10},
	} {
		m := onePort(process, math.Inf(1), sim.Run{Length: 5, Warmup: new(100.0), Replications: 4000})
		m.Time, m.Measure = time, sim.Measure{BusyPeriod: true, IdleTail: []float64{12}}
		r := simulate(t, m, sim.Options{})
		nearRow(t, find(t, r, "all", "idle_tail", 12), math.Exp(-1.2))
		nearRow(t, find(t, r, "all", "idle_period"), 10)
	}
}

// The joint distribution sums over the copies to the tail, replication by replication.
func TestJointDistributionSumsToTheTail(t *testing.T) {
	for _, time := range []sim.Time{sim.Slotted, sim.Continuous, sim.Fluid} {
		for _, times := range [][]float64{nil, {9}} {
			m := onePort(sources.OnOff{Peak: 1, MeanOn: 3, MeanOff: 6}, 6, sim.Run{Replications: 100})
			m.Time, m.Sources[0].Count = time, 3
			m.Measure = sim.Measure{Tail: []float64{1}, Active: []int{0, 1, 2, 3}, ActiveAbove: new(1.0), Times: times}
			if times == nil {
				m.Run.Length = 100
			}
			r, sum := simulate(t, m, sim.Options{}), 0.0
			for _, row := range r.Rows {
				if row.Metric == sim.MetricActiveAbove && row.Kind == sim.Estimate {
					sum += row.Value
				}
			}
			if tail := find(t, r, "all", "tail", append([]float64{1}, times...)...); math.Abs(sum-tail.Value) > 1e-9 {
				t.Errorf("%v, times %v: the sum is %v and the tail %v", time, times, sum, tail.Value)
			}
		}
	}
}

// agedJournal keeps pieces as an earlier version did, without the end-to-end tails and runs.
type agedJournal struct {
	pieces             map[string][]byte
	ratios, histograms int
}

func (j agedJournal) Load(name string) ([]byte, error) { return j.pieces[name], nil }

func (j agedJournal) Store(name string, piece []byte) error {
	var sums map[string]any
	if err := json.Unmarshal(piece, &sums); err != nil || name == "result" {
		return err
	}
	sums["ratios"], sums["delays"] = sums["ratios"].([]any)[:j.ratios], sums["delays"].([]any)[:j.histograms]
	aged, err := json.Marshal(sums)
	j.pieces[name] = aged
	return err
}

func TestEarlierSumsFinishWithoutTheRowsThatTheyLack(t *testing.T) {
	m := onePort(sources.Poisson{Load: 1}, 4, sim.Run{Length: 200, Replications: 8})
	m.Measure = sim.Measure{DelayTail: []float64{2}, DelayQuantile: []float64{0.5}, LossBurst: true}
	want := slices.DeleteFunc(simulate(t, m, sim.Options{}).Rows, func(row sim.Row) bool {
		return row.Place == "source.a" && strings.Contains(row.Metric, "_")
	})
	journal := agedJournal{map[string][]byte{}, len(want), 1}
	simulate(t, m, sim.Options{Journal: journal, Shards: 2}) // the other half is simulated now
	got := simulate(t, m, sim.Options{Journal: journal})
	if !reflect.DeepEqual(got.Rows, want) || !mentions(got.Notes, "earlier version") {
		t.Errorf("got %+v with the notes %q\nwant %+v", got.Rows, got.Notes, want)
	}
}

func TestUnseenSurgesFlagEveryMeasure(t *testing.T) {
	surging := sources.MMGBP{
		Transition: [][]float64{{1 - 1e-7, 1e-7}, {1e-5, 1 - 1e-5}},
		Batches:    []map[int]float64{{0: 0.7, 1: 0.2, 2: 0.1}, {3: 1}},
	}
	m := onePort(surging, 4, sim.Run{Length: 3000, Replications: 8, Warmup: new(100.0)})
	m.Sources = append(m.Sources, sources.Source{Name: "b", Process: sources.Poisson{Load: 0.2}})
	m.Measure = sim.Measure{
		Pmf: []float64{4}, BusyPeriod: true, BusyTail: []float64{5}, LossBurst: true, LossBurstTail: []int{1},
		OnArrival: true, DelayTail: []float64{3},
	}
	r := simulate(t, m, sim.Options{})
	for _, row := range r.Rows {
		if row.High == nil || !(*row.High >= row.Value) || math.IsInf(*row.High, 0) {
			t.Errorf("%s has no sound interval: %+v", row.Name(), row)
		}
	}
	// The surge fills the buffer for 1% of the time, and the interval must allow for that.
	for _, row := range []sim.Row{find(t, r, "all", "pmf", 4), valueAt(t, r, "source.b", "all", "arrival_full")} {
		if row.Flag != "unreliable" || *row.High < row.Value+0.005 {
			t.Errorf("%s is %v, up to %v, with the flag %q", row.Name(), row.Value, *row.High, row.Flag)
		}
	}
}

func TestMeasuresThatDoNotFitAreRefused(t *testing.T) {
	for cure, measure := range map[string]sim.Measure{
		"whole":     {Pmf: []float64{1.5}},
		"long-run":  {BusyPeriod: true, Times: []float64{1}},
		"list them": {ActiveAbove: new(1.0)},
		"BusyTail":  {BusyTail: []float64{-1}},
	} {
		m := onePort(sources.Poisson{Load: 0.5}, 4, sim.Run{})
		m.Measure = measure
		if err := m.Check(); err == nil || !strings.Contains(err.Error(), cure) {
			t.Errorf("%+v: got %v, want an error that says %q", measure, err, cure)
		}
	}
}

func TestTheOnlySourceSharesARareDelayTail(t *testing.T) {
	m := onePort(sources.Poisson{Load: 0.5}, math.Inf(1), sim.Run{Rare: true, Precision: 0.3, Length: 500, Replications: 8})
	m.Measure.DelayTail = []float64{15}
	r := simulate(t, m, sim.Options{})
	got, want := valueAt(t, r, "source.a", "all", "delay_tail", 15), find(t, r, "all", "delay_tail", 15)
	if got.Kind != sim.Estimate || got.Value != want.Value || got.Method == "simulation" {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
