package packet

import (
	"math"
	"testing"

	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/trial"
	"gonum.org/v1/gonum/floats"
)

// Summed over the counts, the times are the mean of the service, to 1e-10. Steep tails underflow within a panel.
func TestTimesWithEachCountSumToTheMean(t *testing.T) {
	const terms = 2000
	for _, spec := range []law.Spec[law.Kind]{
		{Kind: law.Weibull, Shape: 0.7}, {Kind: law.Weibull, Shape: 1.7}, {Kind: law.Weibull, Shape: 3},
		{Kind: law.Weibull, Shape: 8}, {Kind: law.Weibull, Shape: 40}, {Kind: law.Gamma, Cv: 0.02},
		{Kind: law.Gamma, Cv: 1.3}, {Kind: law.Lognormal, Cv: 0.01}, {Kind: law.Lognormal, Cv: 0.1},
		{Kind: law.Uniform, Spread: 0.7},
	} {
		for step := range 40 {
			mean := 0.5 + 0.025*float64(step)
			s := Service{{Weight: 1, Law: trial.Must(law.New(spec, mean))}}
			if sum := floats.Sum(s.lasting(0.3, 0, math.Inf(1), terms)); !(math.Abs(sum/mean-1) < 1e-10) {
				t.Errorf("%+v with mean %g: the times sum to %.14g", spec, mean, sum)
			}
		}
	}
}
