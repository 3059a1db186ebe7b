//go:build long

package main

import (
	"math"
	"testing"
)

func TestSizeAllowsForASeldomSurge(t *testing.T) {
	const high = `classes = ["high", "low"]
		source.a = { kind = "on-off", mean_on = 30, mean_off = 1e9, class = "high" }
		source.b = { kind = "poisson", load = 0.3, class = "high" }
		queue.q = { capacity = 25, push_out = "fifd" }
		run.precision = 0.2
		`
	size := func(scenario string) float64 {
		args := []string{"size", "-", "--vary", "queue.q.capacity", "--target", "queue.q.high.loss<=1e-9", "--from", "18"}
		return *results(t, scenario, args...).Answers[0].Value
	}
	// Low cells can only add to the high class's loss, and a solver sizes the buffer without them. In a fluid
	// model a surge overflows K places after 3.3·K slots alone, and after 2.2·K beside them: a ratio of 1.5.
	alone, shared := size(high), size(high+`source.c = { kind = "poisson", load = 0.5, class = "low" }`)
	if shared < alone || shared > 1.8*alone {
		t.Errorf("the capacity is %g, and %g for the high class alone", shared, alone)
	}
}

// The tail of M/D/1 falls as C·exp(−θw), with load·(exp(θ) − 1) = θ and C = (1 − load) / (load·exp(θ) − 1).
func TestSizeReachesARareDelay(t *testing.T) {
	// The first queue passes the cells straight on, and keeps the solvers away from the second.
	answer := results(t, `time = "continuous"
		source.a = { kind = "poisson", load = 0.2 }
		queue.p = { rate = 1e6, next = "q" }
		queue.q = {}
		run.precision = 0.2`, "size", "-", "--vary", "source.a.load", "--target", "queue.q.delay_tail(15)<=1e-9").Answers[0]
	load, theta := *answer.Value, 10.0
	for range 1000 {
		theta = math.Log1p(theta / load)
	}
	if tail := (1 - load) / (load*math.Exp(theta) - 1) * math.Exp(-14*theta); tail > 1e-9 || tail < 0.5e-9 {
		t.Errorf("%s, where the tail is %g", answer.Text, tail)
	}
}
