package fluid

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sources"
)

func newTransient(t testing.TB, m Multiplexer, ask Measure) transient {
	t.Helper()
	m, ask, err := prepare(m, ask)
	if err != nil {
		t.Fatal(err)
	}
	c, err := newChain(m, forward, func(Source) int { return 5 }, anyCount)
	if err != nil {
		t.Fatal(err)
	}
	return transient{m, c, ask}
}

// checkInversion holds an inversion with few samples, and the errors that it claims, to uniformization.
func checkInversion(t *testing.T, name string, m Multiplexer, ask Measure, samples int) {
	t.Helper()
	got, _, err := newTransient(t, m, ask).invert(t.Context(), ask.Times, samples)
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range solve(t, sizeTransient, m, ask) {
		agree(t, fmt.Sprint(name, " at ", ask.Times[i]), got[i], want, 0)
	}
}

func randomEmptyStart(r *rand.Rand) (Multiplexer, Measure) {
	law := sources.Law{Kind: sources.Erlang, Phases: 1 + r.IntN(2)}
	m := Multiplexer{Capacity: unlimited, Rate: float64(1+r.IntN(5)) / 2, Sources: []Source{
		onOff(2, 1, logUniform(r, 0.1, 5), logUniform(r, 0.1, 5)),
		copies(1, sources.OnOff{Peak: float64(2+r.IntN(3)) / 2, MeanOn: logUniform(r, 0.2, 5), MeanOff: 2, OnLaw: law}),
	}}
	if r.IntN(3) > 0 {
		m.Sources = []Source{startedOn(m.Sources[0], r.IntN(3)), startedOn(m.Sources[1], r.IntN(2))}
	}
	// The round levels lie on kinks and atoms, and the others near them or anywhere.
	return m, Measure{Times: []float64{1, 2, 3.3}, Tail: []float64{0, 0.5, 0.5 + logUniform(r, 1e-6, 0.1), 1, 1 + r.Float64(), 2}, Moments: 3}
}

func TestInversionKeepsWithinItsErrors(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for i := range 8 {
		m, ask := randomEmptyStart(r)
		checkInversion(t, fmt.Sprint("model ", i), m, ask, 400)
	}
}

func TestTinyDriftsCostNoDigits(t *testing.T) {
	for _, excess := range []float64{1e-4, 1e-7, -1e-9, 1e-11} {
		m := Multiplexer{Sources: []Source{startedOn(onOff(3, 1, 0.5, 1), 1)}, Rate: 1 + excess, Capacity: unlimited}
		checkInversion(t, fmt.Sprint("excess ", excess), m, Measure{Times: []float64{3}, Tail: []float64{0, 0.7}}, 200)
	}
}

func TestTransientSettlesToTheLongRun(t *testing.T) {
	for _, c := range [][2]float64{{unlimited, 0}, {unlimited, 3}, {2, 0}, {2, 2}, {2, 0.3}} {
		m := Multiplexer{Sources: []Source{startedOn(onOff(3, 1, 0.5, 2), 3)}, Rate: 1, Capacity: c[0], StartContent: c[1]}
		ask := Measure{Tail: []float64{0, 0.3, 1.5, 2}, Moments: 3, Times: []float64{400, 1e6}}
		for _, got := range solve(t, sizeTransient, m, ask) {
			agree(t, fmt.Sprint(c), got, solve(t, sizeStationary, m, ask)[0], 1e-9)
		}
	}
}

// Before any boundary is reached the content is its start plus the net inflow.
func TestFreeMean(t *testing.T) {
	m := Multiplexer{Sources: []Source{startedOn(onOff(2, 3, 0.5, 1.5), 2)}, Rate: 2, Capacity: 30, StartContent: 10}
	contents := solve(t, sizeTransient, m, Measure{Times: []float64{0, 2}, Tail: []float64{5, 10, 18}})
	agree(t, "start", contents[0], Content{Tail: []Value{{Value: 1}, {}, {}}, Moment: []Value{{Value: 10}}}, 0)
	c := contents[1]
	trial.Near(t, "mean", c.Moment[0].Value, 10-2*2+6*(0.25*2+0.75*-math.Expm1(-4)/2), 1e-7)
	if c.Tail[0] != (Value{Value: 1}) || c.Tail[2] != (Value{}) || c.Full != (Value{}) {
		t.Errorf("levels out of reach are not certain: %v", c)
	}
}

