package traffic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// nonnegativeFit returns the x ≥ 0 that brings Σ xₖ·columns[k] nearest to b, and the
// distance left, by the active sets of Lawson and Hanson. It scales the columns.
func nonnegativeFit(columns [][]float64, b []float64) (x []float64, distance float64) {
	n := len(columns)
	norms := make([]float64, n)
	for k, column := range columns {
		norms[k] = floats.Norm(column, 2)
		floats.Scale(1/norms[k], column)
	}
	fit := leastSquares{columns: columns, b: b, work: make([]float64, (n+1)*(len(b)+n))}
	x = make([]float64, n)
	residual := slices.Clone(b)
	var free []int
	for range 3 * n {
		next, pull := -1, 1e-15*floats.Norm(b, 2)
		for k, column := range columns {
			if slope := floats.Dot(column, residual); slope > pull && x[k] == 0 {
				next, pull = k, slope
			}
		}
		if next < 0 {
			break
		}
		free = fit.advance(x, append(free, next), residual)
		if x[next] == 0 {
			break // only rounding made the column look useful
		}
	}
	floats.Div(x, norms)
	return x, floats.Norm(residual, 2)
}

// leastSquares fits b by subsets of the columns.
type leastSquares struct {
	columns [][]float64
	b, work []float64
}

// advance moves x to the best fit by the free columns, dropping each column that
// reaches 0 on the way. It sets the residual and returns the columns that are left.
func (f leastSquares) advance(x []float64, free []int, residual []float64) []int {
	for {
		z := f.solve(free, residual)
		step, blocked := 1.0, -1
		for i, k := range free {
			if !(z[i] > 0) {
				if reach := x[k] / max(x[k]-z[i], math.SmallestNonzeroFloat64); reach <= step {
					step, blocked = reach, i
				}
			}
		}
		for i, k := range free {
			x[k] = max(x[k]+step*(z[i]-x[k]), 0)
		}
		if blocked < 0 {
			return free
		}
		x[free[blocked]] = 0
		free = slices.Delete(free, blocked, blocked+1)
	}
}

// solve returns the unconstrained fit by the free columns, by modified Gram-Schmidt.
// Each vector carries, after its rows, the combination of columns that it is.
// A fit makes thousands of these tiny solutions, so unlike gonum's QR this one allocates nothing.
func (f leastSquares) solve(free []int, residual []float64) []float64 {
	rows, n := len(f.b), len(free)
	vector := func(i int) []float64 { return f.work[i*(rows+n):][:rows+n] }
	for i := range n + 1 {
		v := vector(i)
		clear(v)
		if i < n {
			copy(v, f.columns[free[i]])
			v[rows+i] = 1
		} else {
			copy(v, f.b)
		}
		for j := range i {
			floats.AddScaled(v, -floats.Dot(v[:rows], vector(j)[:rows]), vector(j))
		}
		if i < n {
			scale := 0.0 // for a column that the others already span
			if square := floats.Dot(v[:rows], v[:rows]); square > 1e-26 {
				scale = 1 / math.Sqrt(square)
			}
			floats.Scale(scale, v)
		}
	}
	copy(residual, vector(n))
	z := vector(n)[rows:]
	floats.Scale(-1, z)
	return z
}
