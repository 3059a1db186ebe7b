package sources

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
)

// CBR is fluid at a constant rate, or a cell after each 1/Rate of time. For
// cells, each copy draws a uniform phase in each replication.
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

// PerSlot implements [Slotted] for a whole rate, which has no phase. Any other has no
// matrices of use: the chain of two copies has a separate long run for each offset between them.
func (s CBR) PerSlot() (Matrices, error) {
	var faults bad.List
	if !faults.Whole("rate", s.Rate, 0, limits.Batch) {
		return nil, faults.Err()
	}
	batch := make([]float64, int(s.Rate)+1)
	batch[int(s.Rate)] = 1
	return modulated(mat.NewDense(1, 1, []float64{1}), [][]float64{batch})
}

// Generator implements [Generated].
func (s CBR) Generator(slotted bool) (*Generator, error) {
	var faults bad.List
	if !faults.Range("rate", s.Rate, 0, highestRate(slotted)) || s.Rate > 0 && !faults.Positive("rate", s.Rate) {
		return nil, faults.Err()
	}
	g := &Generator{Process: s, Load: s.Rate, Peak: s.Rate, Markov: slotted && s.Rate == math.Trunc(s.Rate)}
	g.Start = func(random *rand.Rand) Cursor {
		return evenly(random, func() (length, rate float64) { return infinity, s.Rate })
	}
	if s.Rate > 0 {
		g.Periodic = !g.Markov
		g.Memory = 1 / s.Rate
	}
	return g, nil
}

// highestRate bounds the rate of a generator.
func highestRate(slotted bool) float64 {
	if slotted {
		return limits.Batch
	}
	return 1e30
}
