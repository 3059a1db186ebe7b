package dist

import (
	"slices"
	"testing"
)

func TestTailsKeepTheirSmallestProbabilities(t *testing.T) {
	pmf := []float64{0.5, 0, 0.5, 1e-200, 0}
	if got, want := AtLeast(pmf), []float64{1, 0.5, 0.5, 1e-200, 0, 0}; !slices.Equal(got, want) {
		t.Errorf("got the tail %v, want %v", got, want)
	}
	for probability, want := range map[float64]int{1: 0, 0.5: 0, 0.4: 2, 1e-200: 2, 1e-201: 3, 0: 3} {
		if got := Exceeded(pmf, probability); got != want {
			t.Errorf("at a probability of %g: got the count %d, want %d", probability, got, want)
		}
	}
}
