package rare

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/stats"
	"github.com/burstq/burstq/sources"
)

var totalLoss = engine.Target{Class: plan.All, Metric: plan.Loss}

func port(t testing.TB, time plan.Time, process sources.Process, copies int, q queues.Queue) *plan.Plan {
	t.Helper()
	q.Name = "port"
	p, err := plan.Build(time, nil, []sources.Source{{Name: "a", Process: process, Count: copies}}, []queues.Queue{q}, plan.Measure{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// estimate draws samples until the relative standard error is below a limit.
func estimate(t testing.TB, e engine.Estimator, limit float64) (value, relative float64) {
	t.Helper()
	var r stats.Ratio
	for i := 0; i < 32 || !(r.StdError(r.N) < limit*r.Value()); i++ {
		num, den, err := e.Sample(t.Context(), i)
		if err != nil {
			t.Fatal(err)
		}
		r.Add(num, den)
	}
	return e.Scale() * r.Value(), r.StdError(r.N) / r.Value()
}

// Both methods, on models whose answers take a line to derive.
func TestClosedForms(t *testing.T) {
	unlimited := queues.Queue{Capacity: math.Inf(1)}
	tail := func(x float64) engine.Target { return engine.Target{Class: plan.All, Metric: plan.Tail, X: x} }
	pairs := sources.MMGBP{Transition: [][]float64{{1}}, Batches: []map[int]float64{{0: 0.8, 2: 0.2}}}
	for _, c := range []struct {
		name   string
		plan   *plan.Plan
		target engine.Target
		want   float64
	}{
		// What a cut-through slot leaves is a simple random walk, so P(content > x) = (p/q)^(x+1).
		{"random walk", port(t, plan.Slotted, pairs, 1, queues.Queue{Capacity: math.Inf(1), Timing: queues.CutThrough}), tail(14), math.Pow(0.25, 15)},
		// One on-off flow has P(content > x) = load × exp(−(μ/(peak − 1) − λ)x).
		{"one flow", port(t, plan.Fluid, sources.OnOff{MeanOn: 1, MeanOff: 4, Peak: 2}, 1, unlimited), tail(30), 0.4 * math.Exp(-0.75*30)},
	} {
		for _, twist := range []bool{true, false} {
			e, err := newEstimator(t.Context(), c.plan, 1, c.target, twist)
			if err != nil {
				t.Fatal(c.name, err)
			}
			got, relative := estimate(t, e, 0.04)
			if math.Abs(math.Log(got/c.want)) > 4*relative || (e.Method() == "splitting") == twist || e.Warnings() != nil {
				t.Errorf("%s by %s: %g ± %.2g of it, want %g; warnings %q", c.name, e.Method(), got, relative, c.want, e.Warnings())
			}
		}
	}
}

// A loss that takes one huge batch has no levels on its way, and the twist that suits a long climb overshoots it.
func TestOneRareSlot(t *testing.T) {
	const copies, probability, room = 400, 0.1, 90
	want, term := 0.0, math.Pow(1-probability, copies)
	for k := 1; k <= copies; k++ {
		term *= float64(copies-k+1) / float64(k) * probability / (1 - probability)
		want += term * float64(max(k-room, 0)) / (copies * probability)
	}
	e, err := New(t.Context(), port(t, plan.Slotted, sources.Bernoulli{Load: probability}, copies, queues.Queue{Capacity: room, Rate: room}), 1, totalLoss)
	if err != nil {
		t.Fatal(err)
	}
	if got, relative := estimate(t, e, 0.04); math.Abs(math.Log(got/want)) > 4*relative {
		t.Errorf("%s gives %g ± %.2g of it, want %g", e.Method(), got, relative, want)
	}
}

func TestDecayOfOneFlow(t *testing.T) {
	for _, slow := range []float64{1e-6, 1, 1e9} {
		n, err := newNetwork(port(t, plan.Fluid, sources.OnOff{MeanOn: slow, MeanOff: 4 * slow, Peak: 2}, 1, queues.Queue{Capacity: 1}), totalLoss)
		if err != nil {
			t.Fatal(err)
		}
		if theta, _ := n.decay(func() bool { return false }); math.Abs(theta*slow/0.75-1) > 1e-6 {
			t.Errorf("on periods of %g: θ = %g, want %g", slow, theta, 0.75/slow)
		}
	}
}

func TestSamplesDependOnSeedAndNumberAlone(t *testing.T) {
	p := port(t, plan.Slotted, sources.Poisson{Load: 0.3}, 1, queues.Queue{Capacity: 8})
	for _, twist := range []bool{true, false} {
		sample := func(seed uint64, order ...int) (num float64) {
			e, err := newEstimator(t.Context(), p, seed, totalLoss, twist)
			for _, i := range order {
				if err == nil {
					num, _, err = e.Sample(t.Context(), i)
				}
			}
			if err != nil {
				t.Fatal(err)
			}
			return num
		}
		if alone := sample(1, 5); alone != sample(1, 9, 2, 5) || alone == sample(2, 5) || alone == sample(1, 6) {
			t.Errorf("twist = %v: sample 5 depends on those before it, or not on its seed and number", twist)
		}
	}
}

func TestRefusalsSayWhy(t *testing.T) {
	pareto := sources.OnOff{MeanOn: 1, MeanOff: 4, Peak: 2, OnLaw: sources.Law{Kind: sources.Pareto, Shape: 3}}
	alternating := sources.MMGBP{Transition: [][]float64{{0, 1}, {1, 0}}, Batches: []map[int]float64{{0: 1}, {1: 0.5, 2: 0.5}}}
	for reason, p := range map[string]*plan.Plan{
		"not Markovian":        port(t, plan.Fluid, pareto, 1, queues.Queue{Capacity: 50}),
		"no random traffic":    port(t, plan.Fluid, sources.CBR{Rate: 1.5}, 1, queues.Queue{Capacity: 50}),
		"it is impossible":     port(t, plan.Slotted, sources.Bernoulli{Load: 0.5}, 1, queues.Queue{Capacity: 5}),
		"too small to compute": port(t, plan.Slotted, sources.Poisson{Load: 0.5}, 1, queues.Queue{Capacity: 1000}),
		"may be impossible":    port(t, plan.Slotted, alternating, 1, queues.Queue{Capacity: 5}),
	} {
		if _, err := New(t.Context(), p, 1, totalLoss); !errors.Is(err, errors.ErrUnsupported) || !strings.Contains(err.Error(), reason) {
			t.Errorf("got %v, want a refusal with %q", err, reason)
		}
	}
}

func TestEndedContext(t *testing.T) {
	p := port(t, plan.Slotted, sources.Poisson{Load: 0.3}, 1, queues.Queue{Capacity: 8})
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for _, twist := range []bool{true, false} {
		if _, err := newEstimator(ended, p, 1, totalLoss, twist); !errors.Is(err, context.Canceled) {
			t.Errorf("tuning returned %v", err)
		}
		e, err := newEstimator(t.Context(), p, 1, totalLoss, twist)
		if err != nil {
			t.Fatal(err)
		}
		if _, _, err := e.Sample(ended, 0); !errors.Is(err, context.Canceled) {
			t.Errorf("a sample returned %v", err)
		}
	}
}

// Each diagnostic must fire when the estimator is spoilt in the way that it looks for.
func TestDiagnostics(t *testing.T) {
	p, err := plan.Build(plan.Slotted, []string{"high", "low"},
		[]sources.Source{{Name: "a", Process: sources.Poisson{Load: 0.6}, Class: []sources.Shares{{"high": 0.5, "low": 0.5}}}},
		[]queues.Queue{{Name: "port", Capacity: 6, PushOut: policies.LIFD{}}}, plan.Measure{})
	if err != nil {
		t.Fatal(err)
	}
	for warning, spoil := range map[string]func(*estimator, *splitting){
		"too far off":    func(e *estimator, _ *splitting) { e.pilot.den *= 30 },
		"did not settle": func(_ *estimator, s *splitting) { s.settled = false },
		"never saw": func(_ *estimator, s *splitting) {
			for b := range s.regions {
				s.regions[b].known = s.regions[b].home
			}
		},
	} {
		e, err := newEstimator(t.Context(), p, 1, engine.Target{Metric: plan.Loss}, true)
		if err != nil {
			t.Fatal(err)
		}
		spoil(e, e.method.(*splitting))
		if estimate(t, e, 0.2); len(e.Warnings()) != 1 || !strings.Contains(e.Warnings()[0], warning) {
			t.Errorf("got warnings %q, want one with %q", e.Warnings(), warning)
		}
	}
	var uneven scores
	for i := range 1000 {
		uneven.add(1e-200 * math.Pow(0.5, float64(i%100)) * math.Pow(0.1, float64(i/100)))
	}
	if new(twisting).doubts(&uneven) == nil {
		t.Errorf("no doubt about %g effective hits in %g", uneven.effective(), uneven.hits)
	}
}
