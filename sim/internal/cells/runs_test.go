package cells

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

// TestLossRunsFollowTheOrderOfArrival settles cells in any order, and then counts the runs afresh.
func TestLossRunsFollowTheOrderOfArrival(t *testing.T) {
	const classes, mostHeld = 3, 20
	type cell struct {
		class, tag int32
		lost       bool
	}
	p := &plan.Plan{ClassNames: make([]string, classes), Queues: make([]plan.Queue, 1)}
	p.Measure.LossBurstTail = []int{0, 1, 2, 3, 4, 5}
	random, runs := rand.New(rand.NewPCG(3, 4)), newLossRuns(p)
	runs.reset()
	var all, held []*cell
	got := engine.NewTally(p).Queues[0]
	for range 5000 {
		c := &cell{class: random.Int32N(classes)}
		c.tag = runs.arrive(c.class)
		all, held = append(all, c), append(held, c)
		for len(held) > random.IntN(mostHeld) {
			i := random.IntN(len(held))
			c = held[i]
			held = slices.Delete(held, i, i+1)
			c.lost = random.IntN(2) == 0
			runs.settle(c.tag, c.class, c.lost, got)
		}
	}
	for order := range int32(classes + 1) {
		want, length := make([]float64, len(p.Measure.LossBurstTail)), 0
		for _, c := range all {
			switch {
			case order != c.class && order != classes:
			case !c.lost:
				length = 0
			case length < len(want):
				want[length]++
				length++
			}
		}
		if !slices.Equal(got[order].LongRuns, want) || got[order].LossRuns != want[0] {
			t.Errorf("order %d: counted %v runs, %v by length; want %v", order, got[order].LossRuns, got[order].LongRuns, want)
		}
	}
	if len(runs.links) > mostHeld {
		t.Errorf("%d links for at most %d cells", len(runs.links), mostHeld)
	}
}
