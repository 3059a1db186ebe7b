package traffic

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
)

// MatchMMBP returns the two-state Markov-modulated Bernoulli process that has the load,
// the lag-1 covariance and the long-run variance of a stream of single cells, and a
// cell in every slot of its first state. This closes the match of Fonseca's section
// 4.3.1, whose printed conditions leave one of the four parameters free.
//
// If there is no such process, feasible is false, and the result keeps the load and comes
// as near as it can to the long-run variance first and the lag-1 covariance second.
func MatchMMBP(m arrivals.Moments) (p *Process, feasible bool) {
	const rounding = 1e-9
	if m.Load <= 0 || m.Load >= 1 || math.Abs(m.Lag1)+math.Abs(m.Lags) <= rounding*m.Variance {
		return bernoulli(m.Load), true
	}
	// The covariance at lag t is v·γᵗ, so Lags = Lag1/(1 − γ).
	best := nearestMMBP(m, 1-m.Lag1/m.Lags)
	feasible = best.misfit <= rounding*(math.Abs(m.Lag1)+math.Abs(m.Lags))
	if !feasible {
		try := func(gamma float64) {
			if other := nearestMMBP(m, gamma); other.misfit < best.misfit {
				best = other
			}
		}
		try(m.Lags / (m.Lags + m.Variance)) // silent in its second state
		for percent := -99; percent <= 99; percent++ {
			try(float64(percent) / 100)
		}
	}
	if best.first == 0 {
		return bernoulli(m.Load), feasible
	}
	leave, enter := (1-best.first)*(1-best.gamma), best.first*(1-best.gamma)
	leave, enter = min(leave, 1), min(enter, 1)
	rate := (m.Load - best.first) / (1 - best.first)
	return withStationary([]*mat.Dense{
		mat.NewDense(2, 2, []float64{0, 0, (1 - rate) * enter, (1 - rate) * (1 - enter)}),
		mat.NewDense(2, 2, []float64{1 - leave, leave, rate * enter, rate * (1 - enter)}),
	}, []float64{best.first, 1 - best.first}, 0), feasible
}

// mmbp is a two-state process of a known load, by its second eigenvalue and the probability of its first state.
type mmbp struct{ gamma, first, misfit float64 }

// nearestMMBP returns the process with the given eigenvalue whose covariances add up most nearly to m's.
func nearestMMBP(m arrivals.Moments, gamma float64) mmbp {
	// The probabilities of leaving the states, (1 − first)·(1 − γ) and first·(1 − γ), are at most 1.
	least, most := max(1-1/(1-gamma), 0), min(1/(1-gamma), m.Load)
	if !(gamma < 1 && least <= most) {
		return mmbp{misfit: math.Inf(1)}
	}
	fit, idle := mmbp{gamma: gamma}, 1-m.Load
	if gamma != 0 {
		v := max(m.Lags*(1-gamma)/gamma, 0) // it is idle²·first/(1 − first)
		fit.first = min(max(v/(v+idle*idle), least), most)
	}
	lag1 := gamma * idle * idle * fit.first / (1 - fit.first)
	fit.misfit = math.Abs(lag1/(1-gamma)-m.Lags) + 1e-3*math.Abs(lag1-m.Lag1)
	return fit
}
