// Package dense multiplies the blocks of large Markov chains.
//
// The large solvers spend nearly all their time in such products, where gonum's general
// routine is several times slower than a kernel that keeps a tile of the result in registers.
package dense

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Block is a view of a matrix stored by rows.
type Block blas64.General

// New returns a block of zeros.
func New(rows, cols int) Block { return Over(make([]float64, rows*cols), rows, cols) }

// Over returns a view of the first rows × cols entries of data.
func Over(data []float64, rows, cols int) Block {
	return Block{Rows: rows, Cols: cols, Stride: cols, Data: data[:rows*cols]}
}

// Of returns a view of a.
func Of(a *mat.Dense) Block { return Block(a.RawMatrix()) }

// Mat returns a gonum view of b.
func (b Block) Mat() *mat.Dense {
	var a mat.Dense
	a.SetRawMatrix(blas64.General(b))
	return &a
}

// Row returns a view of row i.
func (b Block) Row(i int) []float64 { return b.Data[i*b.Stride:][:b.Cols] }

// Part returns a view of rows × cols entries with its corner at (i, j).
func (b Block) Part(i, j, rows, cols int) Block {
	return Block{Rows: rows, Cols: cols, Stride: b.Stride, Data: b.Data[i*b.Stride+j:][:(rows-1)*b.Stride+cols]}
}

// Columns returns a view of the columns from first up to, but without, end.
func (b Block) Columns(first, end int) Block {
	return Block{Rows: b.Rows, Cols: end - first, Stride: b.Stride, Data: b.Data[first:]}
}

// Clear sets b to zero.
func (b Block) Clear() {
	for i := range b.Rows {
		clear(b.Row(i))
	}
}

// Copy sets b to a.
func (b Block) Copy(a Block) {
	for i := range b.Rows {
		copy(b.Row(i), a.Row(i))
	}
}

// Add adds a to b.
func (b Block) Add(a Block) {
	for i := range b.Rows {
		floats.Add(b.Row(i), a.Row(i))
	}
}

// RowSums returns the sum of each row.
func (b Block) RowSums() []float64 {
	sums := make([]float64, b.Rows)
	for i := range sums {
		sums[i] = floats.Sum(b.Row(i))
	}
	return sums
}

// Normalise scales each row to a sum of 1.
func (b Block) Normalise() {
	for i := range b.Rows {
		floats.Scale(1/floats.Sum(b.Row(i)), b.Row(i))
	}
}
