package sources

import (
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/markov"
)

// MarkovFluid flows at Rates[i] while a Markov chain is in state i.
type MarkovFluid struct {
	Generator [][]float64 // m × m; rows sum to 0
	Rates     []float64   // at least 0
}

// Kind implements [Process].
func (MarkovFluid) Kind() string { return "markov-fluid" }

// Flow implements [Fluid].
func (s MarkovFluid) Flow() (Flow, error) {
	var faults bad.List
	generator, err := markov.Generator(s.Generator)
	faults.Under("generator", err)
	checkRates(&faults, s.Rates, len(s.Generator), infinity)
	if faults != nil {
		return Flow{}, faults.Err()
	}
	return Flow{Generator: generator, Rates: s.Rates}, nil
}
