// Package law is the home of the distributions of times and sizes: their checks,
// moments, tails, phases and variates.
package law

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/markov"
)

// Kind is a family of distributions. All but Table have the values of sources.LawKind.
type Kind int

// The families.
const (
	Exponential Kind = iota
	Deterministic
	Erlang
	Hyperexponential
	Pareto
	Gamma
	Lognormal
	Weibull
	Uniform
	PhaseType
	Table
)

// Spec is sources.Law, which documents it and converts to it.
type Spec[K ~int] struct {
	Kind      K
	Phases    int
	Weights   []float64
	Means     []float64
	Shape     float64
	Cv        float64
	Spread    float64
	Start     []float64
	Generator [][]float64
}

// Law is a checked distribution above 0. It is not changed once it is made.
type Law struct {
	Kind Kind
	Mean float64
	// Shape is the phases of an Erlang distribution, the shape of a gamma, Pareto or Weibull one, the
	// deviation of a lognormal's logarithm, or the spread of a uniform one.
	Shape float64
	// Scale multiplies the standard variate: it is the least value of a Pareto distribution, and the median of a lognormal.
	Scale float64
	// Values are those of a table, in rising order, or the means of a hyperexponential's
	// branches. Weights are their probabilities, all above 0.
	Values, Weights []float64

	phases *Phases // of a PhaseType
}

// Constant returns the distribution of one value.
func Constant(value float64) *Law { return &Law{Kind: Deterministic, Mean: value, Scale: value} }

// New checks a distribution and scales it to a mean. Its faults name the keys within the law's own table.
func New[K ~int](spec Spec[K], mean float64) (*Law, error) {
	var faults bad.List
	l := &Law{Kind: Kind(spec.Kind), Mean: mean, Shape: 1, Scale: mean}
	switch l.Kind {
	case Exponential, Deterministic:
	case Erlang:
		faults.Whole("phases", float64(spec.Phases), 1, 1000)
		l.Shape = float64(spec.Phases)
		l.Scale = mean / l.Shape
	case Gamma:
		faults.Range("cv", spec.Cv, 1e-3, 10)
		l.Shape = 1 / (spec.Cv * spec.Cv)
		l.Scale = mean / l.Shape
	case Pareto:
		if !(spec.Shape > 1) || math.IsInf(spec.Shape, 1) {
			faults.Add("shape", "is "+bad.Number(spec.Shape)+"; give a finite number above 1, or the mean is infinite")
		}
		l.Shape = spec.Shape
		l.Scale = mean * (l.Shape - 1) / l.Shape
	case Lognormal:
		faults.Range("cv", spec.Cv, 1e-3, 100)
		l.Shape = math.Sqrt(math.Log1p(spec.Cv * spec.Cv))
		l.Scale = mean / math.Hypot(1, spec.Cv)
	case Weibull:
		faults.Range("shape", spec.Shape, 0.1, 1000)
		l.Shape = spec.Shape
		l.Scale = mean / math.Gamma(1+1/l.Shape)
	case Uniform:
		faults.Range("spread", spec.Spread, 1e-6, 1)
		l.Shape = spec.Spread
	case Hyperexponential:
		faults = l.setBranches("means", spec.Means, spec.Weights)
		if faults == nil {
			floats.Scale(mean/floats.Dot(l.Weights, l.Values), l.Values)
		}
	case PhaseType:
		l.phases, faults = newPhases(spec.Start, spec.Generator, mean)
	default:
		faults.Add("kind", "is not a known distribution; use one of the LawKind constants")
	}
	if faults != nil {
		return nil, faults.Err()
	}
	return l, nil
}

// NewTable returns the distribution that takes some values in proportion to their weights, or alike without any.
func NewTable(values, weights []float64) (*Law, error) {
	if len(values) == 0 || len(values) > limits.Sizes {
		return nil, bad.Key("values", fmt.Sprintf("has %d entries; give from 1 to %d", len(values), limits.Sizes))
	}
	if weights == nil {
		weights = slices.Repeat([]float64{1}, len(values))
	}
	var faults bad.List
	for _, weight := range weights {
		if !faults.Range("weights", weight, 0, 1e30) {
			return nil, faults.Err()
		}
	}
	total := floats.Sum(weights)
	if total == 0 {
		return nil, bad.Key("weights", "has nothing above 0; give each value its weight, such as [7, 4, 1]")
	}
	l := &Law{Kind: Table}
	faults = l.setBranches("values", values, floats.ScaleTo(make([]float64, len(weights)), 1/total, weights))
	if faults != nil {
		return nil, faults.Err()
	}
	l.sort()
	if len(l.Values) == 1 {
		return Constant(l.Values[0]), nil
	}
	l.Mean = floats.Dot(l.Weights, l.Values)
	return l, nil
}

// setBranches checks the values of a mixture under their key, and keeps those that have a weight.
func (l *Law) setBranches(key string, values, given []float64) (faults bad.List) {
	weights, err := markov.Distribution(given)
	faults.Under("weights", err)
	if len(values) != len(given) {
		faults.Add(key, fmt.Sprintf("has %d entries; give one for each of the %d weights", len(values), len(given)))
	}
	for _, value := range values {
		faults.Positive(key, value)
	}
	for i := 0; faults == nil && i < len(values); i++ {
		if weights[i] > 0 {
			l.Values = append(l.Values, values[i])
			l.Weights = append(l.Weights, weights[i])
		}
	}
	return faults
}

// sort puts the values of a table in rising order, and joins equal ones.
func (l *Law) sort() {
	weightOf := map[float64]float64{}
	for i, value := range l.Values {
		weightOf[value] += l.Weights[i]
	}
	slices.Sort(l.Values)
	l.Values = slices.Compact(l.Values)
	l.Weights = l.Weights[:len(l.Values)]
	for i, value := range l.Values {
		l.Weights[i] = weightOf[value]
	}
}

// Times returns the distribution of the variate multiplied by a factor above 0.
func (l *Law) Times(factor float64) *Law {
	scaled := *l
	scaled.Mean *= factor
	scaled.Scale *= factor
	scaled.Values = floats.ScaleTo(make([]float64, len(l.Values)), factor, l.Values)
	if l.phases != nil {
		scaled.phases = l.phases.times(factor)
	}
	return &scaled
}
