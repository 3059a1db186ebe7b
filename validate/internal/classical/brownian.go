package classical

import "math"

// Brownian is a Brownian motion that is reflected at 0 and at Top (Harrison, 1985, chapter 5).
// In the long run its density is proportional to exp(−θx), with θ = −2·Drift/Variance.
type Brownian struct {
	Drift, Variance float64 // per unit time; Variance is above 0
	Top             float64 // above 0; +Inf needs a Drift below 0
}

func (b Brownian) theta() float64 { return -2 * b.Drift / b.Variance }

// mass returns the integral of exp(−|θ|x) from 0 to width.
func (b Brownian) mass(width float64) float64 {
	theta := math.Abs(b.theta())
	if theta == 0 {
		return width
	}
	return -math.Expm1(-theta*width) / theta
}

// Tail returns the probability of being above x.
func (b Brownian) Tail(x float64) float64 {
	x = min(max(x, 0), b.Top)
	// A density that rises is measured from the top, so that nothing overflows.
	return math.Exp(-max(b.theta(), 0)*x) * b.mass(b.Top-x) / b.mass(b.Top)
}

// Mean returns the mean height.
func (b Brownian) Mean() float64 {
	theta := b.theta()
	switch tilt := theta * b.Top; {
	case math.IsInf(b.Top, 1):
		return 1 / theta
	case math.Abs(tilt) < 1e-4: // the two terms below would cancel
		return b.Top * (0.5 - tilt/12)
	default:
		return 1/theta - b.Top/math.Expm1(tilt)
	}
}

// Overflow returns what the top takes away in unit time: half the variance times the density there.
func (b Brownian) Overflow() float64 {
	return b.Variance / 2 * math.Exp(-max(b.theta(), 0)*b.Top) / b.mass(b.Top)
}
