package stats

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestControlIsAWeightedRegression(t *testing.T) {
	const pieces = 40
	random := rand.New(rand.NewPCG(1, 2))
	c, total := NewControl(1), Ratio{}
	// Each row is scaled by the root of its weight.
	design, nums := mat.NewDense(pieces, 3, nil), mat.NewVecDense(pieces, nil)
	for k := range pieces {
		var piece Ratio
		var sums Controls
		for range 1 + k%5 {
			x := random.NormFloat64()
			y := x + random.NormFloat64()
			piece.Add(10+3*x-2*y+random.NormFloat64(), 1)
			sums = Controls{sums[0] + x, sums[1] + y}
		}
		c.Piece(piece.N, Controls{sums[0] / piece.N, sums[1] / piece.N})
		c.Take(0, &total, &piece)
		total.Merge(&piece)
		root := math.Sqrt(piece.N)
		design.SetRow(k, []float64{root, sums[0] / root, sums[1] / root})
		nums.SetVec(k, piece.Num*root)
	}
	for controls := 1; controls <= 2; controls++ {
		x, freedom := design.Slice(0, pieces, 0, 1+controls), float64(pieces-1-controls)
		var fit, residuals mat.VecDense
		var inverse mat.Dense
		inverse.Mul(x.T(), x)
		if fit.SolveVec(x, nums) != nil || inverse.Inverse(&inverse) != nil {
			t.Fatal("the regression is singular")
		}
		residuals.MulVec(x, &fit)
		residuals.SubVec(nums, &residuals)
		// The intercept's variance is s² times the corner of the inverse of XᵀWX.
		want := math.Sqrt(mat.Dot(&residuals, &residuals) / freedom * inverse.At(0, 0))
		value, stdError := c.Correct(0, &total, controls, freedom)
		if math.Abs(value/fit.AtVec(0)-1) > 1e-12 || math.Abs(stdError/want-1) > 1e-9 {
			t.Errorf("%d controls: got %v ± %v, want %v ± %v", controls, value, stdError, fit.AtVec(0), want)
		}
	}
}
