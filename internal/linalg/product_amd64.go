//go:build !purego

package linalg

import (
	"slices"

	"golang.org/x/sys/cpu"
)

var vector = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// lanes[8-n:] masks the first n of eight columns.
var lanes = [16]int64{-1, -1, -1, -1, -1, -1, -1, -1}

// addRows adds the product of four rows x, each of depth entries, and the depth × cols
// matrix y to the four rows b. A row may be given several times. mask covers cols mod 8.
//
//go:noescape
func addRows(b, x *[4]*float64, y *float64, stride, depth, cols int, mask *int64)

// addTiles adds x·y to b, four rows at a time. If sparse is set, it passes over the rows of zeros in x.
func (b Block) addTiles(x, y Block, sparse bool) {
	if y.Rows == 0 || y.Cols == 0 {
		return
	}
	_ = y.Row(y.Rows - 1) // the kernel checks no bounds
	var to, from [4]*float64
	n := 0
	for i := range b.Rows {
		if !sparse || slices.ContainsFunc(x.Row(i), func(v float64) bool { return v != 0 }) {
			to[n], from[n] = &b.Data[i*b.Stride], &x.Data[i*x.Stride]
			n++
		}
		if n == len(to) || n > 0 && i == b.Rows-1 {
			for ; n < len(to); n++ {
				to[n], from[n] = to[0], from[0]
			}
			addRows(&to, &from, &y.Data[0], y.Stride, y.Rows, y.Cols, &lanes[8-y.Cols%8])
			n = 0
		}
	}
}
