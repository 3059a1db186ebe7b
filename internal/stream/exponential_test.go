package stream

import (
	"math"
	"testing"
)

// The share above each level is within five standard errors of e⁻ˣ, and the two variates of a word are not correlated.
func TestFillExponential(t *testing.T) {
	const n = 1 << 22
	s, list := Named(1, "test").Replication(0), make([]float64, n)
	s.FillExponential(list)
	for _, level := range []float64{1e-4, 0.01, 0.06, 0.3, 1, 2, 4, 7, 7.7, 9, 11} {
		above, p := 0.0, math.Exp(-level)
		for _, x := range list {
			if x > level {
				above++
			}
		}
		if math.Abs(above-n*p) > 5*math.Sqrt(n*p*(1-p)) {
			t.Errorf("%g lie above %g, want %.0f", above, level, n*p)
		}
	}
	product := 0.0
	for i := 0; i < n; i += 2 {
		product += (list[i] - 1) * (list[i+1] - 1)
	}
	if math.Abs(product) > 5*math.Sqrt(n/2) {
		t.Errorf("the covariance is %g", product/(n/2))
	}
}
