package fluid

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/events/eventstest"
	"github.com/burstq/burstq/sources"
)

var highLow = []string{"high", "low"}

func engineOf(tb testing.TB, m eventstest.Model) engine.Engine {
	tb.Helper()
	e, err := New(m.Plan(tb, plan.Fluid), 1)
	if err != nil {
		tb.Fatal(err)
	}
	return e
}

// single is one source at one queue of rate 1.
func single(s sources.Source, capacity float64, measure plan.Measure) eventstest.Model {
	s.Name = "s"
	return eventstest.Model{Sources: []sources.Source{s}, Queues: []queues.Queue{{Name: "q", Capacity: capacity}}, Measure: measure}
}

// mean expects a time average at the first queue, of all classes together.
func mean(name string, value float64, of func(s *engine.Station) float64) eventstest.Expected {
	return eventstest.Expected{Name: name, Value: value, Of: func(t []engine.Tally) float64 {
		return of(&t[0].Queues[0][len(t[0].Queues[0])-1]) / t[0].Time
	}}
}

// One on-off source has P(content > x) = ρ e^(−zx), with z = β/(peak−1) − α.
func TestExponentialTail(t *testing.T) {
	const load, z = 2.5 / 4, 1/1.5 - 1.0/3
	m := single(sources.Source{Process: sources.OnOff{MeanOn: 1, MeanOff: 3, Peak: 2.5}}, math.Inf(1),
		plan.Measure{Tail: []float64{0, 0.5, 4}, Moment: []int{1, 3}, Active: []int{1}})
	eventstest.Check(t, engineOf(t, m), eventstest.Job(32, 200, 1e5),
		mean("occupancy", load/z, func(s *engine.Station) float64 { return s.Area }),
		mean("moment 1", load/z, func(s *engine.Station) float64 { return s.Moment[0] }),
		mean("moment 3", 6*load/(z*z*z), func(s *engine.Station) float64 { return s.Moment[1] }),
		mean("tail 0", load, func(s *engine.Station) float64 { return s.Tail[0] }),
		mean("tail 0.5", load*math.Exp(-z*0.5), func(s *engine.Station) float64 { return s.Tail[1] }),
		mean("tail 4", load*math.Exp(-z*4), func(s *engine.Station) float64 { return s.Tail[2] }),
		eventstest.Expected{Name: "on", Value: 0.25, Of: func(t []engine.Tally) float64 { return t[0].Active[0][0] / t[0].Time }})
}

// With drifts of ±1 and jumps at rate 1, the density is flat and each end has an atom of 1 / (2 + 2K).
func TestFiniteBufferAtLoadOne(t *testing.T) {
	flow := sources.MarkovFluid{Generator: [][]float64{{-1, 1}, {1, -1}}, Rates: []float64{2, 0}}
	for _, capacity := range []float64{0, 0.3, 4} {
		atom := 1 / (2 + 2*capacity)
		full, busy := atom, 1-atom
		if capacity == 0 {
			full, busy = 1, 0
		}
		m := single(sources.Source{Process: flow}, capacity, plan.Measure{Tail: []float64{0, capacity}, Full: true})
		eventstest.Check(t, engineOf(t, m), eventstest.Job(32, 100, 1e4),
			mean("lost", atom, func(s *engine.Station) float64 { return s.Lost }),
			mean("full", full, func(s *engine.Station) float64 { return s.Full }),
			mean("tail 0", busy, func(s *engine.Station) float64 { return s.Tail[0] }),
			mean("tail at the capacity", 0, func(s *engine.Station) float64 { return s.Tail[len(s.Tail)-1] }),
			mean("occupancy", capacity/2, func(s *engine.Station) float64 { return s.Area }))
	}
}

// laws have a mean of 1.
var laws = []struct {
	law      sources.Law
	square   float64 // E[X²]
	survival func(x float64) float64
}{
	{sources.Law{}, 2, func(x float64) float64 { return math.Exp(-x) }},
	{sources.Law{Kind: sources.Deterministic}, 1, func(x float64) float64 { return max(math.Copysign(1, 1-x), 0) }},
	{sources.Law{Kind: sources.Erlang, Phases: 3}, 4.0 / 3, distuv.Gamma{Alpha: 3, Beta: 3}.Survival},
	{sources.Law{Kind: sources.Erlang, Phases: 10}, 1.1, distuv.Gamma{Alpha: 10, Beta: 10}.Survival},
	{sources.Law{Kind: sources.Hyperexponential, Weights: []float64{0.8, 0.2}, Means: []float64{1, 6}}, 4,
		func(x float64) float64 { return 0.8*math.Exp(-2*x) + 0.2*math.Exp(-x/3) }},
	{sources.Law{Kind: sources.Pareto, Shape: 5}, 16.0 / 15, distuv.Pareto{Xm: 0.8, Alpha: 5}.Survival},
}

// While the source is off, the content is the work in an M/G/1 queue whose jobs are what the bursts leave behind.
func TestMeanContentUnderEachLaw(t *testing.T) {
	const rise, off = 1.5, 4.0
	for _, c := range laws {
		want := rise*rise*c.square/off/(2*(1-rise/off)) + rise*c.square/2/(1+off)
		m := single(sources.Source{Process: sources.OnOff{MeanOn: 1, MeanOff: off, Peak: 1 + rise, OnLaw: c.law}}, math.Inf(1), plan.Measure{})
		eventstest.Check(t, engineOf(t, m), eventstest.Job(32, 200, 4e4), mean(c.law.Kind.String(), want, func(s *engine.Station) float64 { return s.Area }))
	}
}

