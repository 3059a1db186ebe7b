package sources

import (
	"fmt"
	"math"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/markov"
)

// LawKind is the family of a [Law].
type LawKind int

// The families of periods.
const (
	Exponential LawKind = iota
	Deterministic
	Erlang           // the sum of Phases equal exponentials
	Hyperexponential // with probability Weights[i], an exponential of mean Means[i]
	Pareto           // P(X > x) = (x₀/x)^Shape for x ≥ x₀
)

// String returns the name used in scenarios.
func (k LawKind) String() string {
	names := [...]string{"exponential", "deterministic", "erlang", "hyperexponential", "pareto"}
	if k < 0 || int(k) >= len(names) {
		return "unknown"
	}
	return names[k]
}

// Law is the shape of the distribution of an on or off period. It is scaled to the
// source's mean for that period. The zero value is the exponential law.
type Law struct {
	Kind    LawKind
	Phases  int       // Erlang: 1 to 1000
	Weights []float64 // Hyperexponential: probabilities that sum to 1
	Means   []float64 // Hyperexponential: above 0; only their ratios matter
	Shape   float64   // Pareto: above 1
}

// scaled checks l and returns it with weights that sum to 1 and the given mean.
func (l Law) scaled(mean float64) (Law, error) {
	var faults bad.List
	switch l.Kind {
	case Exponential, Deterministic:
	case Erlang:
		faults.Whole("phases", float64(l.Phases), 1, 1000)
	case Pareto:
		if !(l.Shape > 1) || math.IsInf(l.Shape, 1) {
			faults.Add("shape", "is "+bad.Number(l.Shape)+"; give a finite number above 1, or the mean is infinite")
		}
	case Hyperexponential:
		return l.scaledMixture(mean)
	default:
		faults.Add("kind", "is not a known distribution; use one of the LawKind constants")
	}
	return l, faults.Err()
}

func (l Law) scaledMixture(mean float64) (Law, error) {
	var faults bad.List
	weights, err := markov.Distribution(l.Weights)
	faults.Under("weights", err)
	if len(l.Means) != len(l.Weights) {
		faults.Add("means", fmt.Sprintf("has %d entries; give one for each of the %d weights", len(l.Means), len(l.Weights)))
	}
	for _, m := range l.Means {
		faults.Positive("means", m)
	}
	if faults != nil {
		return l, faults.Err()
	}
	given := 0.0
	for i, w := range weights {
		given += w * l.Means[i]
	}
	means := make([]float64, len(weights))
	for i := range means {
		means[i] = l.Means[i] * mean / given
	}
	l.Weights, l.Means = weights, means
	return l, nil
}
