package linalg

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// ErrTrapped says that a chain which should end has states that it never leaves.
var ErrTrapped = errors.New("the chain has states that it never leaves")

// Fundamental returns (I − P)⁻¹, the mean visits to each state before the chain ends,
// where exit[i] = 1 − Σⱼ P(i, j) is given so that it need not be found by
// subtraction. For rates in p and exit it returns the mean times, (−P)⁻¹.
// The diagonal of p is not read.
func Fundamental(p *mat.Dense, exit []float64) (*mat.Dense, error) {
	visits, err := BlockFundamental(BlockOf(p), exit)
	if err != nil {
		return nil, err
	}
	return visits.Mat(), nil
}

// BlockFundamental is [Fundamental] on blocks. It works by halves, so that nearly all its work is in products.
func BlockFundamental(p Block, exit []float64) (Block, error) {
	const small = 16
	n := p.Rows
	if n <= small {
		return plainVisits(p, exit)
	}
	h := (n/2 + 7) &^ 7 // whole tiles of the kernel
	across, back := p.Part(0, h, h, n-h), p.Part(h, 0, n-h, h)
	leave := across.RowSums()
	floats.Add(leave, exit[:h])
	first, err := BlockFundamental(p.Part(0, 0, h, h), leave)
	if err != nil {
		return Block{}, err
	}
	// The second half, watched only while the chain is in it.
	enter, stay := Product(first, across), Product(back, first)
	watched := Product(back, enter)
	watched.Add(p.Part(h, h, n-h, n-h))
	leave = Product(stay, BlockOver(exit, h, 1)).Data
	floats.Add(leave, exit[h:])
	second, err := BlockFundamental(watched, leave)
	if err != nil {
		return Block{}, err
	}
	visits := NewBlock(n, n)
	visits.Part(h, h, n-h, n-h).Copy(second)
	visits.Part(0, h, h, n-h).AddProduct(enter, second)
	visits.Part(h, 0, n-h, h).AddProduct(second, stay)
	first.AddProduct(enter, visits.Part(h, 0, n-h, h))
	visits.Part(0, 0, h, h).Copy(first)
	return visits, nil
}

// plainVisits is [BlockFundamental], one state at a time. A banded chain needs only one
// solution of its elimination, and this needs all n, so it reduces above the pivot too.
func plainVisits(p Block, exit []float64) (Block, error) {
	n := len(exit)
	// Each row is [P | exit | I], reduced by Gauss-Jordan steps.
	a := NewBlock(n, 2*n+1)
	a.Columns(0, n).Copy(p)
	for i, v := range exit {
		a.Row(i)[n], a.Row(i)[n+1+i] = v, 1
	}
	for k := range n {
		pivot := a.Row(k)[k+1 : n+2+k]
		out := floats.Sum(pivot[:n-k])
		if !(out >= Underflow) {
			return Block{}, ErrTrapped
		}
		floats.Scale(1/out, pivot)
		for i := range n {
			if row := a.Row(i); i != k && row[k] > 0 {
				floats.AddScaled(row[k+1:n+2+k], row[k], pivot)
			}
		}
	}
	visits := NewBlock(n, n)
	visits.Copy(a.Columns(n+1, 2*n+1))
	return visits, nil
}

// SolvePoisson returns the row w = u + w·P that is 0 at home, for a transition matrix P, which it
// overwrites, and a row u that sums to 0. That is u times the visits before the chain comes home.
// All other solutions of Poisson's equation differ from it by a multiple of the stationary distribution.
func SolvePoisson(u []float64, p *mat.Dense, home int) ([]float64, error) {
	exit := make([]float64, len(u))
	exit[home] = 1
	clear(p.RawRowView(home))
	visits, err := Fundamental(p, exit)
	if err != nil {
		return nil, err
	}
	w := Times(u, visits)
	w[home] = 0
	return w, nil
}

// StepSeconds estimates one step of a distribution on some states, each of which leads to width others.
func StepSeconds(states, width float64) float64 { return states*(width*AddSeconds+3e-8) + 3e-7 }

// PowerCost estimates the seconds to carry a distribution on some states through a number
// of steps, stopping at some times, if a state leads to width others. It says
// whether squaring the matrix is quicker than stepping.
func PowerCost(states, width, steps, stops float64) (seconds float64, squares bool) {
	const mostSquared = 2500 // states, to bound the memory
	stepping := steps * StepSeconds(states, width)
	squaring := math.Log2(steps+2) * states * states * (states*SparseSeconds + stops*AddSeconds)
	if states <= mostSquared && squaring < stepping && stepping > 0.05 {
		return squaring, true
	}
	return stepping, false
}
