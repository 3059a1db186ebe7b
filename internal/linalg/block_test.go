package linalg

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func random(r *rand.Rand, rows, cols int) Block {
	b := NewBlock(rows, cols)
	for i := range b.Data {
		b.Data[i] = r.Float64()
	}
	return b
}

// The blocks are parts of larger ones, so that a write outside the result shows.
func TestKernelMatchesGonum(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		rows, depth, cols := 1+r.IntN(11), 1+r.IntN(300), 1+r.IntN(150)
		x, y := random(r, rows+2, depth+3).Part(1, 2, rows, depth), random(r, depth+1, cols+5).Part(1, 3, depth, cols)
		got := random(r, rows+2, cols+9)
		want := NewBlock(got.Rows, got.Cols)
		want.Copy(got)
		got.Part(1, 1, rows, cols).AddProduct(x, y)
		var product mat.Dense
		product.Mul(x.Mat(), y.Mat())
		want.Part(1, 1, rows, cols).Add(BlockOf(&product))
		if !floats.EqualApprox(got.Data, want.Data, 1e-13) {
			t.Fatalf("%d × %d × %d: the products differ", rows, depth, cols)
		}
	}
}

// Small whole numbers make every sum exact, and the margins show any stray write.
func TestSparseProductAgreesWithGonum(t *testing.T) {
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
		BlockOf(c).AddSparseProduct(BlockOf(a), BlockOf(b))
		BlockOf(plain).addPlain(BlockOf(a), BlockOf(b))
		if !mat.Equal(frame, want) || !mat.Equal(plain, inside) {
			t.Fatalf("wrong for %d × %d × %d", rows, depth, cols)
		}
	}
}

func BenchmarkProduct(b *testing.B) {
	const n = 404
	r := rand.New(rand.NewPCG(5, 6))
	x, y, c := random(r, n, n), random(r, n, n), NewBlock(n, n)
	for name, add := range map[string]func(x, y Block){"kernel": c.AddProduct, "sparse": c.AddSparseProduct, "plain": c.addPlain} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				add(x, y)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/(n*n*n), "ns/add")
		})
	}
}
