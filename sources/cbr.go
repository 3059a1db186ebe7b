package sources

import (
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/bad"
)

// CBR is fluid at a constant rate.
type CBR struct {
	Rate float64 // at least 0
}

// Kind implements [Process].
func (CBR) Kind() string { return "cbr" }

// Flow implements [Fluid].
func (s CBR) Flow() (Flow, error) {
	var faults bad.List
	if !faults.Range("rate", s.Rate, 0, infinity) {
		return Flow{}, faults.Err()
	}
	return Flow{Generator: mat.NewDense(1, 1, nil), Rates: []float64{s.Rate}}, nil
}
