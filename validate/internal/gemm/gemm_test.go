package gemm

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// Small whole numbers make every sum exact, and the margins show any stray write.
func TestAddAgreesWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 1))
	framed := func(rows, cols int) (frame, inside *mat.Dense) {
		frame = mat.NewDense(rows+2, cols+9, nil)
		for i := range rows + 2 {
			for j, zero := 0, random.IntN(4) == 0; j < cols+9 && !zero; j++ {
				frame.Set(i, j, float64(random.IntN(9)-2))
			}
		}
		return frame, frame.Slice(1, rows+1, 1, cols+1).(*mat.Dense)
	}
	for n := range 200 {
		rows, depth, cols := 1+random.IntN(13), 1+random.IntN(140), 1+random.IntN(30)+n%10/9*510
		_, a := framed(rows, depth)
		_, b := framed(depth, cols)
		frame, c := framed(rows, cols)
		want, plain := mat.DenseCopyOf(frame), mat.DenseCopyOf(c)
		inside := want.Slice(1, rows+1, 1, cols+1).(*mat.Dense)
		inside.Mul(a, b)
		inside.Add(inside, c)
		Add(c.RawMatrix(), a.RawMatrix(), b.RawMatrix())
		addPlain(plain.RawMatrix(), a.RawMatrix(), b.RawMatrix())
		if !mat.Equal(frame, want) || !mat.Equal(plain, inside) {
			t.Fatalf("wrong for %d × %d × %d", rows, depth, cols)
		}
	}
}
