package matrix

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/validate/internal/arrivals"
	"github.com/burstq/burstq/validate/internal/band"
	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/wording"
)

// kernel gives the cells that are added to a content: by empty if it is 0, else by busy.
type kernel struct{ empty, busy series }

func (k kernel) at(level int) series {
	if level == 0 {
		return k.empty
	}
	return k.busy
}

// apply adds the cells to a joint law of content and phase, m entries a level,
// and returns the law with the content cut at top.
func (k kernel) apply(ctx context.Context, law []float64, top int) ([]float64, error) {
	m := k.busy.phases()
	out := make([]float64, (top+1)*m)
	for state, p := range law {
		if state%1024 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		addAbove(out, k.at(state/m).RawRowView(state%m), m, state/m, p)
	}
	return out, nil
}

// walk is the content just after service, Y′ = max(Y + cells − rate, 0), with its phase.
type walk struct {
	kernel
	rate int
}

// solveUpTo returns the long-run law of the walk when it is cut at top.
func (w walk) solveUpTo(ctx context.Context, top int) (band.Law, error) {
	m := w.busy.phases()
	up := max(w.empty.terms()-1-w.rate, w.busy.terms()-1-w.rate, 0)
	_, bytes := band.Cost(float64(top+1), float64(m), float64(w.rate), float64(up))
	if err := fits(float64(m), float64(top+1), bytes); err != nil {
		return band.Law{}, err
	}
	return band.Chain{
		Levels: top + 1, Phases: m, Down: w.rate, Up: up,
		Fill: func(level, phase int, row band.Row) {
			lowest := max(level-w.rate, 0)
			addClamped(row.From(lowest), w.at(level).RawRowView(phase), m, level-w.rate-lowest, 1)
		},
	}.Solve(ctx)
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
	m, reach := w.busy.phases(), w.busy.terms()-1-w.rate
	if reach < 1 {
		return true
	}
	logZ := math.Log(1e-15/arrivals.CutFloor) / float64(reach)
	rows, diagonal := make([]float64, m), make([]float64, m)
	for k := range w.busy.terms() {
		weight := math.Exp(logZ * float64(k-w.rate))
		for i := range m {
			row := w.busy.RawRowView(i)[k*m:][:m]
			rows[i] += weight * floats.Sum(row)
			diagonal[i] += weight * row[i]
		}
	}
	return max(slices.Min(rows), slices.Max(diagonal)) < 1
}
