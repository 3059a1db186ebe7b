package matrix

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"

	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/wording"
)

// kernel gives the cells that are added to a content: by empty if it is 0, else by busy.
type kernel struct{ empty, busy arrivals.Series }

func (k kernel) at(level int) arrivals.Series {
	if level == 0 {
		return k.empty
	}
	return k.busy
}

// apply adds the cells to a joint distribution of content and phase, m entries a level,
// and returns the distribution with the content cut at top.
func (k kernel) apply(ctx context.Context, law []float64, top int) ([]float64, error) {
	m := k.busy.Phases()
	out := make([]float64, (top+1)*m)
	for state, p := range law {
		if state%1024 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		arrivals.AddAbove(out, k.at(state/m).RawRowView(state%m), m, state/m, p)
	}
	return out, nil
}

// walk is the content just after service, Y′ = max(Y + cells − rate, 0), with its phase.
type walk struct {
	kernel
	rate int
}

// solveUpTo returns the stationary distribution of the walk when it is cut at top.
func (w walk) solveUpTo(ctx context.Context, top int) (linalg.Distribution, error) {
	chain := arrivals.Lindley{Empty: w.empty, Busy: w.busy, Rate: w.rate}
	m, levels := float64(w.busy.Phases()), float64(top+1)
	_, bytes := linalg.BandedCost(levels, m, float64(w.rate), float64(chain.Rise()))
	if err := fits(m, levels, bytes); err != nil {
		return linalg.Distribution{}, err
	}
	return chain.Solve(ctx, top)
}

// fits refuses a chain that would not fit in memory.
func fits(phases, levels, bytes float64) error {
	return cost.Estimate{Bytes: bytes, Size: wording.Chain(phases, levels)}.Fits("use a smaller capacity or fewer phases")
}

// cutMatters reports whether the batches beyond the last term, which were dropped
// as negligible, might decide the far tail. That tail falls as z⁻ⁿ, where z > 1 gives
// Σ Ak·zᵏ the spectral radius z^rate, and it weighs a batch of k cells by z^(k−rate).
// So they do not matter if z is below the z₀ that lifts them to 1e-35, which is so
// if a diagonal entry, or every row sum, is above z₀^rate at z₀.
func (w walk) cutMatters() bool {
	m, reach := w.busy.Phases(), w.busy.Terms()-1-w.rate
	if reach < 1 {
		return true
	}
	logZ := math.Log(1e-15/arrivals.CutFloor) / float64(reach)
	rows, diagonal := make([]float64, m), make([]float64, m)
	for k := range w.busy.Terms() {
		weight := math.Exp(logZ * float64(k-w.rate))
		for i := range m {
			row := w.busy.RawRowView(i)[k*m:][:m]
			rows[i] += weight * floats.Sum(row)
			diagonal[i] += weight * row[i]
		}
	}
	return max(slices.Min(rows), slices.Max(diagonal)) < 1
}
