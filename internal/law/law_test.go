package law_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sources"
)

// Draws agree with the moments, the tail and the tilt, which are worked out apart, within five standard errors.
func TestDrawsAgreeWithTheFormulas(t *testing.T) {
	const n, mean, theta = 100_000, 2, 0.03
	random := rand.New(rand.NewPCG(1, 2))
	for _, spec := range []sources.Law{
		{}, {Kind: sources.Erlang, Phases: 7}, {Kind: sources.Gamma, Cv: 1.5}, {Kind: sources.Lognormal, Cv: 0.7},
		{Kind: sources.Weibull, Shape: 1.5}, {Kind: sources.Uniform, Spread: 0.5}, {Kind: sources.Pareto, Shape: 9},
		{Kind: sources.Hyperexponential, Weights: []float64{0.9, 0.1}, Means: []float64{1, 5}},
		{Kind: sources.PhaseType, Start: []float64{1, 0}, Generator: [][]float64{{-3, 1}, {0, -2}}},
	} {
		l := trial.Must(law.New(law.Spec[sources.LawKind](spec), mean))
		check := func(what string, want float64, draw func() float64) {
			sum, squares := 0.0, 0.0
			for range n {
				x := draw()
				sum += x
				squares += x * x
			}
			if !(math.Abs(sum/n-want) < 5*math.Sqrt((squares-sum*sum/n))/n) {
				t.Errorf("%v: the %s is %g, want %g", spec.Kind, what, sum/n, want)
			}
		}
		above := func(x float64) float64 { return math.Ceil(min(max(x-1.2*mean, 0), 1)) }
		check("mean", mean, func() float64 { return l.Draw(random) })
		check("second moment", l.Moment(2), func() float64 { return math.Pow(l.Draw(random), 2) })
		check("mean residual", l.Moment(2)/(2*mean), func() float64 { return l.Residual(random) })
		check("tail", l.Above(1.2*mean), func() float64 { return above(l.Draw(random)) })
		check("tail above the mean", l.Above(1.2*mean)/l.Above(mean), func() float64 { return above(l.DrawAbove(random, mean)) })
		if tilted, logMean := l.Tilted(theta); tilted != nil {
			check("likelihood ratio", 1, func() float64 { return math.Exp(logMean - theta*tilted.Draw(random)) })
		}
	}
}
