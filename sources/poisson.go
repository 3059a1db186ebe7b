package sources

import (
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/dist"
)

// Poisson sends cells as a Poisson process.
type Poisson struct {
	Load float64 // cells per unit time; at least 0
}

// Kind implements [Process].
func (Poisson) Kind() string { return "poisson" }

// PerSlot implements [Slotted].
func (s Poisson) PerSlot() (Matrices, error) {
	var faults bad.List
	if !faults.Range("load", s.Load, 0, maxMeanBatch) {
		return nil, faults.Err()
	}
	return modulated(mat.NewDense(1, 1, []float64{1}), [][]float64{dist.Poisson(s.Load)})
}

// PerTime implements [Continuous].
func (s Poisson) PerTime() (Matrices, error) {
	var faults bad.List
	if !faults.Range("load", s.Load, 0, infinity) {
		return nil, faults.Err()
	}
	return poissonArrivals(mat.NewDense(1, 1, nil), []float64{s.Load}), nil
}
