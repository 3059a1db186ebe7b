package slab

import (
	"math"

	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/linalg"
)

// Scalar is real in the long run, and complex in a Laplace transform over time.
type Scalar interface{ float64 | complex128 }

// Field is the arithmetic that generic code cannot spell. gonum has no complex solver, hence the small one here.
type Field[T Scalar] struct {
	of        func(float64) T
	size      func(T) float64 // between |z| and √2·|z|
	addScaled func(dst []T, alpha T, s []T)
	dot       func(a, b []T) T
	// product adds a·b to c by way of real matrices.
	product func(p *packer, c, a, b Matrix[T])
	// stochastic says that all rows are probabilities that sum to 1, which lets elimination avoid subtraction.
	stochastic bool
}

// Probabilities is the field of problems whose coupling is the generator of a Markov chain.
var Probabilities = Field[float64]{
	of: func(x float64) float64 { return x }, size: math.Abs, addScaled: floats.AddScaled, dot: floats.Dot,
	product: realProduct, stochastic: true,
}

// Transforms is the field of problems whose coupling is a generator, or its transpose, less s with Re s > 0.
var Transforms = Field[complex128]{
	of:        func(x float64) complex128 { return complex(x, 0) },
	size:      func(z complex128) float64 { return math.Abs(real(z)) + math.Abs(imag(z)) },
	addScaled: cmplxs.AddScaled,
	product:   complexProduct,
	dot:       func(a, b []complex128) complex128 { return gonum.Implementation{}.Zdotu(len(a), a, 1, b, 1) },
}

// Matrix is a list of rows, any of which may be shared with another matrix.
type Matrix[T Scalar] [][]T

// NewMatrix returns a matrix of zeros.
func NewMatrix[T Scalar](rows, cols int) Matrix[T] {
	m, data := make(Matrix[T], rows), make([]T, rows*cols)
	for i := range m {
		m[i] = data[i*cols : (i+1)*cols : (i+1)*cols]
	}
	return m
}

// columns returns a view of columns from to to−1.
func (m Matrix[T]) columns(from, to int) Matrix[T] {
	view := make(Matrix[T], len(m))
	for i := range m {
		view[i] = m[i][from:to]
	}
	return view
}

// store hands out matrices, and the same ones again after a reset, since a solution asks for the same
// shapes over and over. The benchmark of the fluid transient needs it.
type store[T Scalar] struct {
	matrices []Matrix[T]
	used     int
}

func (s *store[T]) reset() { s.used = 0 }

// zeros is NewMatrix.
func (s *store[T]) zeros(rows, cols int) Matrix[T] {
	if s.used == len(s.matrices) {
		s.matrices = append(s.matrices, nil)
	}
	m := s.matrices[s.used]
	if len(m) != rows || rows > 0 && len(m[0]) != cols {
		m = NewMatrix[T](rows, cols)
	} else {
		for _, row := range m {
			clear(row)
		}
	}
	s.matrices[s.used] = m
	s.used++
	return m[:rows:rows]
}

func (f Field[T]) norm(row []T) (sum float64) {
	for _, v := range row {
		sum += f.size(v)
	}
	return sum
}

func scale[T Scalar](row []T, by T) {
	for j := range row {
		row[j] *= by
	}
}

// tidy makes rows of probabilities sum to 1 again, since doubling would double their error each time, and
// drops what is about to underflow, since subnormal numbers are slow.
func (f Field[T]) tidy(m Matrix[T]) {
	if !f.stochastic {
		return
	}
	for _, row := range m {
		sum := f.norm(row)
		for j, v := range row {
			row[j] = 0
			if probability := f.size(v) / sum; probability > linalg.Underflow {
				row[j] = f.of(probability)
			}
		}
	}
}
