package sources

import (
	"fmt"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/markov"
)

// MMGBP is Stavrakakis's Markov-modulated generalized Bernoulli process: state i
// draws a batch from Batches[i], and then the state moves.
type MMGBP struct {
	Transition [][]float64       // m × m; rows sum to 1
	Batches    []map[int]float64 // per state, the probability of each batch size
}

// Kind implements [Process].
func (MMGBP) Kind() string { return "mmgbp" }

// PerSlot implements [Slotted].
func (s MMGBP) PerSlot() (Matrices, error) {
	var faults bad.List
	transition, err := markov.Transition(s.Transition)
	faults.Under("transition", err)
	if len(s.Batches) != len(s.Transition) {
		faults.Add(
			"batches",
			fmt.Sprintf("has %d tables; give one for each of the %d states", len(s.Batches), len(s.Transition)),
		)
	}
	if faults != nil {
		return nil, faults.Err()
	}
	batches := make([][]float64, len(s.Batches))
	for i, table := range s.Batches {
		if batches[i], err = batchLaw(table); err != nil {
			faults.Add("batches", fmt.Sprintf("table %d %v", i+1, err))
		}
	}
	if faults != nil {
		return nil, faults.Err()
	}
	return modulated(transition, batches)
}
