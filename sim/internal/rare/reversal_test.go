package rare

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sources"
)

// poolModel is some copies of a port in a pool.
type poolModel struct {
	time    plan.Time
	classes []string
	sources []sources.Source
	port    queues.Queue
	pool    queues.Pool
}

func (m *poolModel) build(t testing.TB, tail float64) *plan.Plan {
	t.Helper()
	m.port.Name, m.port.Pool, m.pool.Name = "port", "chip", "chip"
	if m.port.Capacity == 0 {
		m.port.Capacity = math.Inf(1)
	}
	for i := range m.sources {
		m.sources[i].Name = string(rune('a' + i))
	}
	p, err := plan.Build(m.time, m.classes, m.sources, []queues.Queue{m.port}, plan.Measure{Tail: []float64{tail}}, m.pool)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func feeding(process sources.Process, copies int) []sources.Source {
	return []sources.Source{{Process: process, Count: copies}}
}

func alpha(value float64) map[string]float64 { return map[string]float64{plan.AllName: value} }

// cyclic goes round its three states one way only, so it differs from its reverse.
var cyclic = sources.MMPP{Generator: [][]float64{{-0.5, 0.5, 0}, {0, -0.5, 0.5}, {0.25, 0, -0.25}}, Rates: []float64{0.4, 1.8, 0}}

// reversed returns the estimator of a target, which must be by reversal.
func reversed(t testing.TB, p *plan.Plan, target engine.Target) *poolEstimator {
	t.Helper()
	e, err := New(t.Context(), p, 1, target)
	found, ok := e.(*poolEstimator)
	if err != nil || !ok {
		t.Fatalf("got a %T and the error %v, want a reversal", e, err)
	}
	return found
}

// agreesInPool holds reversal to the ordinary engine, within four standard errors of their difference.
func agreesInPool(t *testing.T, e *poolEstimator, p *plan.Plan, target engine.Target, length, limit float64) {
	t.Helper()
	got, relative := estimate(t, e, limit)
	plain := plainly(t, p, target, length)
	if plain.StdError(plain.N) > 0.2*plain.Value() { // too few episodes to judge by
		plain = plainly(t, p, target, 8*length)
	}
	want, wantError := plain.Value(), plain.StdError(plain.N)
	t.Logf("%.4g ± %.1f%%, plainly %.4g ± %.1f%%", got, 100*relative, want, 100*wantError/want)
	// A plain run that has met few episodes underrates its own error.
	wantError *= math.Sqrt(max(got/want, 1))
	if !(math.Abs(got-want) < 4*math.Hypot(got*relative, wantError)) || e.Warnings() != nil {
		t.Errorf("got %g ± %.2g and plainly %g ± %.2g; warnings %q", got, got*relative, want, wantError, e.Warnings())
	}
}

// randomPool returns a few ports with room in proportion to a scale, and a target.
func randomPool(t *testing.T, seed int, scale float64) (*plan.Plan, engine.Target) {
	r := rand.New(rand.NewPCG(uint64(seed), 2))
	m := poolModel{time: plan.Time(seed % 2), classes: []string{"high", "low"}}
	m.port = queues.Queue{Count: 4, Reserved: oneOf(r, 0.0, 0, 2), Rate: oneOf(r, 1.0, 1, 2)}
	m.port.Service = oneOf(r, policies.FIFO, policies.Priority)
	for range 2 {
		s := sources.Source{Class: []sources.Shares{{"high": 0.4, "low": 0.6}}, FirstCell: oneOf(r, "", "high")}
		s.Process, s.Count = randomProcess(r, m.time, 0.3*m.port.Rate)
		m.sources = append(m.sources, s)
	}
	target := engine.Target{Class: oneOf(r, plan.All, plan.All, 1), Metric: plan.Loss, X: math.Round(scale / 2)}
	if m.time == plan.Continuous && r.IntN(3) > 0 {
		m.sources[0].Size = sources.Size{Values: []float64{0.5, 1.5}}
		m.port.Service, m.port.ServiceLaw = policies.FIFO, randomLaws[r.IntN(3)]
		m.port.BySize = r.IntN(2) == 0
		m.pool.BySize = m.port.BySize
		target.Metric = oneOf(r, plan.Loss, plan.ByteLoss)
	}
	m.pool.Capacity = math.Round(scale)
	switch seed / 2 % 4 {
	case 0:
		m.pool.PushOut = policies.Longest
	case 1:
		m.pool.Capacity, m.pool.Alpha = math.Round(1.4*scale), alpha(1)
		m.classes, target.Class = nil, plan.All
		for i := range m.sources {
			m.sources[i].Class, m.sources[i].FirstCell = nil, ""
		}
	case 2:
		m.port.Capacity = math.Round(0.6 * scale)
	case 3:
		target.Metric, target.Class = plan.Tail, plan.All
	}
	return m.build(t, target.X), target
}

// agreesOnRandomPools gives each model about the least room at which reversal takes it. Plain
// simulation is then precise, and the past that reversal leaves out matters most.
func agreesOnRandomPools(t *testing.T, from, to int, length, limit float64) {
	left := 0
	for seed := from; seed < to; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			for scale := 20.0; scale < 200; scale *= 1.25 {
				p, target := randomPool(t, seed, scale)
				var shared Shared
				if e := shared.inPool(t.Context(), p, 1, target); e != nil {
					agreesInPool(t, e, p, target, length, limit)
					return
				}
			}
			left++
		})
	}
	if 4*left > to-from {
		t.Errorf("reversal leaves %d of %d models to splitting", left, to-from)
	}
}

