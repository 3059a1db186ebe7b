package band

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/validate/internal/gemm"
)

// ErrTrapped says that a chain which should end has states that it never leaves.
var ErrTrapped = errors.New("the chain has states that it never leaves")

// Visits returns (I − P)⁻¹, the mean visits to each state before the chain ends,
// where exit[i] = 1 − Σⱼ P(i, j) is given so that it need not be found by
// subtraction. For rates in p and exit it returns the mean times, (−P)⁻¹.
// The diagonal of p is not read.
func Visits(p mat.Matrix, exit []float64) (*mat.Dense, error) {
	n := len(exit)
	// Each row is [P | exit | I], reduced by Gauss-Jordan steps.
	a := mat.NewDense(n, 2*n+1, nil)
	a.Copy(p)
	for i, v := range exit {
		a.Set(i, n, v)
		a.Set(i, n+1+i, 1)
	}
	for k := range n {
		pivot := a.RawRowView(k)[k+1 : n+2+k]
		out := floats.Sum(pivot[:n-k])
		if !(out >= Floor) {
			return nil, ErrTrapped
		}
		floats.Scale(1/out, pivot)
		for i := range n {
			if row := a.RawRowView(i); i != k && row[k] > 0 {
				floats.AddScaled(row[k+1:n+2+k], row[k], pivot)
			}
		}
	}
	return mat.DenseCopyOf(a.Slice(0, n, n+1, 2*n+1)), nil
}

// StepSeconds estimates one step of a law on some states, each of which leads to width others.
func StepSeconds(states, width float64) float64 { return states*(width*AddSeconds+3e-8) + 3e-7 }

// PowerCost estimates the seconds to carry a law on some states through a number
// of steps, stopping at some times, if a state leads to width others. It says
// whether squaring the matrix is quicker than stepping.
func PowerCost(states, width, steps, stops float64) (seconds float64, squares bool) {
	const mostSquared = 2500 // states, to bound the memory
	stepping := steps * StepSeconds(states, width)
	squaring := math.Log2(steps+2) * states * states * (states*gemm.Seconds + stops*AddSeconds)
	if states <= mostSquared && squaring < stepping && stepping > 0.05 {
		return squaring, true
	}
	return stepping, false
}
