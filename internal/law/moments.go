package law

import (
	"math"

	"github.com/burstq/burstq/internal/dist"
)

// Moment returns E[Xⁿ], which may be +Inf.
func (l *Law) Moment(n int) float64 {
	order := float64(n)
	standard := 1.0 // the moment at a Scale of 1
	switch l.Kind {
	case Deterministic:
	case Exponential, Erlang, Gamma:
		for k := range n {
			standard *= l.Shape + float64(k)
		}
	case Pareto:
		if l.Shape <= order {
			return math.Inf(1)
		}
		standard = l.Shape / (l.Shape - order)
	case Lognormal:
		standard = math.Exp(order * order * l.Shape * l.Shape / 2)
	case Weibull:
		standard = math.Gamma(1 + order/l.Shape)
	case Uniform: // E[(1 + sU)ⁿ] for U uniform on ±1, whose odd moments are 0
		for k := 2.0; k <= order; k += 2 {
			standard += dist.Choose(order, k) * math.Pow(l.Shape, k) / (k + 1)
		}
	case Hyperexponential:
		return math.Gamma(order+1) * l.mix(func(mean float64) float64 { return math.Pow(mean, order) })
	case Table:
		return l.mix(func(value float64) float64 { return math.Pow(value, order) })
	case PhaseType:
		return l.phases.moment(n)
	}
	return standard * math.Pow(l.Scale, order)
}

// mix returns the mean of a function of the values.
func (l *Law) mix(f func(value float64) float64) (sum float64) {
	for i, value := range l.Values {
		sum += l.Weights[i] * f(value)
	}
	return sum
}

// SCV returns the squared coefficient of variation, which may be +Inf.
func (l *Law) SCV() float64 { return max(l.Moment(2)/(l.Mean*l.Mean)-1, 0) }

// Above returns P(X > x). It keeps its digits when it is small.
func (l *Law) Above(x float64) float64 {
	if x <= 0 {
		return 1
	}
	z := x / l.Scale
	switch l.Kind {
	case Deterministic:
		return step(l.Mean, x)
	case Exponential:
		return math.Exp(-z)
	case Erlang, Gamma:
		_, above := dist.Erlang(l.Shape, z)
		return above
	case Pareto:
		return min(math.Pow(z, -l.Shape), 1)
	case Lognormal:
		return math.Erfc(math.Log(z)/(l.Shape*math.Sqrt2)) / 2
	case Weibull:
		return math.Exp(-math.Pow(z, l.Shape))
	case Uniform:
		return min(max((1+l.Shape-z)/(2*l.Shape), 0), 1)
	case Hyperexponential:
		return l.mix(func(mean float64) float64 { return math.Exp(-x / mean) })
	case Table:
		return l.mix(func(value float64) float64 { return step(value, x) })
	}
	return l.phases.above(x)
}

// step returns 1 if a value is above x, and else 0.
func step(value, x float64) float64 {
	if value > x {
		return 1
	}
	return 0
}

// Range returns the least and the greatest value. The latter may be +Inf.
func (l *Law) Range() (least, most float64) {
	switch l.Kind {
	case Deterministic:
		return l.Mean, l.Mean
	case Table:
		return l.Values[0], l.Values[len(l.Values)-1]
	case Uniform:
		return l.Mean * (1 - l.Shape), l.Mean * (1 + l.Shape)
	case Pareto:
		return l.Scale, math.Inf(1)
	}
	return 0, math.Inf(1)
}

// HeavyTailed reports whether the tail falls more slowly than any exponential.
func (l *Law) HeavyTailed() bool {
	return l.Kind == Pareto || l.Kind == Lognormal || l.Kind == Weibull && l.Shape < 1
}
