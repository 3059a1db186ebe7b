package sources

import (
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/bad"
)

// Bernoulli sends one cell in a slot with probability Load, independently of other slots.
type Bernoulli struct {
	Load float64 // 0 to 1
}

// Kind implements [Process].
func (Bernoulli) Kind() string { return "bernoulli" }

// PerSlot implements [Slotted].
func (s Bernoulli) PerSlot() (Matrices, error) {
	var faults bad.List
	if !faults.Range("load", s.Load, 0, 1) {
		return nil, faults.Err()
	}
	return modulated(mat.NewDense(1, 1, []float64{1}), [][]float64{{1 - s.Load, s.Load}})
}
