package dense

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/validate/internal/band"
)

func random(r *rand.Rand, rows, cols int) Block {
	b := New(rows, cols)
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
		want := New(got.Rows, got.Cols)
		want.Copy(got)
		got.Part(1, 1, rows, cols).AddProduct(x, y)
		want.Part(1, 1, rows, cols).addProductPortable(x, y)
		if !floats.EqualApprox(got.Data, want.Data, 1e-13) {
			t.Fatalf("%d × %d × %d: the products differ", rows, depth, cols)
		}
	}
}

func TestVisitsKeepsTheDigitsOfPlainElimination(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for _, n := range []int{1, 16, 17, 41, 90} {
		p, exit := random(r, n, n), make([]float64, n)
		for i, v := range p.Data {
			p.Data[i] = math.Pow(v, 30) / float64(n)
		}
		exit[n/2] = 1e-40
		got, err := Visits(p, exit)
		want, wantErr := band.Visits(p.Mat(), exit)
		if err != nil || wantErr != nil {
			t.Fatal(err, wantErr)
		}
		for i, v := range got.Data {
			if w := want.At(i/n, i%n); !(math.Abs(v/w-1) < 1e-12) {
				t.Fatalf("n = %d, entry %d: got %g, want %g", n, i, v, w)
			}
		}
		if _, err := Visits(p, make([]float64, n)); !errors.Is(err, band.ErrTrapped) {
			t.Errorf("n = %d without an exit: got error %v", n, err)
		}
	}
}

func BenchmarkProduct(b *testing.B) {
	const n = 404
	r := rand.New(rand.NewPCG(5, 6))
	x, y, c := random(r, n, n), random(r, n, n), New(n, n)
	for name, add := range map[string]func(x, y Block){"kernel": c.AddProduct, "portable": c.addProductPortable} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				add(x, y)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/(n*n*n), "ns/add")
		})
	}
}
