package markov

import (
	"math"
	"slices"
	"testing"
)

func TestRoundedProbabilitiesAreRenormalised(t *testing.T) {
	for _, given := range [][]float64{{0.333333, 0.333333, 0.333333}, slices.Repeat([]float64{0.1}, 10)} {
		p, err := Distribution(given)
		if err != nil || math.Abs(p[0]*float64(len(p))-1) > 1e-15 {
			t.Errorf("%v became %v, %v", given, p, err)
		}
	}
	if _, err := Distribution([]float64{0.5, 0.4}); err == nil {
		t.Error("a sum of 0.9 was accepted")
	}
}
