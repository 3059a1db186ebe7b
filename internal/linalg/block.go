package linalg

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/dist"
)

// Block is a view of a matrix stored by rows. The large solvers spend nearly all their time
// in products of blocks, where gonum's general routine is several times slower than a
// kernel that keeps a tile of the result in registers.
type Block blas64.General

// NewBlock returns a block of zeros.
func NewBlock(rows, cols int) Block { return BlockOver(make([]float64, rows*cols), rows, cols) }

// BlockOver returns a view of the first rows × cols entries of data.
func BlockOver(data []float64, rows, cols int) Block {
	return Block{Rows: rows, Cols: cols, Stride: cols, Data: data[:rows*cols]}
}

// BlockOf returns a view of a.
func BlockOf(a *mat.Dense) Block { return Block(a.RawMatrix()) }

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

// Copy sets b to a, or to as many of its first columns as fit.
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

// Each calls visit for each entry of a that is not 0.
func Each(a *mat.Dense, visit func(i, j int, v float64)) {
	rows, _ := a.Dims()
	for i := range rows {
		for j, v := range a.RawRowView(i) {
			if v != 0 {
				visit(i, j, v)
			}
		}
	}
}

// Flush sets the negligible entries of a nonnegative matrix to 0.
func Flush(a *mat.Dense) {
	rows, _ := a.Dims()
	for i := range rows {
		row := a.RawRowView(i)
		for j, v := range row {
			if v < dist.Negligible {
				row[j] = 0
			}
		}
	}
}

// Times returns the row vector x·a.
func Times(x []float64, a *mat.Dense) []float64 {
	y := make([]float64, a.RawMatrix().Cols)
	for i, v := range x {
		floats.AddScaled(y, v, a.RawRowView(i))
	}
	return y
}
