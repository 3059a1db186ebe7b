package linalg

import (
	"errors"

	"gonum.org/v1/gonum/mat"
)

// Sylvester returns the integral of exp(A·x)·C·exp(B·x) over all x above 0, which solves A·X + X·B = −C.
// A and B have no negative entry off their diagonals, and the product must decay.
//
// With the Cayley transforms U = (pI + A)(pI − A)⁻¹ and V of B likewise, X = X₀ + U·X·V. For a p beyond
// both diagonals no term is negative, and each squaring of U and V doubles the terms that are summed (Smith, 1968).
func Sylvester(a, b, c *mat.Dense) (*mat.Dense, error) {
	const mostSquarings = 80
	p := 1.01 * max(-mat.Min(a), -mat.Min(b))
	cayley := func(m *mat.Dense) (inverse, transform *mat.Dense) {
		shifted := func(sign float64) *mat.Dense {
			s := new(mat.Dense)
			s.Scale(sign, m)
			for i := range s.RawMatrix().Rows {
				s.RawRowView(i)[i] += p
			}
			return s
		}
		inverse = new(mat.Dense)
		_ = inverse.Inverse(shifted(-1)) // the shift keeps it well conditioned
		return inverse, Product(BlockOf(shifted(1)), BlockOf(inverse)).Mat()
	}
	times := func(x, y *mat.Dense) *mat.Dense { return Product(BlockOf(x), BlockOf(y)).Mat() }
	left, u := cayley(a)
	right, v := cayley(b)
	x := times(times(left, c), right)
	x.Scale(2*p, x)
	for range mostSquarings {
		more := times(times(u, x), v)
		x.Add(x, more)
		if mat.Norm(more, 1) <= 1e-17*mat.Norm(x, 1) {
			return x, nil
		}
		u, v = times(u, u), times(v, v)
	}
	return nil, errors.New("an integral of matrix exponentials did not converge")
}
