//go:build long

package rare

import (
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
