package linalg

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestStationaryKeepsTheDigitsOfSmallProbabilities(t *testing.T) {
	const n, up, down = 7, 1e-12, 0.5
	p := mat.NewDense(n, n, nil)
	for i := range n - 1 {
		p.Set(i, i+1, up)
		p.Set(i+1, i, down)
	}
	law, err := Stationary(p)
	if want := (1 - up/down) * math.Pow(up/down, n-1); err != nil || math.Abs(law[n-1]/want-1) > 1e-13 {
		t.Errorf("got %v, %v; want %v", law[n-1], err, want)
	}
}

// On random sparse chains, a single long run exists exactly if some state can be reached from all.
func TestClosedSetAndStationaryOnRandomChains(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	refused := 0
	for range 500 {
		n := 1 + random.IntN(6)
		p := mat.NewDense(n, n, nil)
		for i := range n {
			p.Set(i, random.IntN(n), 1)
			p.Set(i, random.IntN(n), 1+random.Float64())
			floats.Scale(1/floats.Sum(p.RawRowView(i)), p.RawRowView(i))
		}
		var reach mat.Dense
		reach.Exp(p)
		single := false
		for j := range n {
			single = single || mat.Min(reach.ColView(j)) > 1e-9
		}
		law, err := Stationary(p)
		if (err == nil) != single {
			t.Fatalf("error %v for\n%v", err, mat.Formatted(p))
		}
		if err != nil {
			refused++
			continue
		}
		var next mat.VecDense
		next.MulVec(p.T(), mat.NewVecDense(n, law))
		if !floats.EqualApprox(next.RawVector().Data, law, 1e-13) {
			t.Fatalf("%v is not stationary for\n%v", law, mat.Formatted(p))
		}
	}
	if refused == 0 {
		t.Error("no chain had two closed sets")
	}
}
