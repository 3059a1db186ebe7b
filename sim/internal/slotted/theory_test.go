package slotted

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sources"
)

// expect holds the mean of a value over the replications' last tallies to within five standard errors.
func expect(t *testing.T, what string, all [][]engine.Tally, want float64, value func(*engine.Tally) float64) {
	t.Helper()
	var values []float64
	for _, parts := range all {
		values = append(values, value(&parts[len(parts)-1]))
	}
	mean, deviation := stat.MeanStdDev(values, nil)
	if tolerance := 5 * deviation / math.Sqrt(float64(len(values))); !(math.Abs(mean-want) <= tolerance && tolerance <= 0.1*want) {
		t.Errorf("%s is %g ± %g, want %g", what, mean, tolerance, want)
	}
}

func longRun(t *testing.T, m model) [][]engine.Tally {
	t.Helper()
	return tallies(t, m.simulator(t, ""), job(32, 2000, 50_000))
}

func meanDelay(t engine.Traffic) float64 { return t.Delay / t.Served }

// With independent arrivals A, the mean wait is E[A(A − 1)] / (2ρ(1 − ρ)).
func TestDelayOfIndependentArrivals(t *testing.T) {
	const load, copies = 0.7, 50
	poisson, binomial := oneQueue(sources.Poisson{Load: load}, math.Inf(1)), oneQueue(sources.Bernoulli{Load: load / copies}, math.Inf(1))
	binomial.sources[0].Count, binomial.queues[0].Timing = copies, queues.CutThrough
	delay := func(t *engine.Tally) float64 { return meanDelay(t.Queues[0][0].Traffic) }
	expect(t, "gated delay", longRun(t, poisson), 1+load/(2*(1-load)), delay)
	expect(t, "cut-through delay", longRun(t, binomial), load*(1-1.0/copies)/(2*(1-load)), delay)
}

// Two sources send a cell in every slot to one place, so the random order gives each half of the losses.
func TestArrivalsComeInRandomOrder(t *testing.T) {
	m := oneQueue(sources.Bernoulli{Load: 1}, 1)
	m.sources = append(m.sources, sources.Source{Name: "other", Process: sources.Bernoulli{Load: 1}})
	m.measure.LossBurst = true
	all := longRun(t, m)
	expect(t, "the first source's loss", all, 0.5, func(t *engine.Tally) float64 { return t.Sources[0][0].Lost / t.Sources[0][0].Offered })
	if s := all[0][0].Queues[0][0]; s.LossRuns != s.Lost {
		t.Errorf("%g losses came in %g runs, but a cell is admitted between each two", s.Lost, s.LossRuns)
	}
}

func TestRoutesHaveTheirProbabilities(t *testing.T) {
	for _, rate := range []float64{1, 3, 20} {
		m := tandem(2, 0.6, 0, 0.3)
		m.queues[0].Rate = rate
		all := tallies(t, m.simulator(t, ""), job(16, 0, 10_000))
		expect(t, "the share sent on", all, 0.3, func(t *engine.Tally) float64 { return t.Queues[1][0].Offered / t.Queues[0][0].Served })
	}
}

// Copies that start off are each on after t slots with probability π(1 − λᵗ), independently.
func TestCopiesSwitchIndependently(t *testing.T) {
	for _, copies := range []int{3, 400} { // walking, and as a lump
		up, down, slots := 0.2/float64(copies), 0.1, 7.0
		m := oneQueue(sources.OnOff{MeanOn: 1 / down, MeanOff: 1 / up}, 10)
		m.sources[0].Count, m.measure = copies, plan.Measure{Active: []int{1}, Times: []float64{slots}}
		stationary := up / (up + down)
		for _, c := range []struct {
			on          *int
			probability float64
		}{{nil, stationary}, {new(0), stationary * (1 - math.Pow(1-up-down, slots))}} {
			m.sources[0].StartOn = c.on
			want := distuv.Binomial{N: float64(copies), P: c.probability}.Prob(1)
			expect(t, "P(one on)", tallies(t, m.simulator(t, ""), job(10_000, 0, 0)), want, func(t *engine.Tally) float64 { return t.Active[0][0] })
		}
	}
}

