package arrivals

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/linalg"
)

// Outlook says what the phase of a process tells of its future.
type Outlook struct {
	// Excess holds, for each phase, the traffic that is yet to come beyond the mean.
	Excess []float64
	// Mixing is Kemeny's constant: the sum of the relaxation times of the phases.
	Mixing float64
}

// OutlookOf solves Poisson's equation for a transition matrix or generator, whose diagonal is not read.
// rates is the traffic in each phase. If forget is above 0, the future fades at that rate.
func OutlookOf(moves *mat.Dense, stationary, rates []float64, forget float64) (Outlook, error) {
	n := len(rates)
	excess, exit := slices.Clone(rates), slices.Repeat([]float64{forget}, n)
	floats.AddConst(-floats.Dot(stationary, rates), excess)
	// The sum up to the next visit to any one phase differs from the whole by a constant.
	home := floats.MaxIdx(stationary)
	if forget == 0 {
		moves = mat.DenseCopyOf(moves)
		clear(moves.RawRowView(home))
		exit[home], excess[home] = 1, 0
	}
	visits, err := linalg.BlockFundamental(linalg.BlockOf(moves), exit)
	if err != nil { // only the join of periodic processes has phases that never lead home
		return Outlook{}, ErrPeriodic
	}
	o := Outlook{Excess: make([]float64, n)}
	for i, p := range stationary {
		row := visits.Row(i)
		o.Excess[i] = floats.Dot(row, excess)
		if i != home {
			row[home] = 0
			o.Mixing += row[i] - p*floats.Sum(row)
		}
	}
	floats.AddConst(-floats.Dot(stationary, o.Excess), o.Excess)
	return o, nil
}

// Moments holds the second-order statistics of the counts of cells in slots. In
// continuous time they are those of very short slots, per unit time.
type Moments struct {
	Load     float64
	Variance float64 // of one slot
	Lag1     float64 // the covariance of neighbouring slots
	Lags     float64 // the sum of the covariances at lags 1, 2, ...
	Mixing   float64 // see [Outlook]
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

// MomentsOf returns the statistics of a process. Covariances fade at the rate forget, which may be 0.
func MomentsOf(d []*mat.Dense, stationary []float64, continuous bool, forget float64) (Moments, error) {
	rates := Rates(d)
	outlook, err := OutlookOf(Sum(d), stationary, rates, forget)
	if err != nil {
		return Moments{}, err
	}
	m := Moments{Load: floats.Dot(stationary, rates), Mixing: outlook.Mixing}
	centre := m.Load
	if continuous {
		centre = 0
	}
	after := AfterCells(d, stationary)
	for k, dk := range d {
		for i, p := range stationary {
			m.Variance += p * floats.Sum(dk.RawRowView(i)) * (float64(k) - centre) * (float64(k) - centre)
		}
	}
	for i, rate := range rates {
		m.Lag1 += after[i] * (rate - m.Load)
	}
	m.Lags = floats.Dot(after, outlook.Excess)
	return m, nil
}

// Variance returns the variance per unit time of the cells of the mix over about a horizon, which may be +Inf.
func (x Mix) Variance(horizon float64) float64 {
	sum := 0.0
	for _, g := range x.Groups {
		stationary, _, _ := Load(g.D) // the groups have been checked
		m, _ := MomentsOf(g.D, stationary, x.Continuous, 2/max(horizon, 1))
		sum += float64(g.Count) * m.LongRun()
	}
	return sum
}

// AfterCells returns π·Σ k·Dk: the cells per unit time, by the phase that follows them.
func AfterCells(d []*mat.Dense, stationary []float64) []float64 {
	after := make([]float64, len(stationary))
	for k, dk := range d {
		floats.AddScaled(after, float64(k), linalg.Times(stationary, dk))
	}
	return after
}
