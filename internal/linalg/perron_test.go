package linalg

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/trial"
)

// A positive eigenvector can belong only to the largest eigenvalue, so it is enough that each row holds.
func TestPerronSatisfiesEveryRowOfStiffMatrices(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		n := 1 + r.IntN(12)
		moves := mat.NewDense(n, n, nil)
		for i := range n {
			moves.Set(i, r.IntN(n), math.Pow(1e-9, r.Float64()))
			moves.Set(i, (i+1)%n, math.Pow(1e-9, r.Float64()))
		}
		a := Generator(moves)
		for i := range n {
			a.RawRowView(i)[i] += r.Float64() * float64(r.IntN(2))
		}
		root, h := Perron(a)
		for i := range n {
			inflow := 0.0
			for j, v := range a.RawRowView(i) {
				if j != i {
					inflow += v * h[j]
				}
			}
			if !(h[i] > 0 && math.Abs(inflow/h[i]+a.At(i, i)-root) < 1e-11) {
				t.Fatalf("row %d of %v fails for the root %g and the vector %v", i, mat.Formatted(a), root, h)
			}
		}
	}
}

func TestPerronOfAnOnOffSource(t *testing.T) {
	root, h := Perron(mat.NewDense(2, 2, []float64{-1, 1, 3, -3 + 4}))
	trial.Near(t, "root", root, 2, 1e-13)
	trial.AllNear(t, "vector", h, []float64{1.0 / 3, 1}, 1e-13)
}
