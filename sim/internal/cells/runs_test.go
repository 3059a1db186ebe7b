package cells

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// TestLossRunsFollowTheOrderOfArrival settles cells in any order, and then counts the runs afresh.
func TestLossRunsFollowTheOrderOfArrival(t *testing.T) {
	const classes, mostHeld = 3, 20
	type cell struct {
		class, tag int32
		lost       bool
	}
	random, runs := rand.New(rand.NewPCG(3, 4)), newLossRuns(classes)
	runs.reset()
	var all, held []*cell
	var got, want [classes + 1]float64
	for range 5000 {
		c := &cell{class: random.Int32N(classes)}
		c.tag = runs.arrive(c.class)
		all, held = append(all, c), append(held, c)
		for len(held) > random.IntN(mostHeld) {
			i := random.IntN(len(held))
			c = held[i]
			held = slices.Delete(held, i, i+1)
			c.lost = random.IntN(2) == 0
			ofClass, ofAll := runs.settle(c.tag, c.class, c.lost)
			got[c.class] += ofClass
			got[classes] += ofAll
		}
	}
	var losing [classes + 1]bool
	for _, c := range all {
		for _, order := range []int32{c.class, classes} {
			if c.lost && !losing[order] {
				want[order]++
			}
			losing[order] = c.lost
		}
	}
	if got != want {
		t.Errorf("counted %v runs, want %v", got, want)
	}
	if len(runs.links) > mostHeld {
		t.Errorf("%d links for at most %d cells", len(runs.links), mostHeld)
	}
}
