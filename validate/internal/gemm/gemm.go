// Package gemm multiplies matrices, the inner loop of the large solvers. Where the
// processor has AVX2 it is several times faster than gonum's own, which holds no
// sums in registers.
package gemm

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Seconds is the time of one multiplication and addition in a large product, for
// estimates of cost. It is the same on every machine, so that all choose the same methods.
const Seconds = 1e-10

// Mul returns a·b.
func Mul(a, b *mat.Dense) *mat.Dense {
	c := mat.NewDense(a.RawMatrix().Rows, b.RawMatrix().Cols, nil)
	Add(c.RawMatrix(), a.RawMatrix(), b.RawMatrix())
	return c
}

// Columns returns a view of the columns from first up to, but without, end.
func Columns(a blas64.General, first, end int) blas64.General {
	return blas64.General{Rows: a.Rows, Cols: end - first, Stride: a.Stride, Data: a.Data[first:]}
}

// Row returns a view of a row.
func Row(a blas64.General, i int) []float64 { return a.Data[i*a.Stride:][:a.Cols] }

// Add adds a·b to c, which shares no entry with them. Rows of zeros in a cost little.
func Add(c, a, b blas64.General) {
	if c.Rows != a.Rows || a.Cols != b.Rows || b.Cols != c.Cols {
		panic(mat.ErrShape)
	}
	const depth, width = 64, 512 // a block of b that stays in the cache
	for k := 0; k < b.Rows; k += depth {
		left := Columns(a, k, min(k+depth, b.Rows))
		rows := blas64.General{Rows: left.Cols, Cols: b.Cols, Stride: b.Stride, Data: b.Data[k*b.Stride:]}
		for j := 0; j < b.Cols; j += width {
			end := min(j+width, b.Cols)
			addBlock(Columns(c, j, end), left, Columns(rows, j, end))
		}
	}
}

func addPlain(c, a, b blas64.General) {
	for i := range a.Rows {
		for k, v := range Row(a, i) {
			if v != 0 {
				floats.AddScaled(Row(c, i), v, Row(b, k))
			}
		}
	}
}