func TestPoolsAgreeWithPlainSimulation(t *testing.T) { agreesOnRandomPools(t, 0, 2, 4000, 0.05) }

// The weights of a port's histories must have a mean of 1, and give the mean of Pollaczek and Khinchine.
func TestHistoriesAreUnbiased(t *testing.T) {
	const load, draws = 0.6, 40_000
	m := poolModel{time: plan.Continuous, sources: feeding(sources.Poisson{Load: load}, 1), port: queues.Queue{Count: 4}}
	m.sources[0].Size = sources.Size{Values: []float64{0.5, 1.5}}
	m.pool.Capacity = 40
	r := reversed(t, m.build(t, 1), totalLoss).samples.reversal
	tracer := r.newSampler(t.Context(), stream.Named(1, "test").Replication(0)).tracers[0]
	var h history
	var weights, backlog float64
	for range draws {
		tracer.draw(&h, &r.ways[0].aims[0], r.depth)
		weights += math.Exp(-h.logRatio) / draws
		backlog += math.Exp(-h.logRatio) * h.backlog / draws
	}
	want := load + load*load*1.25/(2*(1-load))
	if math.Abs(weights-1) > 0.03 || math.Abs(backlog/want-1) > 0.03 {
		t.Errorf("the mean weight is %g and the mean backlog %g, want 1 and %g within 3%%", weights, backlog, want)
	}
}

// Starting the stations from the unlimited ports' state must lose just what running them from the start does.
func TestSkippingChangesNoLoss(t *testing.T) {
	for _, time := range []plan.Time{plan.Slotted, plan.Continuous} {
		m := poolModel{time: time, sources: feeding(cyclic, 2), port: queues.Queue{Count: 6, Rate: 2}}
		m.pool = queues.Pool{Capacity: 70, Alpha: alpha(2)}
		if time == plan.Slotted { // where the random order of a slot would decide who loses in the pool
			m.port.Capacity, m.pool.Capacity = 20, 1000
		}
		r := reversed(t, m.build(t, 1), totalLoss).samples.reversal
		lost := 0.0
		for i := range 30 {
			run := func(skips bool) []amounts {
				s := r.newSampler(t.Context(), r.streams.Replication(i))
				s.fill(&r.ways[0])
				s.choose(&r.ways[0], 100)
				s.extend()
				from := float64(s.episode.first) * s.tick
				if skips {
					from = s.safeUntil()
				}
				s.replay(from)
				return s.episode.rewards
			}
			skipped, whole := run(true), run(false)
			if !slices.Equal(skipped, whole) {
				t.Fatalf("%s, draw %d: the ticks lose %v, and without the skip %v", time, i, skipped, whole)
			}
			for _, reward := range whole {
				lost += reward[inPackets]
			}
		}
		if lost == 0 {
			t.Errorf("%s: nothing was lost", time)
		}
	}
}

