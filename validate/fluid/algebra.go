package fluid

import (
	"cmp"
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/burstq/burstq/internal/linalg"
)

// solveByPanels solves [A | b] in place. It is LAPACK's blocked elimination, taken a panel at a time so as to heed ctx.
func solveByPanels(ctx context.Context, m linalg.Block) ([]float64, error) {
	const width = 64
	n := m.Rows
	for k := 0; k < n; k += width {
		w := min(width, n-k)
		swaps, right := make([]int, w), m.Part(k, k+w, w, n+1-k-w)
		if ok := lapack64.Getrf(blas64.General(m.Part(k, k, n-k, w)), swaps); !ok || ctx.Err() != nil {
			return nil, cmp.Or(ctx.Err(), errors.New("the equations of the modes are singular"))
		}
		tail := func(i int) blas64.Vector { return blas64.Vector{N: right.Cols, Inc: 1, Data: m.Row(i)[k+w:]} }
		for i, j := range swaps {
			blas64.Swap(tail(k+i), tail(k+j))
		}
		blas64.Trsm(
			blas.Left,
			blas.NoTrans,
			1,
			blas64.Triangular{
				Uplo:   blas.Lower,
				Diag:   blas.Unit,
				N:      w,
				Stride: m.Stride,
				Data:   m.Data[k*m.Stride+k:],
			},
			blas64.General(right),
		)
		if rest := n - k - w; rest > 0 {
			factors := m.Part(k+w, k, rest, w)
			for i := range rest {
				floats.Scale(-1, factors.Row(i))
			}
			m.Part(k+w, k+w, rest, right.Cols).AddSparseProduct(factors, right)
		}
	}
	x := make([]float64, n)
	for i := n - 1; i >= 0; i-- {
		row := m.Row(i)
		x[i] = (row[n] - floats.Dot(row[i+1:n], x[i+1:])) / row[i]
	}
	return x, nil
}

// krawtchouk returns the unit vector, by copies on, of n − k copies along (cos, sin) and k along (−sin, cos),
// with its last entry positive. Multiplying out Kobayashi and Ren (99) would cancel. Instead it is the eigenvector of
// a tridiagonal matrix for the eigenvalue k, whose recurrence is stable from both ends toward the largest entry.
func krawtchouk(n, k int, cos, sin float64) []float64 {
	diagonal, link := make([]float64, n+1), make([]float64, n+1) // less k; link[j] joins j and j + 1
	for j := range diagonal {
		diagonal[j] = float64(j-k) + float64(n-2*j)*sin*sin
		if sin > cos {
			diagonal[j] = float64(n-j-k) + float64(2*j-n)*cos*cos
		}
		link[j] = -sin * cos * math.Sqrt(float64(j+1)*float64(n-j))
	}
	nonzero := func(pivot float64) float64 { return math.Copysign(max(math.Abs(pivot), 1e-100), pivot) }
	down, up := make([]float64, n+1), make([]float64, n+1) // v[j]/v[j+1] from the first entry, v[j+1]/v[j] from the last
	before := func(j int) float64 {
		if j == 0 {
			return 0
		}
		return link[j-1] * down[j-1]
	}
	for j := range n {
		down[j] = -link[j] / nonzero(diagonal[j]+before(j))
	}
	meet, least := 0, math.Inf(1)
	for j := n; j >= 0; j-- {
		pivot := diagonal[j] + link[j]*up[j]
		if residual := math.Abs(pivot + before(j)); residual < least {
			meet, least = j, residual
		}
		if j > 0 {
			up[j-1] = -link[j-1] / nonzero(pivot)
		}
	}
	v := make([]float64, n+1)
	v[meet] = 1
	for j := meet - 1; j >= 0; j-- {
		v[j] = down[j] * v[j+1]
	}
	for j := meet; j < n; j++ {
		v[j+1] = up[j] * v[j]
	}
	floats.Scale(math.Copysign(1/floats.Norm(v, 2), v[n]), v) // an entry that underflows keeps its sign
	return v
}
