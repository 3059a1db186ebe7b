package stats

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func TestControlIsAWeightedRegression(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	c, total := NewControl(1), Ratio{}
	var controls, nums, weights []float64
	for k := range 40 {
		piece, sum := Ratio{}, 0.0
		for range 1 + k%5 {
			x := random.NormFloat64()
			piece.Add(10+3*x+random.NormFloat64(), 1)
			sum += x
		}
		c.Piece(piece.N, sum/piece.N)
		c.Take(0, &total, &piece)
		total.Merge(&piece)
		controls, nums, weights = append(controls, sum/piece.N), append(nums, piece.Num), append(weights, piece.N)
	}
	intercept, slope := stat.LinearRegression(controls, nums, weights, false)
	// The intercept's variance is s² times the corner of the inverse of XᵀWX.
	var residuals, w, wx, wxx float64
	for i, x := range controls {
		residual := nums[i] - intercept - slope*x
		residuals += weights[i] * residual * residual
		w += weights[i]
		wx += weights[i] * x
		wxx += weights[i] * x * x
	}
	want := math.Sqrt(residuals / 38 * wxx / (w*wxx - wx*wx))
	value, stdError := c.Correct(0, &total, 38)
	if math.Abs(value/intercept-1) > 1e-12 || math.Abs(stdError/want-1) > 1e-9 {
		t.Errorf("got %v ± %v, want %v ± %v", value, stdError, intercept, want)
	}
}
