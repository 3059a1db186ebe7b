//go:build !purego

package dense

import "golang.org/x/sys/cpu"

var vector = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// AddSeconds is the time of one multiplication and addition in a product, for estimates of cost.
func AddSeconds() float64 {
	if vector {
		return 6e-11
	}
	return portableAddSeconds
}

// lanes[8-n:] masks the first n of eight columns.
var lanes = [16]int64{-1, -1, -1, -1, -1, -1, -1, -1}

// addRows adds the product of four rows x, each of depth entries, and the depth × cols
// matrix y to the four rows b. A row may be given several times. mask covers cols mod 8.
//
//go:noescape
func addRows(b, x *[4]*float64, y *float64, stride, depth, cols int, mask *int64)

// AddProduct adds x·y to b, which must not overlap them.
func (b Block) AddProduct(x, y Block) {
	if x.Rows != b.Rows || y.Cols != b.Cols || x.Cols != y.Rows {
		panic("dense: the shapes of a product do not match")
	}
	if !vector {
		b.addProductPortable(x, y)
		return
	}
	// A panel of y is small enough to stay in the cache while all rows of x pass.
	const panelSize, firstCache = 1 << 16, 1 << 12
	panelDepth, panelCols := y.Rows, y.Cols
	switch {
	case y.Rows*y.Cols <= firstCache:
	case b.Rows <= 4:
		panelDepth = max(8, firstCache/y.Cols) // y passes only once, so it is read in order
	default:
		panelCols = min(y.Cols, 512)
		panelDepth = panelSize / panelCols
	}
	for k := 0; k < y.Rows; k += panelDepth {
		for j := 0; j < y.Cols; j += panelCols {
			panel := y.Part(k, j, min(panelDepth, y.Rows-k), min(panelCols, y.Cols-j))
			for i := 0; i < b.Rows; i += 4 {
				var to, from [4]*float64
				for h := range to {
					row := min(i+h, b.Rows-1)
					to[h], from[h] = &b.Data[row*b.Stride+j], &x.Data[row*x.Stride+k]
				}
				addRows(&to, &from, &panel.Data[0], y.Stride, panel.Rows, panel.Cols, &lanes[8-panel.Cols%8])
			}
		}
	}
}
