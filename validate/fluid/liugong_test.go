package fluid

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sources"
)

var high, low, both = Buffer{Class: 0}, Buffer{Class: 1}, Buffer{Class: AllClasses}

func priority(t testing.TB, ask Measure, steady float64, rates []float64, flows ...Source) *Priority {
	t.Helper()
	p, err := LiuGong(t.Context(), Tandem{Flows: flows, Steady: []float64{0, steady}, Rates: rates}, ask)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func moment(t testing.TB, p *Priority, b Buffer, n int) float64 {
	t.Helper()
	v, err := p.Moment(t.Context(), b, n)
	if err != nil {
		t.Fatal(err)
	}
	return v.Value
}

func describe(t testing.TB, p *Priority, b Buffer) (c Content) {
	t.Helper()
	for n := range p.ask.Moments {
		c.Moment = append(c.Moment, Value{Value: moment(t, p, b, n+1)})
	}
	var err error
	if c.Tail, err = p.Tail(t.Context(), b); err != nil {
		t.Fatal(err)
	}
	return c
}

func randomLaw(r *rand.Rand) sources.Law {
	return []sources.Law{
		{}, {Kind: sources.Erlang, Phases: 2 + r.IntN(2)},
		{Kind: sources.Hyperexponential, Weights: []float64{0.8, 0.2}, Means: []float64{1, logUniform(r, 1, 100)}},
	}[r.IntN(3)]
}

func TestLoneFlowAgreesWithDoubling(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for i := range 30 {
		rate, load, peak := logUniform(r, 0.1, 10), 1-logUniform(r, 1e-3, 0.99), 1+logUniform(r, 0.01, 10)
		mean := logUniform(r, 0.01, 100)
		flow := copies(1, sources.OnOff{Peak: peak * rate, MeanOn: mean, MeanOff: mean * (peak/load - 1), OnLaw: randomLaw(r)})
		scale := mean * (peak - 1) * rate
		ask := Measure{Tail: []float64{0, scale / 100, scale, 7 * scale, 50 * scale}, Moments: 8}
		got := describe(t, priority(t, ask, 0, []float64{rate}, flow), high)
		want := solve(t, sizeStationary, Multiplexer{Sources: []Source{flow}, Rate: rate, Capacity: unlimited}, ask)[0]
		agree(t, fmt.Sprint("model ", i), got, want, 1e-9)
		for _, v := range got.Tail {
			if v.Error > 1e-6*v.Value {
				t.Errorf("model %d has a loose tail: %v", i, v)
			}
		}
	}
}

func TestSeveralFlowsAgreeWithDoubling(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for i := range 16 {
		law := func() sources.Law { return []sources.Law{{}, randomLaw(r)}[i%2] }
		flows := []Source{
			copies(1+r.IntN(3), sources.OnOff{Peak: 2, MeanOn: 1, MeanOff: 15 + 10*r.Float64(), OnLaw: law()}),
			copies(1+r.IntN(2), sources.OnOff{Peak: 2 + 3*r.Float64(), MeanOn: 0.3, MeanOff: 6, OnLaw: law()}),
		}
		if i%8 == 0 {
			flows[1] = copies(2, sources.Bursts{Peak: 3, MeanOn: 0.5, BurstRate: 0.1})
		}
		ask, steady := Measure{Moments: 4}, 0.8*r.Float64()
		p := priority(t, ask, steady, []float64{2}, flows...)
		top := solve(t, sizeStationary, Multiplexer{Sources: flows, Rate: 2, Capacity: unlimited}, ask)[0]
		all := solve(t, sizeStationary, Multiplexer{Sources: flows, Rate: 2 - steady, Capacity: unlimited}, ask)[0]
		agree(t, fmt.Sprint("high of model ", i), describe(t, p, high), top, 1e-10)
		agree(t, fmt.Sprint("total of model ", i), describe(t, p, both), all, 1e-10)
		trial.Near(t, "low mean", moment(t, p, low, 1), all.Moment[0].Value-top.Moment[0].Value, 1e-9)
	}
}

// The low buffer's tail comes from a transform, and its moments from a series.
func TestLowTailIntegratesToItsMoments(t *testing.T) {
	levels, weights := make([]float64, 40), make([]float64, 40)
	quad.Legendre{}.FixedLocations(levels, weights, 0, 1)
	roots := append([]float64(nil), levels...)
	const top = 60
	for i := range levels {
		levels[i] = top * math.Pow(roots[len(roots)-1-i], 3)
	}
	p := priority(t, Measure{Tail: levels, Moments: 2}, 0.25, []float64{1},
		copies(2, sources.OnOff{Peak: 1.5, MeanOn: 0.5, MeanOff: 7, OnLaw: sources.Law{Kind: sources.Erlang, Phases: 2}}),
		copies(1, sources.Bursts{Peak: 3, MeanOn: 0.3, BurstRate: 0.1}))
	var mean, square float64
	tails, err := p.Tail(t.Context(), low)
	if err != nil {
		t.Fatal(err)
	}
	for i, v := range tails {
		part := v.Value * weights[i] * 3 * top * math.Pow(roots[len(roots)-1-i], 2)
		mean, square = mean+part, square+2*levels[i]*part
	}
	trial.Near(t, "mean", mean, moment(t, p, low, 1), 1e-7)
	trial.Near(t, "second moment", square, moment(t, p, low, 2), 1e-7)
}

// With fixed on periods the high buffer follows Erlang's formula for M/D/1, which has kinks at the whole levels.
func TestFixedOnPeriods(t *testing.T) {
	const up = 0.25
	ask := Measure{Tail: []float64{0.3, 1 - 1e-6, 1, 1.001, 2, 3.7, 6}}
	flow := copies(1, sources.OnOff{Peak: 2, MeanOn: 1, MeanOff: 1 / up, OnLaw: sources.Law{Kind: sources.Deterministic}})
	for i, got := range describe(t, priority(t, ask, 0, []float64{1}, flow), high).Tail {
		x, within := ask.Tail[i], 0.0
		for k := 0.0; k <= x; k++ {
			within += (1 - up) * math.Exp(up*(x-k)) * math.Pow(up*(k-x), k) / math.Gamma(k+1)
		}
		if want := 2 / (1 + up) * (1 - within); math.Abs(got.Value-want) > got.Error+1e-14 || got.Error > 1e-4*want {
			t.Errorf("tail at %v is %v, want %v", x, got, want)
		}
	}
}

func TestParetoTransform(t *testing.T) {
	for _, shape := range []float64{1.1, 2, 2 + 1e-9, 4.5, 29, 31, 500} {
		law := onLaw{sources.Law{Kind: sources.Pareto, Shape: shape}, 2}
		for _, u := range []complex128{1e-3, 0.1 + 0.2i, 0.05 + 0.7i, 0.2 + 3i, 10} {
			want := complex(0, 0)
			for from := 0.0; from < 40/real(u); {
				to := law.least()
				if from > 0 {
					to = from + min(from/shape, 2/cmplx.Abs(u))
				}
				for _, part := range []complex128{1, 1i} {
					want += part * complex(quad.Fixed(func(x float64) float64 {
						beyond, _ := law.survival(x)
						return beyond * real(cmplx.Exp(-u*complex(x, 0))/part)
					}, from, to, 30, nil, 0), 0)
				}
				if from = to; math.Pow(law.least()/from, shape-1) < 1e-16 {
					break
				}
			}
			if got := law.tailTransform(u); cmplx.Abs(got-want) > 1e-12*cmplx.Abs(want) {
				t.Errorf("shape %v at %v: got %v, want %v", shape, u, got, want)
			}
		}
	}
}

func TestHeavyTails(t *testing.T) {
	flow := copies(1, sources.OnOff{Peak: 2, MeanOn: 1, MeanOff: 4, OnLaw: sources.Law{Kind: sources.Pareto, Shape: 3}})
	p := priority(t, Measure{Moments: 2, Tail: []float64{300}}, 0.3, []float64{1, 0.9}, flow)
	for _, b := range []Buffer{high, low, both, {Queue: 1, Class: 1}} {
		if _, err := p.Moment(t.Context(), b, 2); !errors.Is(err, ErrInfinite) || moment(t, p, b, 1) <= 0 {
			t.Errorf("buffer %v: got %v, want an infinite second moment", b, err)
		}
	}
	// Far out, one long on period is to blame: the tail is P(busy)/(1 − ρ) times that of the period's residue.
	tails, err := p.Tail(t.Context(), high)
	if err != nil {
		t.Fatal(err)
	}
	trial.Near(t, "far tail", tails[0].Value, 0.4/0.75*(8.0/27)/2/(300*300), 0.01)
}

func TestTandemRefusals(t *testing.T) {
	flow := onOff(2, 1.5, 0.1, 2)
	for want, tandem := range map[string]Tandem{
		"must fall":   {Flows: []Source{flow}, Steady: []float64{0}, Rates: []float64{1, 1}},
		"each peak":   {Flows: []Source{flow}, Steady: []float64{0, 0.3}, Rates: []float64{2}},
		"no long run": {Flows: []Source{flow}, Steady: []float64{0, 0.9}, Rates: []float64{1}},
		"on-off flow": {Steady: []float64{0.5}, Rates: []float64{1}},
		"a queue":     {},
	} {
		if _, err := LiuGong(t.Context(), tandem, Measure{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about %q", err, want)
		}
	}
}
