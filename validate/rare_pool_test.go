package validate

import (
	"fmt"
	"math"
	"testing"
)

const portLoss = "queue.port.all.loss"

// poissonSwitch has a product form.
func poissonSwitch(load float64, port, pool string) string {
	return fmt.Sprintf(`time = "continuous"
		source.a = { kind = "poisson", load = %g }
		queue.port = { count = 32, pool = "chip", service_law = "exponential"%s }
		pool.chip = { %s }`, load, port, pool)
}

// burstyPorts is small enough for the joint chain.
func burstyPorts(time, pool string) string {
	if time == "slotted" {
		return `source.a = { kind = "on-off", count = 2, mean_on = 2, mean_off = 14 }
			queue.port = { count = 3, pool = "chip" }
			pool.chip = { ` + pool + ` }`
	}
	return `time = "continuous"
		source.a = { kind = "on-off", mean_on = 1, mean_off = 5, peak = 1.5 }
		queue.port = { count = 3, pool = "chip", service_law = "exponential" }
		pool.chip = { ` + pool + ` }`
}

var (
	rareProductForm = rareCase{"32 Poisson ports", portLoss, byTwisting, "product-form", poissonSwitch(0.7, "", "capacity = 208")}
	rareThreshold   = rareCase{"3 ports, threshold", portLoss, byTwisting, "station-chain", burstyPorts("slotted", "capacity = 22, alpha = 1")}
	rarePushOut     = rareCase{"3 ports, push-out", portLoss, byTwisting, "station-chain", burstyPorts("continuous", `capacity = 32, push_out = "longest"`)}
)

func TestRareInPools(t *testing.T) {
	agreeWithSolvers(t, 0.15, []rareCase{rareProductForm, rarePushOut})
}

// Ports that never fill their pool are 32 separate queues.
func TestRareOnDecoupledPorts(t *testing.T) {
	const source = `source.a = { kind = "switched-poisson", load = 0.5, c = 0.9, alpha = 0.7 }` + "\n"
	alone := rareCase{name: "one port", row: portLoss, scenario: source + "queue.port.capacity = 45"}
	_, exact := alone.solved(t, 0.15)
	// The threshold is alpha × the free room, which stays between 44.4 and 44.5.
	pooled := rareCase{name: "32 ports", row: portLoss, scenario: source + `queue.port = { count = 32, pool = "chip" }
		pool.chip = { capacity = 1000000, alpha = 4.45e-5 }`}
	row := pooled.simulated(t, pooled.model(t, 0.15), 1)
	t.Logf("%.4g ± %.2g, exactly %.4g", row.Value, row.StdError, exact)
	if math.Abs(row.Value-exact) > 4*row.StdError || row.Flag != "" || row.Method != byTwisting {
		t.Errorf("got %g ± %g by %s with flag %q, want %g", row.Value, row.StdError, row.Method, row.Flag, exact)
	}
}
