//go:build long

package rare

import (
	"math"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sources"
)

func TestPoolsAgreeWithPlainSimulationWidely(t *testing.T) {
	agreesOnRandomPools(t, 2, 18, 10_000, 0.025)
}

// The losses are from 3e-4 to 2e-5, which leaves the plain runs a standard error of 6% to 13%.
func TestSwitchAgreesWithPlainSimulation(t *testing.T) {
	onOff := sources.OnOff{MeanOn: 2, MeanOff: 4, Peak: 2}
	for _, c := range []struct {
		name   string
		time   plan.Time
		pool   queues.Pool
		length float64
	}{
		{"slots, threshold", plan.Slotted, queues.Pool{Capacity: 108, Alpha: alpha(1)}, 40_000},
		{"slots, push-out", plan.Slotted, queues.Pool{Capacity: 90, PushOut: policies.Longest}, 20_000},
		{"cells, threshold", plan.Continuous, queues.Pool{Capacity: 275, Alpha: alpha(1)}, 25_000},
		{"cells, push-out", plan.Continuous, queues.Pool{Capacity: 235, PushOut: policies.Longest}, 20_000},
		{"bytes, threshold", plan.Continuous, queues.Pool{Capacity: 480, BySize: true, Alpha: alpha(0.25)}, 20_000},
		{"bytes, push-out", plan.Continuous, queues.Pool{Capacity: 290, BySize: true, PushOut: policies.Longest}, 20_000},
	} {
		t.Run(c.name, func(t *testing.T) {
			m := poolModel{time: c.time, sources: feeding(onOff, 1), pool: c.pool}
			m.port = queues.Queue{Count: 32, BySize: c.pool.BySize}
			target := totalLoss
			if c.time == plan.Slotted {
				m.sources = feeding(sources.OnOff{MeanOn: 3, MeanOff: 6}, 2)
			}
			if c.pool.BySize {
				m.sources[0].Size = sources.Size{Values: []float64{0.25, 1.75}}
				target = engine.Target{Class: plan.All, Metric: plan.ByteLoss}
			}
			p := m.build(t, 1)
			agreesInPool(t, reversed(t, p, target), p, target, c.length, 0.03)
		})
	}
}

// The two directions of time share no likelihood ratio, so each checks the other at a loss of about 1e-9.
func TestSingleQueueAgreesWithForwardTwist(t *testing.T) {
	source := sources.Source{Name: "a", Process: sources.OnOff{MeanOn: 8, MeanOff: 12, Peak: 2}}
	source.Size = sources.Size{Values: []float64{0.25, 1.75}}
	q := queues.Queue{Name: "port", Capacity: 500, BySize: true}
	p, err := plan.Build(plan.Continuous, nil, []sources.Source{source}, []queues.Queue{q}, plan.Measure{})
	if err != nil {
		t.Fatal(err)
	}
	target := engine.Target{Class: plan.All, Metric: plan.ByteLoss}
	forward, err := newEstimator(t.Context(), p, 1, target, true)
	if err != nil {
		t.Fatal(err)
	}
	want, wantError := estimate(t, forward, 0.07)
	got, gotError := estimate(t, reversed(t, p, target), 0.03)
	if math.Abs(math.Log(got/want)) > 4*math.Hypot(gotError, wantError) {
		t.Errorf("backward gives %g ± %.2g of it, and forward %g ± %.2g", got, gotError, want, wantError)
	}
}
