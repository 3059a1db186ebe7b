//go:build long

package slotted

import (
	"math"
	"testing"
)

func TestTunedPathsMatchThePlainOneOnManyRandomModels(t *testing.T) { randomPathsAgree(t, 3000, 2) }

func TestTunedPathsMatchThePlainOneWhenTheyGiveUp(t *testing.T) {
	// Lines too long for 32 lanes together.
	samePaths(t, w2().with(func(m *model) { m.queues[0].Capacity, m.queues[0].StartContent = math.Inf(1), 150_000 }), job(32, 0, 2000))
	// Levels too many for 32 lanes together.
	samePaths(t, w1().with(func(m *model) {
		m.queues[0].Capacity, m.queues[0].StartContent, m.measure.QueuesOnly, m.measure.Moment = math.Inf(1), 150_000, true, []int{2}
	}), job(3, 0, 2000))
}
