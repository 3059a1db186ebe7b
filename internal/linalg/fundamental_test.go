package linalg

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"
)

func TestVisitsKeepsTheDigitsOfPlainElimination(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for _, n := range []int{1, 16, 17, 41, 90} {
		p, exit := NewBlock(n, n), make([]float64, n)
		for i := range p.Data {
			p.Data[i] = math.Pow(r.Float64(), 30) / float64(n)
		}
		exit[n/2] = 1e-40
		got, err := BlockFundamental(p, exit)
		want, wantErr := plainVisits(p, exit)
		if err != nil || wantErr != nil {
			t.Fatal(err, wantErr)
		}
		for i, v := range got.Data {
			if w := want.Data[i]; !(math.Abs(v/w-1) < 1e-12) {
				t.Fatalf("n = %d, entry %d: got %g, want %g", n, i, v, w)
			}
		}
		if _, err := BlockFundamental(p, make([]float64, n)); !errors.Is(err, ErrTrapped) {
			t.Errorf("n = %d without an exit: got error %v", n, err)
		}
	}
}
