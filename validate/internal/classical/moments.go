package classical

import (
	"context"
	"errors"
	"math"

	"github.com/burstq/burstq/internal/plan"
)

// MomentMatch is a source with the mean and the long-run variance of some traffic, and with its
// variance and third moment over one time (Heffes and Lucantoni, 1986).
type MomentMatch struct {
	TwoState
	Time float64
	// Partial says that the third moment would need a negative rate. The nearest that can be had stands in.
	Partial bool
}

// poissonSlack is the relative difference within which a variance is that of Poisson cells.
const poissonSlack = 1e-9

// noise returns the variance per unit time that the two-state source has at a constant rate.
func (x *Traffic) noise() float64 {
	if x.Time == plan.Fluid {
		return 0
	}
	return x.Load
}

// CheckMoments says why no switching of rates gives the long-run variance, if none does.
func (x *Traffic) CheckMoments() error {
	if x.Variance < x.noise()*(1-poissonSlack) {
		return errors.New("the arrivals are smoother than a Poisson process, and no MMPP is")
	}
	return nil
}

// MomentSeconds estimates MatchMoments.
func (x *Traffic) MomentSeconds() float64 { return bisections * x.cumulantSeconds() }

// MatchMoments returns the match of traffic that passes CheckMoments. The paper leaves its time open. Here it
// is that at which the variance, beyond a Poisson process's, is halfway to its limit; but at least step.
func (x *Traffic) MatchMoments(ctx context.Context, step float64) (MomentMatch, error) {
	excess := x.Variance - x.noise()
	if excess <= poissonSlack*x.Variance {
		const anyRate = 0.5 // both states are alike
		return MomentMatch{TwoState: TwoState{x.Load, x.Load, anyRate, anyRate}, Time: step}, nil
	}
	slotted := x.Time == plan.Slotted
	whole := func(t float64) float64 {
		if slotted {
			return math.Floor(t)
		}
		return t
	}
	risen := func(t float64) float64 { return (x.Cumulants(0, t).Variance/t - x.noise()) / excess }
	// The excess can be a small difference of large terms, and then it rises long after the states have mixed.
	longest := 100 * (x.Mixing + step) * (x.Variance / excess)
	early := func(t float64) bool { return ctx.Err() == nil && risen(whole(t)) < 0.5 }
	t := whole(bisect(max(step, 1e-12*x.Mixing), longest, early))
	if err := ctx.Err(); err != nil {
		return MomentMatch{}, err
	}

	// The variance at t fixes how fast the two states forget, and then the long run fixes how far apart they are.
	share := risen(t)
	fastest := 1.0
	if !slotted {
		fastest = 1e3 / t
	}
	reached := func(speed float64) float64 {
		sums := sumsOf(speed, t, slotted)
		return sums.pairs / (t * sums.longRun)
	}
	if !(share > 0 && share <= reached(fastest)+poissonSlack) {
		return MomentMatch{}, errors.New("the variance of the arrivals does not grow with time as that of an MMPP does")
	}
	speed := bisect(1e-3/t, fastest, func(speed float64) bool { return reached(speed) < share })
	sums := sumsOf(speed, t, slotted)
	variance := excess / sums.longRun

	// Poisson cells whose mean Λ is itself random have the third cumulant E[Λ] + 3·Var(Λ) + κ₃(Λ).
	third := x.Cumulants(0, t).Third
	if x.Time != plan.Fluid {
		third -= x.Load*t + 3*variance*sums.pairs
	}
	skewness := third / sums.triples / math.Pow(variance, 1.5)

	// Two values at mean + σ·r and mean − σ/r have the skewness r − 1/r.
	sigma, r := math.Sqrt(variance), math.Exp(math.Asinh(skewness/2))
	least := sigma / x.Load
	match := MomentMatch{Time: t, Partial: r < least*(1-1e-6)}
	r = max(r, least)
	match.Low, match.High = max(x.Load-sigma/r, 0), x.Load+sigma*r
	match.Up, match.Down = speed/(1+r*r), speed/(1+1/(r*r))
	return match, nil
}

// sums holds what turns the central moments of a two-state rate into those of its total over a time. Both the
// second and the third moment of the rates at several instants fade with the distance from the first to the last.
type sums struct {
	pairs, triples float64 // that fading, summed over all pairs and all triples of instants
	longRun        float64 // the limit of pairs / time
}

// sumsOf returns the sums over a time t, for two states whose Up and Down add up to speed.
func sumsOf(speed, t float64, slotted bool) sums {
	if !slotted {
		gone := -math.Expm1(-speed * t)
		return sums{
			pairs:   2 * (speed*t - gone) / (speed * speed),
			triples: 6 * (speed*t*(2-gone) - 2*gone) / (speed * speed * speed),
			longRun: 2 / speed,
		}
	}
	kept := 1 - speed // from one slot to the next
	gone := -math.Expm1(t * math.Log1p(-speed))
	longRun := (1 + kept) / speed
	return sums{
		pairs:   t*longRun - 2*kept*gone/(speed*speed),
		triples: t + 6*kept*(speed*t*(2-gone)-(1+kept)*gone)/(speed*speed*speed),
		longRun: longRun,
	}
}
