package classical

import (
	"context"
	"math"

	"github.com/burstq/burstq/internal/plan"
)

// Overflow is the likeliest way for the content to exceed a level: over the time that needs the least
// unlikely traffic, by Chernoff's bound.
type Overflow struct {
	Time     float64
	Tilt     float64 // the s at which the bound is tightest
	Exponent float64 // minus the logarithm of the bound; +Inf if that is too small to find
	Variance float64 // of the traffic of that time, under the tilt
	cells    bool
}

// steepness is the rate at which the probabilities fall beyond the level. For whole cells it is Bahadur and
// Rao's lattice form.
func (o Overflow) steepness() float64 {
	if o.cells {
		return -math.Expm1(-o.Tilt)
	}
	return o.Tilt
}

// Probability returns Chernoff's bound with the factor of Bahadur and Rao (1960), where that lowers it.
func (o Overflow) Probability() float64 {
	return math.Exp(-o.Exponent) / max(o.steepness()*math.Sqrt(2*math.Pi*max(o.Variance, 0)), 1)
}

// Lost returns the mean excess over the level, per unit time. A buffer of that size loses at least this excess.
func (o Overflow) Lost() float64 {
	if math.IsInf(o.Exponent, 1) {
		return 0
	}
	return o.Probability() / o.steepness() / o.Time
}

// OverflowSeconds estimates a call of Overflow.
func (x *Traffic) OverflowSeconds() float64 { return 250 * x.cumulantSeconds() }

// Overflow returns the minimum over t of the maximum over s of s·(level + rate·t) − log E[exp(s·A(t))].
// The load must be below the rate. If ctx ends, it returns at once with a result that means nothing.
func (x *Traffic) Overflow(ctx context.Context, b Buffer, content float64) Overflow {
	level := b.Level(content)
	at := func(t float64) Overflow {
		if b.Step > 0 { // the walk peaks just before a service
			t = b.Step * max(math.Round(t/b.Step), 1)
		}
		return x.chernoff(ctx, level+b.Rate*t, t)
	}
	// Cells and bursts each make a valley, so times are doubled until well past both.
	horizon := 8 * (b.Step + x.Mixing + max(level, 0)/(b.Rate-x.Load))
	first := b.Step
	if first == 0 {
		first = max(1e-7*x.Mixing, 1e-3*level/b.Rate)
	}
	best := at(first)
	for t := 2 * first; t < 1e6*horizon; t *= 2 {
		if o := at(t); o.Exponent < best.Exponent {
			best = o
		} else if t > horizon && !math.IsInf(best.Exponent, 1) {
			break
		}
	}
	// Each round looks to both sides of the best time, and then halves the logarithm of its reach.
	for reach := math.Sqrt2; reach > 1.001 && !math.IsInf(best.Exponent, 1); reach = math.Sqrt(reach) {
		centre := best.Time
		for _, t := range []float64{max(centre/reach, first), centre * reach} {
			if o := at(t); o.Exponent < best.Exponent {
				best = o
			}
		}
	}
	return best
}

// chernoff returns the tightest bound on the probability of at least an amount of traffic in a time t.
func (x *Traffic) chernoff(ctx context.Context, amount, t float64) Overflow {
	const beyond = 700 // the exponent at which a probability underflows
	o := Overflow{Time: t, cells: x.Time != plan.Fluid}
	if ctx.Err() != nil {
		return o
	}
	c := x.Cumulants(0, t)
	if amount <= c.Mean {
		return o
	}
	// Newton's method on tilted mean = amount. The mean of cells grows exponentially, so the
	// tilt starts small and at most doubles until it has overshot; then it keeps within its bracket.
	low, high := 0.0, math.Inf(1)
	s := (amount - c.Mean) / max(c.Variance, 1e-12*amount*amount)
	if x.Time == plan.Continuous {
		s = min(s, 1/x.largestBatch())
	} else if o.cells {
		s = min(s, 1)
	}
	for range 200 {
		c = x.Cumulants(s, t)
		o.Tilt, o.Exponent, o.Variance = s, s*amount-c.Log, c.Variance
		if o.Exponent > beyond || ctx.Err() != nil {
			break
		}
		gap := amount - c.Mean
		// The second test ends the search where the amount is the very most that can come.
		if gap*gap <= 1e-12*c.Variance || math.Abs(gap) <= 1e-12*amount || high-low <= 1e-12*s {
			return o
		}
		if gap > 0 {
			low = s
		} else {
			high = s
		}
		next := s + gap/c.Variance
		if top := min(high, 2*s); !(next > low && next < top) {
			next = min((low+high)/2, top)
		}
		s = next
	}
	o.Exponent = math.Inf(1)
	return o
}

func (x *Traffic) largestBatch() float64 {
	largest := 1
	for _, g := range x.Groups {
		largest = max(largest, len(g.D)-1)
	}
	return float64(largest)
}
