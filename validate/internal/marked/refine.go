package marked

import (
	"context"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/markov"
)

// FirstCut is the chance below which a step's outcomes are dropped in a first solution.
const FirstCut = 1e-26

// Refinement solves a model with ever rarer outcomes of a step included, until
// those left out can no longer matter.
//
// An outcome of chance p changes a rate by about p times the cells that it holds
// or displaces, so a cut far below the least figure is safe. Failing that, so is
// a cut that changed nothing when it was made smaller by many orders.
type Refinement struct {
	// Solve answers at a cut, and says whether anything was dropped.
	Solve   func(cut float64) (r *Result, wasCut bool, err error)
	Cost    func(cut float64) Cost
	Present []bool
	Tails   Tails
}

// Run returns the last result. If a small enough cut costs too much, its Floor says what is left in doubt.
func (f Refinement) Run(ctx context.Context) (*Result, error) {
	const margin, settled, seconds, bytes = 1e-15, 1e-10, 10, 5e8
	first := f.Cost(FirstCut)
	affordable := func(cut float64) bool {
		c := f.Cost(cut)
		return c.Seconds <= max(seconds, 2*first.Seconds) && c.Bytes <= max(bytes, 1.5*first.Bytes)
	}
	var before []float64
	for cut := FirstCut; ; {
		r, wasCut, err := f.Solve(cut)
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return nil, err
		}
		figures := r.Figures(f.Present, f.Tails)
		same := before != nil
		for n, v := range figures {
			// A zero may be for want of a batch that was dropped.
			same = same && v > 0 && math.Abs(v-before[n]) <= settled*v
		}
		wanted := margin * slices.Min(figures)
		if !wasCut || cut <= max(wanted, markov.Negligible) || same {
			return r, nil
		}
		next := max(wanted/100, markov.Negligible)
		if wanted > 0 || !affordable(next) {
			next = max(next, cut*cut)
		}
		if !affordable(next) {
			r.Floor = max(r.Floor, cut/margin)
			return r, nil
		}
		before, cut = figures, next
	}
}