// onAt expects the probability that a given number of copies are on, at one of the times.
func onAt(name string, snapshot, place int, value float64) eventstest.Expected {
	return eventstest.Expected{Name: name, Value: value, Of: func(t []engine.Tally) float64 { return t[snapshot].Active[0][place] }}
}

// A wrong residual distribution would show as a swing in the number of copies on.
func TestStationaryStart(t *testing.T) {
	measure := plan.Measure{Times: []float64{0, 0.4, 0.9, 1.6}, Active: []int{0}}
	for _, c := range laws {
		for process, silent := range map[*sources.Source]float64{
			{Process: sources.OnOff{MeanOn: 1, MeanOff: 2, OnLaw: c.law}, Count: 3}:      8.0 / 27,
			{Process: sources.Bursts{MeanOn: 1, BurstRate: 0.7, OnLaw: c.law}, Count: 2}: math.Exp(-1.4),
		} {
			var expected []eventstest.Expected
			for i, at := range measure.Times {
				expected = append(expected, onAt(fmt.Sprint(process.Process, " silent at ", at), i, 0, silent))
			}
			eventstest.Check(t, engineOf(t, single(*process, 1, measure)), eventstest.Job(40_000, 0, 0), expected...)
		}
	}
}

// The bursts of an M/G/∞ queue: those of the start survive one by one, and the new ones are Poisson.
func TestFreshStart(t *testing.T) {
	const rate, at = 0.5, 1.25
	on := 2
	for _, c := range laws {
		gone, came := 1-c.survival(at), rate*quad.Fixed(c.survival, 0, at, 1000, nil, 0)
		m := single(sources.Source{Process: sources.Bursts{MeanOn: 1, BurstRate: rate, OnLaw: c.law}, StartOn: &on}, 1,
			plan.Measure{Times: []float64{0, at}, Active: []int{0, 1, 2}})
		eventstest.Check(t, engineOf(t, m), eventstest.Job(40_000, 0, 0),
			onAt("two at the start", 0, 2, 1),
			onAt(c.law.Kind.String()+" none", 1, 0, gone*gone*math.Exp(-came)),
			onAt(c.law.Kind.String()+" one", 1, 1, (2*gone*(1-gone)+gone*gone*came)*math.Exp(-came)))
	}
}

func TestSharesByState(t *testing.T) {
	m := tandem(9)
	m.Sources = []sources.Source{{
		Name: "s", Count: 3, Class: []sources.Shares{{"high": 1}, {"high": 0.25, "low": 0.75}, {"low": 1}},
		Process: sources.MarkovFluid{Generator: [][]float64{{-1, 1, 0}, {0, -2, 2}, {2, 0, -2}}, Rates: []float64{1, 4, 2}},
	}}
	offered := func(class int) func([]engine.Tally) float64 {
		return func(t []engine.Tally) float64 { return t[0].Sources[0][class].Offered / t[0].Time }
	}
	eventstest.Check(t, engineOf(t, m), eventstest.Job(32, 0, 2000), // the states have probabilities 1/2, 1/4, 1/4
		eventstest.Expected{Name: "high", Value: 2.25, Of: offered(0)},
		eventstest.Expected{Name: "low", Value: 3.75, Of: offered(1)},
		eventstest.Expected{Name: "all", Value: 6, Of: offered(2)})
}

// Theorem 6 of Liu and Gong: in a tandem of falling rates, the first k queues
// together hold, of each class and at every moment, what one queue of the k-th rate would.
func TestTheorem6OnSamplePaths(t *testing.T) {
	const replications = 5
	rates := []float64{1.3, 1.15, 1.05}
	var times []float64
	for i := range 1000 {
		times = append(times, 0.731*float64(i))
	}
	paths := func(rates ...float64) (held [][][2]float64) {
		m := measuring(tandem(rates...), plan.Measure{Times: times})
		m.Sources = append(m.Sources, sources.Source{ // its peak is below every rate
			Name: "slow", Count: 2, Process: sources.OnOff{MeanOn: 1, MeanOff: 4, Peak: 0.7, OnLaw: laws[5].law}, Class: eventstest.In("high"),
		})
		eventstest.Run(t, engineOf(t, m), eventstest.Job(replications, 0, 0), func(tallies []engine.Tally) {
			for _, tally := range tallies {
				var sum [2]float64
				var sums [][2]float64
				for _, q := range tally.Queues {
					sum = [2]float64{sum[0] + q[0].Area, sum[1] + q[1].Area}
					sums = append(sums, sum)
				}
				held = append(held, sums)
			}
		})
		return held
	}
	chain := paths(rates...)
	for k := 1; k < len(rates); k++ {
		var behind [2]int // moments at which the k-th queue itself holds the class
		for i, alone := range paths(rates[k]) {
			for class, want := range alone[0] {
				if got := chain[i][k][class]; math.Abs(got-want) > 1e-10 || (got == 0) != (want == 0) {
					t.Fatalf("sample %d: the first %d queues hold %g of class %d; one queue holds %g", i, k+1, got, class, want)
				}
				if chain[i][k][class] > chain[i][k-1][class] {
					behind[class]++
				}
			}
		}
		if min(behind[0], behind[1]) < len(chain)/10 {
			t.Errorf("queue %d is busy at only %v of %d moments", k+1, behind, len(chain))
		}
	}
}
