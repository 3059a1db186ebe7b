package sources

import (
	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/bad"
)

// MMPP is a Markov-modulated Poisson process: cells arrive at Rates[i] in state i.
// In slotted time it is the same process, counted per slot.
type MMPP struct {
	Generator [][]float64 // m × m; rows sum to 0
	Rates     []float64   // at least 0
}

// Kind implements [Process].
func (MMPP) Kind() string { return "mmpp" }

// PerTime implements [Continuous].
func (s MMPP) PerTime() (Matrices, error) {
	flow, err := MarkovFluid(s).Flow()
	if err != nil {
		return nil, err
	}
	return poissonArrivals(flow.Generator, flow.Rates), nil
}

// PerSlot implements [Slotted].
func (s MMPP) PerSlot() (Matrices, error) { return countedPerSlot(s, "rates") }

func countedPerSlot(s Continuous, key string) (Matrices, error) {
	d, err := s.PerTime()
	if err != nil {
		return nil, err
	}
	for _, r := range d.Rates() {
		if r > maxMeanBatch {
			return nil, bad.Key(
				key,
				"brings "+bad.Number(r)+" cells a slot in one state; choose a slot with at most "+bad.Number(maxMeanBatch),
			)
		}
	}
	d, err = arrivals.PerSlot(d)
	return d, under(key, err)
}
