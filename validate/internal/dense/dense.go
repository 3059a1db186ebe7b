// Package dense multiplies and inverts the blocks of large Markov chains.
//
// The solvers of networks spend nearly all their time in products of small or
// thin blocks, where gonum's general routine is several times slower than a
// kernel that keeps a tile of the result in registers.
package dense

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/validate/internal/band"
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

// Product returns a·b.
func Product(a, b Block) Block {
	c := New(a.Rows, b.Cols)
	c.AddProduct(a, b)
	return c
}

// addProductPortable adds x·y to b, on any processor.
func (b Block) addProductPortable(x, y Block) {
	blas64.Gemm(blas.NoTrans, blas.NoTrans, 1, blas64.General(x), blas64.General(y), 1, blas64.General(b))
}

// Visits is [band.Visits] by halves, so that nearly all its work is in products.
// It too never subtracts, and does not read the diagonal of p.
func Visits(p Block, exit []float64) (Block, error) {
	const small = 16
	n := p.Rows
	if n <= small {
		visits, err := band.Visits(p.Mat(), exit)
		if err != nil {
			return Block{}, err
		}
		return Of(visits), nil
	}
	h := (n/2 + 7) &^ 7
	across, back := p.Part(0, h, h, n-h), p.Part(h, 0, n-h, h)
	leave := across.RowSums()
	floats.Add(leave, exit[:h])
	first, err := Visits(p.Part(0, 0, h, h), leave)
	if err != nil {
		return Block{}, err
	}
	// The second half, watched only while the chain is in it.
	enter, stay := Product(first, across), Product(back, first)
	watched := Product(back, enter)
	watched.Add(p.Part(h, h, n-h, n-h))
	leave = Product(stay, Over(exit, h, 1)).Data
	floats.Add(leave, exit[h:])
	second, err := Visits(watched, leave)
	if err != nil {
		return Block{}, err
	}
	visits := New(n, n)
	visits.Part(h, h, n-h, n-h).Copy(second)
	visits.Part(0, h, h, n-h).AddProduct(enter, second)
	visits.Part(h, 0, n-h, h).AddProduct(second, stay)
	first.AddProduct(enter, visits.Part(h, 0, n-h, h))
	visits.Part(0, 0, h, h).Copy(first)
	return visits, nil
}

// portableAddSeconds is [AddSeconds] without vector instructions.
const portableAddSeconds = band.AddSeconds
