package fluid

import (
	"math"
	"math/cmplx"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/phasetype"
	"github.com/burstq/burstq/sources"
)

// onLaw is the distribution of an on period A.
type onLaw struct {
	sources.Law
	mean float64
}

func (l onLaw) branches() []phasetype.Branch { return phasetype.Branches(l.Law, l.mean) }

// phases returns the number of exponential phases, or 0 if the distribution is not made of them.
func (l onLaw) phases() int { return phasetype.Count(l.branches()) }

// least returns the shortest Pareto period.
func (l onLaw) least() float64 { return l.mean * (l.Shape - 1) / l.Shape }

// moment returns E[Aⁿ], which may be +Inf.
func (l onLaw) moment(n int) (sum float64) {
	switch order := float64(n); {
	case l.Kind == sources.Deterministic:
		return math.Pow(l.mean, order)
	case l.Kind == sources.Pareto && order >= l.Shape:
		return math.Inf(1)
	case l.Kind == sources.Pareto:
		return math.Pow(l.least(), order) * l.Shape / (l.Shape - order)
	}
	for _, b := range l.branches() {
		term := b.Weight
		for k := range n {
			term *= float64(b.Phases+k) / b.Rate
		}
		sum += term
	}
	return sum
}

// survival returns P(A > t) and its integral from 0 to t.
func (l onLaw) survival(t float64) (beyond, integral float64) {
	switch {
	case l.Kind == sources.Deterministic && t >= l.mean:
		return 0, l.mean
	case l.Kind == sources.Pareto && t > l.least():
		beyond = math.Pow(l.least()/t, l.Shape)
		return beyond, l.mean - t*beyond/(l.Shape-1)
	case l.phases() == 0:
		return 1, t
	}
	for _, b := range l.branches() {
		k := float64(b.Phases)
		_, tail := dist.Erlang(k, b.Rate*t)
		over, _ := dist.Erlang(k+1, b.Rate*t)
		beyond += b.Weight * tail
		integral += b.Weight * (t*tail + k/b.Rate*over)
	}
	return beyond, integral
}

// converges reports whether E[exp(−uA)] is finite for a real u.
func (l onLaw) converges(u float64) bool {
	for _, b := range l.branches() {
		if u <= -b.Rate {
			return false
		}
	}
	return u >= 0 || l.Kind != sources.Pareto
}

// tailTransform returns the Laplace transform of P(A > t), which is (1 − E[exp(−uA)])/u.
// Unlike that quotient, it keeps its digits as u nears 0.
func (l onLaw) tailTransform(u complex128) (sum complex128) {
	switch {
	case u == 0:
		return complex(l.mean, 0)
	case l.Kind == sources.Deterministic:
		return -expm1(-u*complex(l.mean, 0)) / u
	case l.Kind == sources.Pareto:
		least := complex(l.least(), 0)
		return -expm1(-u*least)/u + least*exponentialIntegral(l.Shape, u*least)
	}
	for _, b := range l.branches() {
		rate := complex(b.Rate, 0)
		if b.Phases == 1 {
			sum += complex(b.Weight, 0) / (rate + u)
		} else {
			sum -= complex(b.Weight, 0) * expm1(complex(-float64(b.Phases), 0)*log1p(u/rate)) / u
		}
	}
	return sum
}

func expm1(z complex128) complex128 {
	sin, cos := math.Sincos(imag(z) / 2)
	grown := math.Exp(real(z))
	return complex(math.Expm1(real(z))-2*sin*sin*grown, 2*sin*cos*grown)
}

func log1p(z complex128) complex128 {
	x, y := real(z), imag(z)
	if cmplx.Abs(z) > 0.5 {
		return cmplx.Log(1 + z)
	}
	return complex(math.Log1p(x*(2+x)+y*y)/2, math.Atan2(y, 1+x))
}

// exponentialIntegral returns E_p(z), the integral of exp(−zt)·t^−p over t > 1, for p > 1 and Re z ≥ 0.
func exponentialIntegral(p float64, z complex128) complex128 {
	if cmplx.Abs(z) > 1 || p > 30 {
		// Lentz's evaluation of the continued fraction.
		b := z + complex(p, 0)
		c, d := complex(1e300, 0), 1/b
		value := d
		for i := 1.0; i < 1000; i++ {
			a := complex(-i*(p-1+i), 0)
			b += 2
			c, d = b+a/c, 1/(a*d+b)
			value *= c * d
			if cmplx.Abs(c*d-1) < 4e-16 {
				break
			}
		}
		return value * cmplx.Exp(-z)
	}
	// The power series has poles that cancel near a whole p. Instead, the trapezoidal rule in
	// log(t − 1), along a ray turned halfway to where the exponential does not oscillate.
	const step = 0.125
	ray := cmplx.Rect(1, -cmplx.Phase(z)/2)
	var sum complex128
	for v, end := -40.0, math.Log(60/cmplx.Abs(z)); v < end; v += step {
		t := complex(math.Exp(v), 0) * ray
		sum += t * cmplx.Exp(-z*t-complex(p, 0)*cmplx.Log(1+t))
	}
	return sum * step * cmplx.Exp(-z)
}
