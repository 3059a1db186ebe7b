// Package dist is the home of probability distributions: their mass functions,
// their special functions, and the sums and moments of counts.
//
// It is the only package that takes special functions or variates from gonum, and
// its tests hold each to an independent value over the range in use.
package dist

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/combin"
	"gonum.org/v1/gonum/stat/distuv"
)

// StudentQuantile returns the t at which Student's distribution leaves a
// probability of tail ≤ 1/2 above it. The degrees of freedom may be +Inf.
func StudentQuantile(tail, freedom float64) float64 {
	const expansionFrom = 1000
	if freedom >= expansionFrom {
		return studentExpansion(-distuv.UnitNormal.Quantile(tail), freedom)
	}
	// gonum's own quantile inverts the beta function, and far in the tail can be
	// off by a factor of 30. The function itself is sound, so bisect on that.
	above := func(t float64) float64 {
		return mathext.RegIncBeta(freedom/2, 0.5, freedom/(freedom+t*t)) / 2
	}
	low, high := 0.0, 1.0
	for above(high) > tail {
		low = high
		high *= 2
	}
	for range 48 {
		middle := (low + high) / 2
		if above(middle) > tail {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// studentExpansion corrects a normal quantile z by Fisher's series in 1/freedom.
func studentExpansion(z, freedom float64) float64 {
	s := z * z
	g1 := (s + 1) / 4
	g2 := ((5*s+16)*s + 3) / 96
	g3 := (((3*s+19)*s+17)*s - 15) / 384
	g4 := ((((79*s+776)*s+1482)*s-1920)*s - 945) / 92160
	return z * (1 + (g1+(g2+(g3+g4/freedom)/freedom)/freedom)/freedom)
}

// PoissonAt returns the probability of k events of a Poisson count.
func PoissonAt(k int, mean float64) float64 {
	if mean == 0 {
		return BinomialAt(k, 0, 0)
	}
	return distuv.Poisson{Lambda: mean}.Prob(float64(k))
}

// BinomialAt returns the probability of k successes in n trials of probability p.
func BinomialAt(k, n int, p float64) float64 {
	switch {
	case k < 0 || k > n:
		return 0
	case p <= 0 && k == 0 || p >= 1 && k == n:
		return 1
	case p <= 0 || p >= 1:
		return 0
	}
	successes, failures := float64(k), float64(n-k)
	return math.Exp(LogChoose(float64(n), successes) + successes*math.Log(p) + failures*math.Log1p(-p))
}

// LogChoose returns the logarithm of the binomial coefficient, for 0 ≤ k ≤ n.
func LogChoose(n, k float64) float64 { return combin.LogGeneralizedBinomial(n, k) }

// Choose returns the binomial coefficient, for whole 0 ≤ k ≤ n. It is exact below 1e11, and may be +Inf.
func Choose(n, k float64) float64 {
	k = min(k, n-k)
	product := 1.0
	for i := 1.0; i <= k && !math.IsInf(product, 1); i++ {
		product = product * (n - k + i) / i // each partial product is a coefficient, and so whole
	}
	return product
}

// Erlang returns P(X ≤ x) and P(X > x) for a sum of so many exponentials of mean 1.
// Each keeps its digits when it is small.
func Erlang(phases, x float64) (below, above float64) {
	return mathext.GammaIncReg(phases, x), mathext.GammaIncRegComp(phases, x)
}
