package sources

import (
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/dist"
)

// SwitchedPoisson is Fonseca's two-state source. It sends Poisson batches of
// mean (1 + C)·Load in state 0 and (1 − C)·Load in state 1, and keeps its state
// with probability Alpha.
type SwitchedPoisson struct {
	Load  float64 // at least 0
	C     float64 // 0 to 1
	Alpha float64 // 0 to below 1
}

// Kind implements [Process].
func (SwitchedPoisson) Kind() string { return "switched-poisson" }

// PerSlot implements [Slotted].
func (s SwitchedPoisson) PerSlot() (Matrices, error) {
	var faults bad.List
	faults.Range("load", s.Load, 0, maxMeanBatch/2)
	faults.Range("c", s.C, 0, 1)
	if !(s.Alpha >= 0 && s.Alpha < 1) {
		faults.Add(
			"alpha", "is "+bad.Number(s.Alpha)+"; give a probability from 0 to below 1, so that the source does switch",
		)
	}
	if faults != nil {
		return nil, faults.Err()
	}
	transition := mat.NewDense(2, 2, []float64{s.Alpha, 1 - s.Alpha, 1 - s.Alpha, s.Alpha})
	return modulated(transition, [][]float64{dist.Poisson((1 + s.C) * s.Load), dist.Poisson((1 - s.C) * s.Load)})
}
