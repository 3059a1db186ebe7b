//go:build long

package validate

import "testing"

func TestRareInMorePools(t *testing.T) {
	t.Parallel()
	const twoKinds = `time = "continuous"
		source.a = { kind = "poisson", load = 0.5, to = "port" }
		source.b = { kind = "poisson", load = 0.7, to = "busy" }
		queue.port = { count = 24, pool = "chip", service_law = "exponential" }
		queue.busy = { count = 8, pool = "chip", service_law = "exponential" }
		pool.chip.capacity = 130`
	withTail := poissonSwitch(0.7, "", "capacity = 220") + "\nmeasure.tail = [190]"
	agreeWithSolvers(t, 0.08, []rareCase{
		rareThreshold,
		{"light load", portLoss, byTwisting, "product-form", poissonSwitch(0.3, "", "capacity = 54")},
		{"both limits", portLoss, byTwisting, "product-form", poissonSwitch(0.7, ", capacity = 60, reserved = 2", "capacity = 165")},
		{"two kinds of port", portLoss, byTwisting, "product-form", twoKinds},
		{"the pool of two kinds", "pool.chip.all.loss", byTwisting, "product-form", twoKinds},
		{"the pool's tail", "pool.chip.all.tail(190)", byTwisting, "product-form", withTail},
		{"slotted push-out", portLoss, byTwisting, "station-chain", burstyPorts("slotted", `capacity = 16, push_out = "longest"`)},
		{"continuous threshold", portLoss, byTwisting, "station-chain", burstyPorts("continuous", "capacity = 38, alpha = 4")},
	})
}
