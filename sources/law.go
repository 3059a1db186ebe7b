package sources

import "github.com/burstq/burstq/internal/law"

// LawKind is the family of a [Law].
type LawKind int

// The families of distributions.
const (
	Exponential LawKind = iota
	Deterministic
	Erlang           // the sum of Phases equal exponentials
	Hyperexponential // with probability Weights[i], an exponential of mean Means[i]
	Pareto           // P(X > x) = (x₀/x)^Shape for x ≥ x₀
	Gamma            // with the coefficient of variation Cv
	Lognormal        // with the coefficient of variation Cv
	Weibull          // P(X > x) = exp(−(x/x₀)^Shape)
	Uniform          // from (1 − Spread) to (1 + Spread) times the mean
	PhaseType        // the time until a Markov chain with a Start and a Generator ends
)

// String returns the name used in scenarios.
func (k LawKind) String() string {
	names := [...]string{
		"exponential", "deterministic", "erlang", "hyperexponential", "pareto",
		"gamma", "lognormal", "weibull", "uniform", "phase-type",
	}
	if k < 0 || int(k) >= len(names) {
		return "unknown"
	}
	return names[k]
}

// Law is the shape of the distribution of a period, a gap, a size or a service time. It
// is scaled to the mean that another field gives. The zero value is the exponential law.
type Law struct {
	Kind      LawKind
	Phases    int         // Erlang: 1 to 1000
	Weights   []float64   // Hyperexponential: probabilities that sum to 1
	Means     []float64   // Hyperexponential: above 0; only their ratios matter
	Shape     float64     // Pareto: above 1. Weibull: at least 0.1
	Cv        float64     // Gamma and Lognormal: the standard deviation over the mean
	Spread    float64     // Uniform: above 0 and at most 1
	Start     []float64   // PhaseType: the probability to begin in each phase
	Generator [][]float64 // PhaseType: the rates between phases; what a row's sum lacks of 0 is its rate of ending
}

// scaled checks l and returns its distribution with a mean.
func (l Law) scaled(mean float64) (*law.Law, error) { return law.New(law.Spec[LawKind](l), mean) }
