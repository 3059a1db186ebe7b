package sources

import (
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/markov"
)

// MMBP is a Markov-modulated Bernoulli process: in state i a slot holds a cell
// with probability Rates[i], and then the state moves.
type MMBP struct {
	Transition [][]float64 // m × m; rows sum to 1
	Rates      []float64   // 0 to 1
}

// Kind implements [Process].
func (MMBP) Kind() string { return "mmbp" }

// PerSlot implements [Slotted].
func (s MMBP) PerSlot() (Matrices, error) {
	var faults bad.List
	transition, err := markov.Transition(s.Transition)
	faults.Under("transition", err)
	checkRates(&faults, s.Rates, len(s.Transition), 1)
	if faults != nil {
		return nil, faults.Err()
	}
	batches := make([][]float64, len(s.Rates))
	for i, r := range s.Rates {
		batches[i] = []float64{1 - r, r}
	}
	return modulated(transition, batches)
}
