//go:build !purego

package gemm

import (
	"slices"

	"golang.org/x/sys/cpu"
	"gonum.org/v1/gonum/blas/blas64"
)

// masks[8−n:] selects the first n of 8 columns.
var masks = [16]int64{-1, -1, -1, -1, -1, -1, -1, -1}

// addFour adds a·b to four rows of c. b has depth rows of width entries, stride
// entries apart, and mask selects the last width mod 8 of them.
//
//go:noescape
func addFour(c, a *[4]*float64, b *float64, stride, depth, width int, mask *int64)

func addBlock(c, a, b blas64.General) {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA || a.Rows == 1 {
		addPlain(c, a, b)
		return
	}
	_ = Row(b, b.Rows-1) // the kernel checks no bounds
	var cs, as [4]*float64
	n := 0
	for i := range a.Rows {
		if slices.ContainsFunc(Row(a, i), func(v float64) bool { return v != 0 }) {
			// A row that fills spare places is read before it is written, so it gets its sum once.
			for spare := n; spare < len(cs); spare++ {
				cs[spare], as[spare] = &Row(c, i)[0], &Row(a, i)[0]
			}
			n++
		}
		if n == len(cs) || n > 0 && i == a.Rows-1 {
			addFour(&cs, &as, &b.Data[0], b.Stride, b.Rows, b.Cols, &masks[8-b.Cols%8])
			n = 0
		}
	}
}