func TestClassesFollowStateAndFirstCell(t *testing.T) {
	for _, copies := range []int{1, 2, 300} {
		m := w2()
		m.sources[0] = sources.Source{
			Name: "input", Count: copies, FirstCell: "high", Class: []sources.Shares{{"low": 1}, {"high": 0.25, "low": 0.75}},
			Process: sources.MMGBP{
				Transition: [][]float64{{1 - 0.1/float64(copies), 0.1 / float64(copies)}, {0.5, 0.5}},
				Batches:    []map[int]float64{{0: 1 - 0.05/float64(copies), 2: 0.05 / float64(copies)}, {1: 0.5, 4: 0.5}},
			},
		}
		s := m.simulator(t, "")
		all := tallies(t, s, job(32, 0, 10_000))
		for c, load := range s.plan.Sources[0].Load {
			expect(t, "a class's load", all, load, func(t *engine.Tally) float64 { return t.Sources[0][c].Offered / t.Time })
		}
	}
}

// TestOrderOfEventsInASlot is the example of docs/events.md.
func TestOrderOfEventsInASlot(t *testing.T) {
	for timing, want := range map[queues.Timing]engine.Station{
		queues.Gated:      {Traffic: engine.Traffic{Offered: 5, Served: 3, Lost: 2, Delay: 1 + 2 + 2}, Area: 2 + 2 + 1 + 0 + 0},
		queues.CutThrough: {Traffic: engine.Traffic{Offered: 5, Served: 4, Lost: 1, Delay: 0 + 1 + 2 + 2}, Area: 2 + 2 + 1 + 0 + 0},
	} {
		m := oneQueue(recording{{0, 3}, {1.2, 1}, {1.9, 1}, {4, 0}}, 2)
		m.queues[0].Timing = timing
		got := tallies(t, m.simulator(t, "plain"), job(1, 0, 5))[0][0].Queues[0][0]
		if got.Traffic != want.Traffic || got.Area != want.Area {
			t.Errorf("%v: got %+v, want %+v", timing, got, want)
		}
		m.measure.Times = []float64{0, 1, 3, 4}
		var contents []float64
		for _, snapshot := range tallies(t, m.simulator(t, "plain"), job(1, 0, 0))[0] {
			contents = append(contents, snapshot.Queues[0][0].Area)
		}
		if !reflect.DeepEqual(contents, []float64{0, 2, 1, 0}) {
			t.Errorf("%v: contents %v", timing, contents)
		}
	}
}

func TestCellsAreConserved(t *testing.T) {
	d := dice{rand.New(rand.NewPCG(9, 10))}
	for range 200 {
		m, p := d.plan()
		if p.Transient() {
			continue
		}
		s := m.simulator(t, "")
		tally := tallies(t, s, job(1, 20, 300))[0][0]
		for c := range tally.Queues[0] {
			var offered, ended, gained, started float64
			for q, stations := range tally.Queues {
				s := stations[c]
				if s.Offered != s.Served+s.Lost+s.End-s.Start || s.End > p.Queues[q].Capacity {
					t.Fatalf("queue %d, class %d of %+v: %+v", q, c, m, s)
				}
				gained, started = gained+s.End-s.Start, started+p.Queues[q].StartContent
			}
			for _, source := range tally.Sources {
				offered, ended = offered+source[c].Offered, ended+source[c].Served+source[c].Lost
			}
			slack := 0.0
			if s.best.name == "shares" { // it counts cells as they come, and in fractions
				gained, slack = 0, 1e-5*offered
			}
			if p.EndToEnd() && started == 0 && math.Abs(offered-ended-gained) > slack {
				t.Fatalf("class %d of %+v: %g offered, %g ended and %g more held", c, m, offered, ended, gained)
			}
		}
	}
}
