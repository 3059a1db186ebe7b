package traffic

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/validate/internal/arrivals"
	"github.com/burstq/burstq/validate/internal/band"
	"github.com/burstq/burstq/validate/internal/dense"
)

// Moments holds the second-order statistics of the counts of cells in slots.
type Moments struct {
	Load     float64
	Variance float64 // of one slot
	Lag1     float64 // the covariance of neighbouring slots
	Lags     float64 // the sum of the covariances at lags 1, 2, ...
}

// LongRun returns the limit of Var(cells in t slots) / t: the load times the index of dispersion.
func (m Moments) LongRun() float64 { return max(m.Variance+2*m.Lags, 0) }

// Memory returns the slots over which covariances last, as γ/(1 − γ) for those that fall like γᵗ.
func (m Moments) Memory() float64 {
	if m.Lag1 <= 0 || m.Lags <= m.Lag1 {
		return 0
	}
	return m.Lags/m.Lag1 - 1
}

// Moments returns the statistics of p.
func (p *Process) Moments() (Moments, error) {
	future, err := p.future(0)
	if err != nil {
		return Moments{}, err
	}
	m, after := Moments{Load: p.Load()}, p.afterCells()
	batches := p.batches()
	for i, rate := range p.rates() {
		for k, chance := range batches.Row(i) {
			m.Variance += p.Law[i] * chance * (float64(k) - m.Load) * (float64(k) - m.Load)
		}
		m.Lag1 += after[i] * (rate - m.Load)
	}
	m.Lags = floats.Dot(after, future)
	return m, nil
}

// afterCells returns π·Σ k·Dk, the cells a slot by the phase that follows them.
func (p *Process) afterCells() []float64 {
	after := make([]float64, p.Phases())
	for k, dk := range p.D {
		for i, chance := range p.Law {
			floats.AddScaled(after, float64(k)*chance, dk.RawRowView(i))
		}
	}
	return after
}

// future returns, for each phase, the cells that are yet to come beyond the mean,
// Σ (1 − forget)ᵗ·(E[cells in slot t | phase] − load).
func (p *Process) future(forget float64) ([]float64, error) {
	n := p.Phases()
	moves, exit := dense.Of(arrivals.Sum(p.D)), slices.Repeat([]float64{forget}, n)
	floats.Scale(1-forget, moves.Data)
	if forget == 0 {
		// The sum up to the next visit to any one phase differs from the whole by a constant.
		home := floats.MaxIdx(p.Law)
		clear(moves.Row(home))
		exit[home] = 1
	}
	visits, err := band.BlockVisits(moves, exit)
	if err != nil { // only the join of periodic processes has phases that never lead home
		return nil, arrivals.ErrPeriodic
	}
	excess := p.rates()
	floats.AddConst(-p.Load(), excess)
	if forget == 0 {
		excess[floats.MaxIdx(p.Law)] = 0
	}
	future := times(visits.Mat(), excess)
	floats.AddConst(-floats.Dot(p.Law, future), future)
	return future, nil
}

// times returns a·v.
func times(a mat.Matrix, v []float64) []float64 {
	var product mat.VecDense
	product.MulVec(a, mat.NewVecDense(len(v), v))
	return product.RawVector().Data
}

// outlook returns the futures by which phases are told apart: the whole, the next
// thirty slots or so, and the next three.
func (p *Process) outlook() ([][]float64, error) {
	var futures [][]float64
	for _, forget := range []float64{0, 1.0 / 30, 1.0 / 3} {
		future, err := p.future(forget)
		if err != nil {
			return nil, err
		}
		futures = append(futures, future)
	}
	return futures, nil
}