func TestMirroredTransient(t *testing.T) {
	for _, start := range []float64{0, 0.5, 2} {
		times := []float64{0.4, 1.2}
		a := solve(t, sizeTransient, Multiplexer{Sources: []Source{startedOn(onOff(2, 2, 0.5, 1), 1)}, Rate: 2, Capacity: 2, StartContent: start},
			Measure{Times: times, Tail: []float64{0, 0.9}})
		b := solve(t, sizeTransient, Multiplexer{Sources: []Source{startedOn(onOff(2, 2, 1, 0.5), 1)}, Rate: 2, Capacity: 2, StartContent: 2 - start},
			Measure{Times: times, Tail: []float64{1.1}})
		for i := range times {
			trial.Near(t, "means", a[i].Moment[0].Value+b[i].Moment[0].Value, 2, 1e-6)
			trial.Near(t, "tails", a[i].Tail[1].Value+b[i].Tail[0].Value, 1, 1e-6)
			trial.Near(t, "empty and full", a[i].Tail[0].Value+b[i].Full.Value, 1, 1e-6)
		}
	}
}

func TestConstantFlowFillsOnTime(t *testing.T) {
	for _, capacity := range []float64{3, unlimited} {
		m := Multiplexer{Sources: []Source{copies(1, sources.CBR{Rate: 3})}, Rate: 1, Capacity: capacity}
		ask := Measure{Times: []float64{0.5, 1, 1.5, 2}, Tail: []float64{0, 2}, Moments: 2}
		for i, c := range solve(t, sizeTransient, m, ask) {
			agree(t, fmt.Sprint("time ", ask.Times[i]), c, m.fixed(min(2*ask.Times[i], capacity), ask), 0)
		}
	}
}

func active(t *testing.T, s Source, time float64, counts ...int) []Value {
	t.Helper()
	values, err := s.Active(t.Context(), time, counts)
	if err != nil {
		t.Fatal(err)
	}
	return values
}

// generator returns the chain's generator.
func (c *chain) generator() *mat.Dense {
	g := mat.NewDense(len(c.law), len(c.law), nil)
	for i, moves := range c.moves {
		g.Set(i, i, -c.leaving(i))
		for _, m := range moves {
			g.Set(i, m.to, m.rate)
		}
	}
	return g
}

func TestActiveFollowsTheChain(t *testing.T) {
	for _, law := range []sources.Law{{}, {Kind: sources.Erlang, Phases: 3}, {Kind: sources.Hyperexponential, Weights: []float64{0.9, 0.1}, Means: []float64{1, 20}}} {
		for _, s := range []Source{
			startedOn(copies(4, sources.OnOff{MeanOn: 1.2, MeanOff: 0.7, OnLaw: law}), 3),
			copies(4, sources.OnOff{MeanOn: 1.2, MeanOff: 0.7, OnLaw: law}),
			startedOn(copies(2, sources.Bursts{MeanOn: 1.2, BurstRate: 0.002, OnLaw: law}), 2),
		} {
			c := newTransient(t, Multiplexer{Sources: []Source{s}, Rate: 1}, Measure{}).chain
			var moved mat.Dense
			var law mat.VecDense
			moved.Exp(c.generator())
			law.MulVec(moved.T(), mat.NewVecDense(len(c.start), c.start))
			want := make([]float64, 6)
			for i, inflow := range c.inflow {
				want[int(inflow[0])] += law.AtVec(i)
			}
			for j, v := range active(t, s, 1, 0, 1, 2) {
				trial.Near(t, fmt.Sprint(s.Flow.OnLaw.Kind, " with ", j, " on"), v.Value, want[j], 1e-8)
			}
		}
	}
}

func TestActiveWithFixedOnPeriods(t *testing.T) {
	s := copies(1, sources.OnOff{MeanOn: 1, MeanOff: 2, OnLaw: sources.Law{Kind: sources.Deterministic}})
	for _, c := range []struct {
		on         int
		time, want float64
	}{
		{1, 0.99, 1}, {1, 1, 0}, {1, 1.5, -math.Expm1(-0.25)}, {0, 1, -math.Expm1(-0.5)},
		{0, 1.5, 1 - math.Exp(-0.75) - 0.25*math.Exp(-0.25)}, {0, 500, 1.0 / 3},
	} {
		if got := active(t, startedOn(s, c.on), c.time, 1)[0]; math.Abs(got.Value-c.want) > got.Error+1e-15 || got.Error > 1e-6 {
			t.Errorf("%v: got %v", c, got)
		}
	}
	// With almost no off period, the copy still keeps time after 300 cycles.
	s = copies(1, sources.OnOff{MeanOn: 1, MeanOff: 1e-4, OnLaw: sources.Law{Kind: sources.Deterministic}})
	trial.Near(t, "mid-period", active(t, startedOn(s, 1), 300.5, 1)[0].Value, 1, 1e-8)
}
