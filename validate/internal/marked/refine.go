package marked

import (
	"context"
	"math"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/validate/internal/cost"
)

// FirstCut is the probability below which a step's outcomes are dropped in a first solution.
const FirstCut = 1e-18

// Refinement solves a model with ever rarer outcomes of a step included, until
// those left out can no longer matter.
//
// An outcome of probability p changes a rate by about p times the cells that it holds
// or displaces, so a cut far below the least figure is safe. Failing that, so is
// a cut that changed nothing when it was made smaller by many orders. A figure
// of 0 may be for want of a batch that was dropped, unless those that were kept
// can fill the buffer by themselves.
type Refinement struct {
	Solve   func(cut float64) (*Result, Cut, error)
	Room    int // of the buffer
	Cost    func(cut float64) cost.Estimate
	Present []bool
	Tails   Tails
}

// Run returns the last result. If a small enough cut costs too much, its Floor says what is left in doubt.
func (f Refinement) Run(ctx context.Context) (*Result, error) {
	const margin, settled, seconds, bytes = 3e-14, 1e-10, 30, 1e9
	first := f.Cost(FirstCut)
	affordable := func(cut float64) bool {
		c := f.Cost(cut)
		return c.Seconds <= max(seconds, 5*first.Seconds) && c.Bytes <= min(max(bytes, 3*first.Bytes), limits.SolverBytes)
	}
	var before []float64
	for cut := FirstCut; ; {
		r, dropped, err := f.Solve(cut)
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return nil, err
		}
		figures := r.Figures(f.Present, f.Tails)
		least, same := 1.0, before != nil
		for n, v := range figures {
			if v > 0 || dropped.Kept <= f.Room || r.Floor > 0 {
				least, same = min(least, v), same && v > 0 && math.Abs(v-before[n]) <= settled*v
			}
		}
		if !dropped.Any || cut <= max(margin*least, dist.Negligible) || same {
			return r, nil
		}
		next := max(margin*least/10, cut*cut, dist.Negligible)
		if least == 0 && r.Floor > 0 && affordable(dist.Negligible) { // it has underflowed, and will at every cut between
			next = dist.Negligible
		}
		if !affordable(next) {
			r.Floor = max(r.Floor, cut/margin)
			return r, nil
		}
		before, cut = figures, next
	}
}
