package slotted

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/stats"
	"github.com/burstq/burstq/sources"
)

// samePaths holds each kernel to the plain path, and returns the name of the tuned path.
// Where that averages, the kernels must still agree with each other to the bit.
func samePaths(t *testing.T, m model, job engine.Job) (path string) {
	t.Helper()
	want := tallies(t, m.simulator(t, "plain"), job)
	for k, name := range tunedKernels() {
		s := m.simulator(t, name)
		path = s.best.name
		for again := range 2 { // the second time with used memory
			got := tallies(t, s, job)
			for r := range want {
				if path == "shares" && k+again == 0 {
					adoptAverages(t, want[r], got[r])
				}
				if !reflect.DeepEqual(got[r], want[r]) {
					t.Fatalf("%s, %s, run %d, replication %d of %+v\nmodel %+v\n got %+v\nwant %+v", path, name, again, r, job, m, got[r], want[r])
				}
			}
		}
	}
	return path
}

// adoptAverages copies to want the sums that are averaged over the order of arrivals, if they add up to its losses.
func adoptAverages(t *testing.T, want, got []engine.Tally) {
	t.Helper()
	for part := range want {
		lost := 0.0
		for source, classes := range got[part].Sources {
			lost += classes[0].Lost
			for c, averaged := range classes {
				averaged.Offered = want[part].Sources[source][c].Offered
				want[part].Sources[source][c] = averaged
			}
		}
		if counted := want[part].Queues[0][0].Lost; math.Abs(lost-counted) > 1e-5*counted {
			t.Fatalf("the sources lost %v, and the queue %v", lost, counted)
		}
		want[part].Paths = cloneRows(got[part].Paths)
	}
}

// TestAveragesOverTheOrderAreUnbiased compares the two on the same traffic, so that only the order differs.
func TestAveragesOverTheOrderAreUnbiased(t *testing.T) {
	const replications, standardErrors = 40, 4.5
	for _, q := range []queues.Queue{
		{Capacity: 3, Rate: 1}, {Capacity: math.Inf(1), Rate: 2}, {Capacity: 7, Rate: 3, Timing: queues.CutThrough},
	} {
		q.Name = "port"
		m := model{queues: []queues.Queue{q}, sources: []sources.Source{
			{Name: "bursty", Process: bursty(0.5 * q.Rate)},
			{Name: "smooth", Process: sources.Poisson{Load: 0.1 * q.Rate}, Count: 2},
			{Name: "batches", Process: sources.MMGBP{Transition: [][]float64{{1}}, Batches: []map[int]float64{{0: 0.98, 9: 0.02}}}},
		}}
		s, j := m.simulator(t, ""), job(replications, 200, 5000)
		if s.best.name != "shares" {
			t.Fatalf("took the %s path", s.best.name)
		}
		got, want := tallies(t, s, j), tallies(t, m.simulator(t, "plain"), j)
		for source := range m.sources {
			var served, lost, delay stats.Ratio
			for r := range got {
				a, b := got[r][0].Sources[source][0], want[r][0].Sources[source][0]
				served.Add(a.Served, b.Served)
				lost.Add(a.Lost, b.Lost)
				delay.Add(a.Delay, b.Delay)
			}
			for name, r := range map[string]stats.Ratio{"served": served, "lost": lost, "delay": delay} {
				if math.Abs(r.Drift()) > standardErrors {
					t.Errorf("%+v, source %d: %s is %g on average, and %g cell by cell", q, source, name, r.Num, r.Den)
				}
			}
		}
	}
}

// TestSplitsMatchThePlainPathOnRandomModels bends random models until a split fits most of them.
func TestSplitsMatchThePlainPathOnRandomModels(t *testing.T) { randomSplitsAgree(t, 120, 3) }

func randomSplitsAgree(t *testing.T, models int, seed uint64) {
	d, paths := dice{rand.New(rand.NewPCG(seed, 2))}, map[string]int{}
	for done := 0; done < models; {
		m := d.splitModel(done%2 == 0)
		if _, err := m.build(); err != nil {
			continue
		}
		j := job(pick(d, 1, 2, 5), pick(d, 0.0, 1, 150), pick(d, 1.0, 7, 301, 1100))
		j.First, j.Parts = d.IntN(100), pick(d, 1, 3)
		paths[samePaths(t, m, j)]++
		done++
	}
	if paths["classes"] < models/4 || paths["tags"] < models/8 || paths["shares"] < models/40 {
		t.Errorf("too few models took the splits: %v", paths)
	}
}

func randomPathsAgree(t *testing.T, models int, seed uint64) {
	d, paths := dice{rand.New(rand.NewPCG(seed, 2))}, map[string]int{}
	for range models {
		m, _ := d.plan()
		j := job(pick(d, 1, 2, 3, 5), pick(d, 0.0, 1, 150), pick(d, 1.0, 7, 301, 1100))
		if j.First, j.Parts = d.IntN(100), pick(d, 1, 3); j.Length < 1000 && d.oneIn(8) {
			j.Count = 35
		}
		paths[samePaths(t, m, j)]++
	}
	if paths["counted"] < models/10 || paths["tracked"] < models/4 {
		t.Errorf("too few models took the tuned paths: %v", paths)
	}
}

func TestTunedPathsMatchThePlainOneOnRandomModels(t *testing.T) { randomPathsAgree(t, 150, 1) }

