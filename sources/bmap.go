package sources

import "github.com/burstq/burstq/internal/markov"

// BMAP is a batch Markovian arrival process, given by its matrices. In slotted
// time it is the same process, counted per slot.
type BMAP struct {
	D [][][]float64 // D0, D1, ..., each m × m; they sum to a generator
}

// Kind implements [Process].
func (BMAP) Kind() string { return "bmap" }

// PerTime implements [Continuous].
func (s BMAP) PerTime() (Matrices, error) {
	d, err := denseList(s.D)
	if err == nil {
		d, err = markov.Conservative(d)
	}
	return d, under("d", err)
}

// PerSlot implements [Slotted].
func (s BMAP) PerSlot() (Matrices, error) { return countedPerSlot(s, "d") }
