package sources

import "github.com/burstq/burstq/internal/markov"

// DBMAP is a discrete batch Markovian arrival process, given by its matrices.
type DBMAP struct {
	D [][][]float64 // D0, D1, ..., each m × m; the rows of their sum add up to 1
}

// Kind implements [Process].
func (DBMAP) Kind() string { return "dbmap" }

// PerSlot implements [Slotted].
func (s DBMAP) PerSlot() (Matrices, error) {
	d, err := denseList(s.D)
	if err == nil {
		d, err = markov.Stochastic(d)
	}
	return d, under("d", err)
}
