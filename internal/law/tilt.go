package law

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Exceeded returns the x that a variate exceeds with a probability, for a distribution with a density.
func (l *Law) Exceeded(probability float64) float64 {
	depth := -math.Log(probability)
	switch l.Kind {
	case Exponential:
		return l.Scale * depth
	case Pareto:
		return l.Scale * math.Exp(depth/l.Shape)
	case Weibull:
		return l.Scale * math.Pow(depth, 1/l.Shape)
	case Uniform:
		return l.Scale * (1 + l.Shape - 2*l.Shape*probability)
	}
	low, high := 0.0, l.Mean
	for l.Above(high) > probability {
		low, high = high, 2*high
	}
	for range 40 {
		if middle := (low + high) / 2; l.Above(middle) > probability {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// DrawAbove returns a variate that is known to be above x, for a distribution with a density.
func (l *Law) DrawAbove(random Random, x float64) float64 {
	const tries = 40
	if l.Kind == Exponential {
		return x + l.Draw(random)
	}
	for range tries {
		if v := l.Draw(random); v > x {
			return v
		}
	}
	return max(l.Exceeded(max(l.Above(x)*(1-random.Float64()), math.SmallestNonzeroFloat64)), x)
}

// Tilted returns the distribution whose density is that of l times exp(θx), and the logarithm of E[exp(θX)], by
// which that is divided. The logarithm is +Inf if θ is too large, and NaN if l has no tilt of its own kind.
func (l *Law) Tilted(theta float64) (tilted *Law, logMean float64) {
	t := *l
	switch l.Kind {
	case Deterministic:
		return l, theta * l.Mean
	case Exponential, Erlang, Gamma:
		if theta*l.Scale >= 1 {
			return nil, math.Inf(1)
		}
		return l.Times(1 / (1 - theta*l.Scale)), -l.Shape * math.Log1p(-theta*l.Scale)
	case Table, Hyperexponential:
		t.Values, t.Weights = slices.Clone(l.Values), make([]float64, len(l.Values))
		for i, v := range l.Values {
			t.Weights[i] = math.Log(l.Weights[i]) + theta*v
			if l.Kind == Hyperexponential && theta*v >= 1 {
				return nil, math.Inf(1)
			} else if l.Kind == Hyperexponential {
				t.Values[i], t.Weights[i] = v/(1-theta*v), math.Log(l.Weights[i]/(1-theta*v))
			}
		}
		logMean = floats.LogSumExp(t.Weights)
		for i, w := range t.Weights {
			t.Weights[i] = math.Exp(w - logMean)
		}
		t.Mean = floats.Dot(t.Weights, t.Values)
		return &t, logMean
	}
	return nil, math.NaN()
}
