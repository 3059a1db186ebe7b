package classical

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
)

// Cumulants holds log E[exp(s·A)] for the traffic A of some time, and its first three derivatives
// in s. At s = 0 these are the mean, the variance and the third central moment of A.
type Cumulants struct{ Log, Mean, Variance, Third float64 }

// Cumulants returns those of the traffic in a time t of the long run. In slotted time t is whole, and at least 1.
//
// With the tilted matrix M(s) = Σ exp(sk)·Dk, one copy has E[exp(s·A)] = π·M(s)ᵗ·1, or π·exp(M(s)t)·1 in
// continuous time. Carrying M(s + ε) as a series in ε gives the derivatives without taking differences.
func (x *Traffic) Cumulants(s, t float64) Cumulants {
	var sum Cumulants
	for i := range x.Groups {
		g := &x.Groups[i]
		var whole expansion
		if x.Time == plan.Slotted {
			whole = g.tiltedSlot(s).power(t)
		} else {
			whole = exponential(g.tiltedGenerator(s), t)
		}
		var c [orders]float64 // c[n]·n!/c[0] is the nth moment under the tilt
		for n := range whole.Terms() {
			c[n] = floats.Sum(linalg.Times(g.Stationary, whole.Term(n)))
		}
		first, second, third := c[1]/c[0], 2*c[2]/c[0], 6*c[3]/c[0]
		copies := float64(g.Count)
		sum.Log += copies * (whole.logScale + math.Log(c[0]))
		sum.Mean += copies * first
		sum.Variance += copies * (second - first*first)
		sum.Third += copies * (third - 3*first*second + 2*first*first*first)
	}
	return sum
}

// cumulantSeconds estimates a call of Cumulants.
func (x *Traffic) cumulantSeconds() float64 {
	const products = 30
	seconds := 0.0
	for _, g := range x.Groups {
		m := float64(len(g.Rates))
		seconds += products*(1.5e-6+m*m*(1e-7+5e-9*m)) + float64(len(g.D))*(2e-7+2e-8*m*m)
	}
	return seconds
}

// orders counts the powers of ε that are kept, from ε⁰.
const orders = 4

// expansion is exp(logScale) times a series in ε of nonnegative matrices.
type expansion struct {
	arrivals.Series
	logScale float64
}

// cutProduct returns the product of two series in ε, without the powers that are not kept.
func cutProduct(a, b arrivals.Series) arrivals.Series {
	product := a.Convolve(b, orders)
	return product.Span(0, min(product.Terms(), orders))
}

// times returns a product, scaled so that no power of it overflows.
func (a expansion) times(b expansion) expansion {
	product := cutProduct(a.Series, b.Series)
	largest := max(mat.Max(product.Term(0)), linalg.Underflow)
	product.Scale(1/largest, product.Dense)
	return expansion{product, a.logScale + b.logScale + math.Log(largest)}
}

// power raises to a whole n ≥ 1, by squaring.
func (a expansion) power(n float64) expansion {
	if n < 2 {
		return a
	}
	half := a.power(math.Floor(n / 2))
	whole := half.times(half)
	if math.Mod(n, 2) == 1 {
		whole = whole.times(a)
	}
	return whole
}

// addBatches adds exp(logWeight + kε)·Dk to a series.
func addBatches(to arrivals.Series, dk *mat.Dense, k int, logWeight float64) {
	m := to.Phases()
	linalg.Each(dk, func(i, j int, v float64) {
		term := math.Exp(logWeight + math.Log(v))
		for n := range orders {
			to.RawRowView(i)[n*m+j] += term
			term *= float64(k) / float64(n+1)
		}
	})
}

// tiltedSlot returns M(s + ε) in slotted time.
func (g *Group) tiltedSlot(s float64) expansion {
	slot := expansion{arrivals.NewSeries(orders, len(g.Rates)), math.Inf(-1)}
	for k, dk := range g.D {
		slot.logScale = max(slot.logScale, s*float64(k)+math.Log(mat.Max(dk)))
	}
	for k, dk := range g.D {
		addBatches(slot.Series, dk, k, s*float64(k)-slot.logScale)
	}
	return slot
}

// tiltedGenerator returns M(s + ε) in continuous time. For fluid it is the generator plus (s + ε)·diag(rates).
func (g *Group) tiltedGenerator(s float64) arrivals.Series {
	m := len(g.Rates)
	tilted := arrivals.NewSeries(orders, m)
	if g.D == nil {
		for i, rate := range g.Rates {
			tilted.Set(i, i, s*rate)
			tilted.Set(i, m+i, rate)
		}
	}
	for k := 1; k < len(g.D); k++ {
		addBatches(tilted, g.D[k], k, s*float64(k))
	}
	// The generator already counts the moves that bring cells, so they add only exp(sk) − 1.
	constant := tilted.Term(0)
	for k := 1; k < len(g.D); k++ {
		constant.Sub(constant, g.D[k])
	}
	constant.Add(constant, g.Generator)
	return tilted
}

// exponential returns exp(b·t), and spoils b. Only the diagonal of b's first term may be negative.
// Shifting that leaves a Taylor series of positive terms, which is summed for a short step and then squared.
func exponential(b arrivals.Series, t float64) expansion {
	const taylorTerms = 18
	m := b.Phases()
	shift, norm := math.Inf(1), 0.0
	for i := range m {
		shift = min(shift, b.At(i, i))
	}
	for i := range m {
		b.Set(i, i, b.At(i, i)-shift)
		norm = max(norm, floats.Sum(b.RawRowView(i)[:m]))
	}
	_, doublings := math.Frexp(norm * t)
	doublings = max(doublings, 0)
	step := math.Ldexp(t, -doublings)
	b.Scale(step, b.Dense)
	sum := arrivals.UnitSeries(m)
	for n := taylorTerms; n > 0; n-- { // Horner's rule
		sum = cutProduct(b, sum)
		sum.Scale(1/float64(n), sum.Dense)
		for i := range m {
			sum.Set(i, i, sum.At(i, i)+1)
		}
	}
	return expansion{sum, shift * step}.power(math.Ldexp(1, doublings))
}
