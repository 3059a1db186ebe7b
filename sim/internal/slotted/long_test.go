//go:build long

package slotted

import (
	"math"
	"testing"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sources"
)

func TestTunedPathsMatchThePlainOneOnManyRandomModels(t *testing.T) { randomPathsAgree(t, 3000, 2) }

func TestSplitsMatchThePlainPathOnManyRandomModels(t *testing.T) { randomSplitsAgree(t, 1500, 4) }

func TestTunedPathsMatchThePlainOneWhenTheyGiveUp(t *testing.T) {
	// Low cells that wait too long for their slots to fit in 16 bits.
	samePaths(t, w2().with(func(m *model) {
		m.sources[0].Process, m.sources[0].Class = bursty(2), []sources.Shares{{"high": 0.7, "low": 0.3}}
		m.queues[0].Service, m.queues[0].PushOut, m.queues[0].Capacity = policies.Priority, nil, 1000
	}), job(2, 0, 80_000))
	// Lines too long for 32 lanes together.
	samePaths(t, w2().with(func(m *model) { m.queues[0].Capacity, m.queues[0].StartContent = math.Inf(1), 150_000 }), job(32, 0, 2000))
	// Levels too many for 32 lanes together.
	samePaths(t, w1().with(func(m *model) {
		m.queues[0].Capacity, m.queues[0].StartContent, m.measure.QueuesOnly, m.measure.Moment = math.Inf(1), 150_000, true, []int{2}
	}), job(3, 0, 2000))
}