func bytePool(t *testing.T) *plan.Plan {
	m := poolModel{time: plan.Continuous, sources: feeding(cyclic, 1), port: queues.Queue{Count: 4, BySize: true}}
	m.sources[0].Size = sources.Size{Values: []float64{0.5, 1.5}}
	m.pool = queues.Pool{Capacity: 80, BySize: true, PushOut: policies.Longest}
	return m.build(t, 1)
}

func TestSharingChangesNoSample(t *testing.T) {
	p, byteLoss := bytePool(t), engine.Target{Class: plan.All, Metric: plan.ByteLoss}
	var shared Shared
	sample := func(s *Shared, seed uint64, target engine.Target, order ...int) (value float64) {
		e, err := s.New(t.Context(), p, seed, target)
		for _, i := range order {
			if err == nil {
				value, _, err = e.Sample(t.Context(), i)
			}
		}
		if err != nil {
			t.Fatal(err)
		}
		return value * e.Scale()
	}
	packets, bytes := sample(&shared, 1, totalLoss, 9, 2, 5), sample(&shared, 1, byteLoss, 5)
	if bytes != sample(new(Shared), 1, byteLoss, 5) || bytes == packets || bytes == sample(new(Shared), 2, byteLoss, 5) {
		t.Error("sample 5 depends on those before it, or not on its seed and unit")
	}
}

func TestReversalEndsWithItsContext(t *testing.T) {
	p := bytePool(t)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := New(ended, p, 1, totalLoss); !errors.Is(err, context.Canceled) {
		t.Errorf("tuning returned %v", err)
	}
	if _, err := reversed(t, p, totalLoss).samples.reversal.sample(ended, 0); !errors.Is(err, context.Canceled) {
		t.Errorf("a sample returned %v", err)
	}
}

func TestReversalLeavesTheRestToSplitting(t *testing.T) {
	for name, change := range map[string]func(*poolModel){
		"overload":      func(m *poolModel) { m.port.Rate = 0.5 },
		"a common loss": func(m *poolModel) { m.pool.Capacity = 6 },
		"two servers":   func(m *poolModel) { m.port.Servers = 2 },
		"scatter":       func(m *poolModel) { m.sources[0].Scatter = sources.ScatterPackets },
		"slow sources":  func(m *poolModel) { m.sources = feeding(sources.OnOff{MeanOn: 30, MeanOff: 240, Peak: 0.1}, 20) },
	} {
		m := poolModel{time: plan.Continuous, sources: feeding(cyclic, 1), port: queues.Queue{Count: 4}}
		m.pool.Capacity = 60
		change(&m)
		if newReversal(t.Context(), m.build(t, 1), 1, totalLoss) != nil {
			t.Errorf("%s: reversal takes it", name)
		}
	}
}

func TestReversalDiagnostics(t *testing.T) {
	p := bytePool(t)
	for warning, spoil := range map[string]func(*poolEstimator){
		"too far off":     func(e *poolEstimator) { e.pilot().den *= 30 },
		"far more uneven": func(e *poolEstimator) { e.all.squares *= 1e4 },
		"a long tail":     func(e *poolEstimator) { e.samples.reversal.rough = true },
	} {
		e := reversed(t, p, totalLoss)
		if _, _, err := e.Sample(t.Context(), 0); err != nil {
			t.Fatal(err)
		}
		spoil(e)
		if got := e.Warnings(); len(got) != 1 || !strings.Contains(got[0], warning) {
			t.Errorf("got warnings %q, want one with %q", got, warning)
		}
	}
}