// TestTunedPathsMatchThePlainOneAtTheirEdges takes each path to where it changes its method or gives up.
func TestTunedPathsMatchThePlainOneAtTheirEdges(t *testing.T) {
	levels := plan.Measure{Tail: []float64{10, 9000}, Full: true}
	rare := sources.MMGBP{Transition: [][]float64{{1}}, Batches: []map[int]float64{{0: 0.9, 1: 0.099, 10_000: 0.001}}}
	for name, change := range map[string]func(*model){
		"as it is": func(*model) {},
		"in and out of wide contents": func(m *model) {
			m.sources[0].Process = sources.SwitchedPoisson{Load: 30, C: 1, Alpha: 0.998}
			m.queues[0].Rate, m.queues[0].Capacity, m.measure = 33, 17_000, levels
		},
		"a long wait from the start": func(m *model) {
			m.queues[0].Capacity, m.queues[0].StartContent, m.measure.QueuesOnly = math.Inf(1), 9000, true
		},
		"a slot too large for a lane": func(m *model) {
			m.sources[0].Process = rare
			other := m.sources[0]
			other.Name, other.Process = "other", recording{{7, 9000}, {7.5, 9000}, {6000, 1}}
			m.sources, m.measure.QueuesOnly = append(m.sources, other), true
		},
		"beyond a row, with the default rows": func(m *model) {
			m.sources[0].Process = sources.MMGBP{Transition: [][]float64{{1}}, Batches: []map[int]float64{{0: 0.999, 6000: 0.001}}}
			m.queues[0].Capacity = 30_000
		},
		"high delays": func(m *model) {
			m.queues[0].Capacity, m.queues[0].StartContent, m.measure.DelayQuantile = 5000, 4900, []float64{0.5}
		},
	} {
		two := w1().with(func(m *model) { m.sources = append(m.sources, sources.Source{Name: "more", Process: bursty(0.1)}) })
		for path, m := range map[string]model{
			"counted": w1(), "classes": w2(), "shares": two, "tags": tandem(2, 0.7, 0.1, 1),
			"tracked": w2().with(func(m *model) { m.queues[0].PushOut = policies.FIFD{} }),
		} {
			t.Run(name+"/"+path, func(t *testing.T) {
				j := job(2, 100, 1100)
				j.Parts = 2
				if got := samePaths(t, m.with(change), j); got != path && name == "as it is" {
					t.Errorf("took the %s path", got)
				}
			})
		}
	}
}

// TestTunedPathsMatchThePlainOneUnderEveryPolicy runs long enough for contents to roam between calm and full.
func TestTunedPathsMatchThePlainOneUnderEveryPolicy(t *testing.T) {
	for sharing := range policies.MinAllocation + 1 {
		for _, pushOut := range []policies.PushOut{nil, policies.FIFD{}, policies.RAND{}} {
			for _, classes := range [][]string{{"high", "low"}, {"high", "middle", "low"}} {
				m := w2()
				m.classes, m.queues[0].Sharing, m.queues[0].PushOut = classes, sharing, pushOut
				m.sources[0].Process = bursty(0.97)
				if m.sources[0].Class[0] = (sources.Shares{"high": 0.5, "low": 0.25}); sharing != policies.Complete {
					m.queues[0].Limits = map[string]int{"high": 55, "low": 35}
				}
				m.sources[0].Class[0][classes[1]] += 0.25
				samePaths(t, m, job(1, 0, 15_000))
			}
		}
	}
}

func TestSeededCountsAreFrozen(t *testing.T) {
	for name, c := range map[string]struct {
		model model
		want  engine.Traffic // at the last queue
	}{
		"W1":     {w1(), engine.Traffic{Offered: 74671, Served: 74679, Lost: 0, Delay: 789099}},
		"W2":     {w2().with(func(m *model) { m.queues[0].PushOut = policies.RAND{} }), engine.Traffic{Offered: 62594, Served: 62613, Lost: 0, Delay: 1812246}},
		"census": {onOff(1000), engine.Traffic{Offered: 79458, Served: 64700, Lost: 14659, Delay: 3138596}},
		"tandem": {tandem(3, 0.8, 0.3, 0.8), engine.Traffic{Offered: 105577, Served: 99909, Lost: 5595, Delay: 8221083}},
	} {
		j := job(1, 100, 100_000)
		j.First = 5
		stations := tallies(t, c.model.simulator(t, ""), j)[0][0].Queues
		if got := stations[len(stations)-1][0].Traffic; got != c.want {
			t.Errorf("%s: %#v; the streams have changed, and with them every seeded result", name, got)
		}
	}
}

func TestTrafficDependsOnTheSourceAlone(t *testing.T) {
	offered := func(m model, first, count int) []engine.Traffic {
		j := job(count, 0, 3000)
		j.First = first
		all := tallies(t, m.simulator(t, ""), j)
		byClass := all[count-1][0].Sources[len(m.sources)-1]
		for c := range byClass {
			byClass[c] = engine.Traffic{Offered: byClass[c].Offered}
		}
		return byClass
	}
	changed := w2().with(func(m *model) {
		m.queues[0] = queues.Queue{Name: "other", Capacity: 3, Rate: 2, Service: policies.Priority}
		m.sources = slices.Insert(m.sources, 0, sources.Source{Name: "more", Process: bursty(1), Class: m.sources[0].Class})
	})
	want := offered(w2(), 40, 1)
	if got := offered(changed, 3, 38); !slices.Equal(got, want) {
		t.Errorf("another queue, source and lane changed %v to %v", want, got)
	}
	if slices.Equal(offered(w2(), 41, 1), want) {
		t.Error("two replications have the same traffic")
	}
}
