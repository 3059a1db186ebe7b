package dist

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/burstq/burstq/internal/stream"
)

// DrawBinomial returns the successes in n trials of probability p.
func DrawBinomial(random *stream.Stream, n int, p float64) int {
	const searched = 40 // the mean up to which a search from 0 is quickest
	switch {
	case p > 0.5:
		return n - DrawBinomial(random, n, 1-p)
	case p <= 0:
		return 0
	case float64(n)*p > searched:
		return int(distuv.Binomial{N: float64(n), P: p, Src: random}.Rand())
	}
	u := random.Float64()
	if u < 1-float64(n)*p { // below the probability of none, by Bernoulli's inequality
		return 0
	}
	k, odds := 0, p/(1-p)
	for term := math.Exp(float64(n) * math.Log1p(-p)); u >= term && k < n && term > 0; k++ {
		u -= term
		term *= odds * float64(n-k) / float64(k+1)
	}
	return k
}

// DrawPoisson returns a Poisson count.
func DrawPoisson(random *stream.Stream, mean float64) int {
	// From this mean on gonum rejects a count of 0, so that is drawn first.
	const neverZeroFrom = 10
	if mean >= neverZeroFrom && random.Float64() < math.Exp(-mean) {
		return 0
	}
	return int(distuv.Poisson{Lambda: mean, Src: random}.Rand())
}

// DrawErlang returns the sum of so many exponentials of mean 1.
func DrawErlang(random *stream.Stream, phases int) float64 {
	return distuv.Gamma{Alpha: float64(phases), Beta: 1, Src: random}.Rand()
}
