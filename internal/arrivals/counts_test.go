package arrivals

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/dist"
)

func TestCountsOfAPoissonProcessKeepTheirTail(t *testing.T) {
	for _, time := range []float64{0.3, 70} {
		a, err := PerSlot([]*mat.Dense{mat.NewDense(1, 1, []float64{-1.5 * time}), mat.NewDense(1, 1, []float64{1.5 * time})})
		if err != nil {
			t.Fatal(err)
		}
		for k, want := range dist.Poisson(1.5 * time) {
			if want > 1e-100 && math.Abs(a[k].At(0, 0)/want-1) > 1e-10 {
				t.Errorf("time %v: P(%d) = %v, want %v", time, k, a[k].At(0, 0), want)
			}
		}
	}
}
