package linalg

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/trial"
)

func TestIterationAndDoublingAgree(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 1))
	for tried := 0; tried < 60; {
		m, rate := 1+random.IntN(4), 1+random.IntN(3)
		d := trial.Slotted(random, m, rate+1+random.IntN(3))
		sum, load := mat.DenseCopyOf(d[0]), 0.0
		for _, dk := range d[1:] {
			sum.Add(sum, dk)
		}
		for k, dk := range d {
			load += float64(k) * floats.Sum(Times(trial.Must(Stationary(sum)), dk))
		}
		if load >= float64(rate) {
			continue
		}
		tried++
		steps := mat.NewDense(m, m*len(d), nil)
		for k, dk := range d {
			BlockOf(steps).Columns(k*m, (k+1)*m).Copy(BlockOf(dk))
		}
		doubled, iterated := trial.Must(double(t.Context(), steps, rate)), trial.Must(iterate(t.Context(), steps, rate, 10_000))
		if !mat.EqualApprox(doubled, iterated, 1e-11) {
			t.Fatalf("doubling gives\n%v\nand iteration\n%v", mat.Formatted(doubled), mat.Formatted(iterated))
		}
		for _, sum := range BlockOf(doubled).RowSums() {
			trial.Near(t, "row sum", sum, 1, 1e-13)
		}
	}
}
