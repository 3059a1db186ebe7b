package dist

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/stream"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*want) {
		t.Errorf("%s = %.15g, want %.15g within %g", what, got, want, tolerance)
	}
}

// studentTail integrates Student's density by Simpson's rule, in the logarithm of t.
func studentTail(from, freedom float64) float64 {
	integral := func(from float64) float64 {
		const steps, span = 200_000, 60.0
		sum := 0.0
		for i := range steps + 1 {
			x := from * math.Exp(span*float64(i)/steps)
			weight := 2 + 2*float64(i%2)
			if i == 0 || i == steps {
				weight = 1
			}
			sum += weight * x * math.Exp(-(freedom+1)/2*math.Log1p(x*x/freedom))
		}
		return sum
	}
	return integral(from) / integral(1e-12) / 2
}

func TestStudentQuantileOverTheWholeRange(t *testing.T) {
	for _, freedom := range []float64{1, 1.5, 2, 15, 63, 400, 999, 1000, 24_000, 1e5, 999_999, 1e9} {
		for _, tail := range []float64{0.25, 0.025, 1e-4, 5e-7, 1e-9, 1e-12, 1e-15} {
			got := studentTail(StudentQuantile(tail, freedom), freedom)
			near(t, fmt.Sprintf("the tail beyond the quantile of %g at %g degrees", tail, freedom), got, tail, 1e-5)
		}
	}
	near(t, "the normal tail", math.Erfc(StudentQuantile(1e-15, math.Inf(1))/math.Sqrt2)/2, 1e-15, 1e-12)
}

func precise(v float64) *big.Float { return new(big.Float).SetPrec(200).SetFloat64(v) }

// walk returns a distribution from the ratios of its neighbouring terms, in 200-bit arithmetic.
func walk(n int, ratio func(k float64) (up, down float64)) []float64 {
	terms, sum := []*big.Float{precise(1)}, precise(1)
	for k := range n {
		up, down := ratio(float64(k))
		next := precise(up)
		next.Mul(next, terms[k]).Quo(next, precise(down))
		terms = append(terms, next)
		if next.MantExp(nil) > sum.MantExp(nil)-300 {
			sum.Add(sum, next)
		}
	}
	pmf := make([]float64, n+1)
	for k, term := range terms {
		pmf[k], _ = term.Quo(term, sum).Float64()
	}
	return pmf
}

func exactPoisson(mean float64) []float64 {
	return walk(int(mean+60*math.Sqrt(mean))+300, func(k float64) (float64, float64) { return mean, k + 1 })
}

func exactBinomial(n int, p float64) []float64 {
	return walk(n, func(k float64) (float64, float64) { return (float64(n) - k) * p, (k + 1) * (1 - p) })
}

func TestMassFunctionsOverTheWholeRange(t *testing.T) {
	for _, mean := range []float64{1e-12, 0.7, 40, 5000, 1e5} {
		for k, want := range exactPoisson(mean) {
			if want > 1e-290 && !t.Failed() {
				near(t, fmt.Sprint("Poisson ", mean, " at ", k), PoissonAt(k, mean), want, 1e-8)
			}
		}
	}
	for _, n := range []int{1, 50, 100_000} {
		for _, p := range []float64{1e-12, 0.3, 1 - 1e-9} {
			for k, want := range exactBinomial(n, p) {
				if want > 1e-290 && !t.Failed() {
					near(t, fmt.Sprint("binomial ", n, p, " at ", k), BinomialAt(k, n, p), want, 1e-8)
				}
			}
		}
	}
}

func TestChoose(t *testing.T) {
	for _, c := range [][2]int64{{0, 0}, {8, 3}, {36, 18}, {300, 150}, {100_255, 20}} {
		want, _ := new(big.Int).Binomial(c[0], c[1]).Float64()
		near(t, fmt.Sprint("Choose", c), Choose(float64(c[0]), float64(c[1])), want, 1e-13)
		near(t, fmt.Sprint("LogChoose", c), math.Exp(LogChoose(float64(c[0]), float64(c[1]))), want, 1e-8)
	}
}

// An Erlang time is over by x if a Poisson count of mean x reaches its phases.
func TestErlangOverTheWholeRange(t *testing.T) {
	for _, x := range []float64{1e-9, 0.5, 20, 200, 980, 1001, 1500} {
		counts := exactPoisson(x)
		for _, phases := range []int{1, 2, 21, 201, 1001} {
			cut := min(phases, len(counts))
			below, above := Erlang(float64(phases), x)
			if want := floats.Sum(counts[cut:]); want > 1e-200 {
				near(t, fmt.Sprint("below ", phases, x), below, want, 1e-9)
			}
			if want := floats.Sum(counts[:cut]); want > 1e-200 {
				near(t, fmt.Sprint("above ", phases, x), above, want, 1e-9)
			}
		}
	}
}

// fits holds each count of the draws to its expected number, within five standard errors.
func fits(t *testing.T, what string, pmf []float64, draws int, draw func() int) {
	t.Helper()
	counts := make([]float64, len(pmf))
	for range draws {
		counts[draw()]++
	}
	for k, p := range pmf {
		if want := p * float64(draws); math.Abs(counts[k]-want) > 5*math.Sqrt(want)+3 {
			t.Errorf("%s gave %d %v times, want %.1f", what, k, counts[k], want)
		}
	}
}

func TestVariatesFollowTheirDistributions(t *testing.T) {
	random := stream.Named(1, "variates").Replication(0)
	for _, mean := range []float64{0.01, 9.9, 10, 1e4} {
		fits(t, fmt.Sprint("Poisson ", mean), exactPoisson(mean), 1_500_000, func() int { return DrawPoisson(&random, mean) })
	}
	for n, p := range map[int]float64{5: 0.9, 82: 0.5, 1000: 0.039, 100_000: 0.3} {
		fits(t, fmt.Sprint("binomial ", n, p), exactBinomial(n, p), 300_000, func() int { return DrawBinomial(&random, n, p) })
	}
	for _, phases := range []int{7, 1000} {
		const bins = 20
		fits(t, fmt.Sprint("Erlang ", phases), slices.Repeat([]float64{1.0 / bins}, bins), 100_000, func() int {
			below, _ := Erlang(float64(phases), DrawErlang(&random, phases))
			return int(below * bins)
		})
	}
}
