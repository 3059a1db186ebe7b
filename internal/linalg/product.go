package linalg

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// The time of one multiplication and addition in [Block.AddProduct] and in [Block.AddSparseProduct],
// for estimates of cost. They are the same on every machine, so that all choose the same methods.
const (
	ProductSeconds = 6e-11
	SparseSeconds  = 1e-10
)

// Product returns a·b.
func Product(a, b Block) Block {
	c := NewBlock(a.Rows, b.Cols)
	c.AddProduct(a, b)
	return c
}

// SparseProduct returns a·b by [Block.AddSparseProduct].
func SparseProduct(a, b *mat.Dense) *mat.Dense {
	c := NewBlock(a.RawMatrix().Rows, b.RawMatrix().Cols)
	c.AddSparseProduct(BlockOf(a), BlockOf(b))
	return c.Mat()
}

// AddProduct adds x·y to b, which shares no entry with them.
func (b Block) AddProduct(x, y Block) {
	b.mustFit(x, y)
	if !vector {
		blas64.Gemm(blas.NoTrans, blas.NoTrans, 1, blas64.General(x), blas64.General(y), 1, blas64.General(b))
		return
	}
	// A panel of y is small enough to stay in the cache while all rows of x pass.
	const panelSize, firstCache = 1 << 16, 1 << 12
	switch {
	case y.Rows*y.Cols <= firstCache:
		b.addTiles(x, y, false)
	case b.Rows <= 4: // y passes only once, so it is read in order
		b.addPanels(x, y, max(8, firstCache/y.Cols), y.Cols, false)
	default:
		cols := min(y.Cols, panelCols)
		b.addPanels(x, y, panelSize/cols, cols, false)
	}
}

// AddSparseProduct is [Block.AddProduct] for an x whose long runs of zeros should cost little.
func (b Block) AddSparseProduct(x, y Block) {
	b.mustFit(x, y)
	const run = 64
	b.addPanels(x, y, run, panelCols, true)
}

const panelCols = 512

func (b Block) mustFit(x, y Block) {
	if x.Rows != b.Rows || y.Cols != b.Cols || x.Cols != y.Rows {
		panic(mat.ErrShape)
	}
}

// addPanels adds x·y to b, taking depth × cols entries of y at a time.
func (b Block) addPanels(x, y Block, depth, cols int, sparse bool) {
	for k := 0; k < y.Rows; k += depth {
		left := x.Columns(k, min(k+depth, y.Rows))
		for j := 0; j < y.Cols; j += cols {
			to := b.Columns(j, min(j+cols, y.Cols))
			if panel := y.Part(k, j, left.Cols, to.Cols); !vector || sparse && b.Rows == 1 {
				to.addPlain(left, panel)
			} else {
				to.addTiles(left, panel, sparse)
			}
		}
	}
}

// addPlain adds x·y to b, on any processor.
func (b Block) addPlain(x, y Block) {
	for i := range x.Rows {
		for k, v := range x.Row(i) {
			if v != 0 {
				floats.AddScaled(b.Row(i), v, y.Row(k))
			}
		}
	}
}
