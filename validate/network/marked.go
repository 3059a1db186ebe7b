package network

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/markov"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/check"
)

// Marked is a prioritized process (Fonseca, chapter 5): each cell draws its class,
// independently of the others, by the shares of the phase that sent it.
type Marked struct {
	D sources.Matrices
	// Shares holds the probability of each class, highest first: one row for all phases, or one for each.
	Shares [][]float64
}

// byPhase returns the checked shares, with a row for each phase.
func (m Marked) byPhase() ([][]float64, error) {
	if err := check.Slotted(m.D); err != nil {
		return nil, err
	}
	if len(m.Shares) != 1 && len(m.Shares) != m.D.States() {
		return nil, fmt.Errorf(
			"the process has %d rows of shares; give one, or one for each of its %d phases", len(m.Shares),
			m.D.States(),
		)
	}
	shares := make([][]float64, m.D.States())
	for i := range shares {
		row := m.Shares[i%len(m.Shares)]
		if len(row) != len(m.Shares[0]) {
			return nil, errClasses
		}
		var err error
		if shares[i], err = markov.Distribution(row); err != nil {
			return nil, fmt.Errorf("the shares of phase %d: %w", i, err)
		}
	}
	return shares, nil
}

var errClasses = errors.New("the numbers of classes differ; give one entry for each class everywhere")

// Loads returns the mean cells a slot of each class.
func (m Marked) Loads() ([]float64, error) {
	shares, err := m.byPhase()
	if err != nil {
		return nil, err
	}
	pmf, _, err := arrivals.Load(m.D)
	if err != nil {
		return nil, err
	}
	loads := make([]float64, len(shares[0]))
	for i, rate := range m.D.Rates() {
		floats.AddScaled(loads, pmf[i]*rate, shares[i])
	}
	return loads, nil
}

// Join is the prioritized [Join] (section 5.3). The shares of a joint phase are those
// of its two parts, weighted by their rates. That keeps each class's load in each phase,
// but forgets any tie between the size of a batch and its classes.
func (m Marked) Join(other Marked) (Marked, error) {
	own, err := m.byPhase()
	if err != nil {
		return Marked{}, err
	}
	others, err := other.byPhase()
	if err != nil {
		return Marked{}, err
	}
	if len(own[0]) != len(others[0]) {
		return Marked{}, errClasses
	}
	var joined Marked
	if joined.D, err = Join(m.D, other.D); err != nil {
		return Marked{}, err
	}
	otherRates := other.D.Rates()
	for i, rate := range m.D.Rates() {
		for j, otherRate := range otherRates {
			shares := slices.Clone(own[i])
			if otherRate > 0 {
				floats.Scale(rate/(rate+otherRate), shares)
				floats.AddScaled(shares, otherRate/(rate+otherRate), others[j])
			}
			joined.Shares = append(joined.Shares, shares)
		}
	}
	return joined, nil
}

// Split is the prioritized [Split] (section 5.2), which leaves the shares as they are.
func (m Marked) Split(chance float64) (Marked, error) {
	shares, err := m.byPhase()
	if err != nil {
		return Marked{}, err
	}
	d, err := Split(m.D, chance)
	return Marked{D: d, Shares: shares}, err
}

// Output is the prioritized output operator (section 5.1). Given the output d of a
// queue that m feeds, from any of the methods of [Queue], and the loss of each class
// there, it marks d with the shares of the cells that got through:
//
//	Πⱼ = λⱼ·(1 − lossⱼ) / Σ λₖ·(1 − lossₖ)
func (m Marked) Output(d sources.Matrices, loss []float64) (Marked, error) {
	served, err := m.Loads()
	if err = errors.Join(err, check.Slotted(d)); err != nil {
		return Marked{}, err
	}
	if len(loss) != len(served) {
		return Marked{}, errClasses
	}
	for class, lost := range loss {
		if !(lost >= 0 && lost <= 1) {
			return Marked{}, fmt.Errorf("the loss of class %d is %v; give one from 0 to 1", class, lost)
		}
		served[class] *= 1 - lost
	}
	if floats.Sum(served) == 0 {
		return Marked{}, errors.New("no cell gets through, so the output has no shares")
	}
	floats.Scale(1/floats.Sum(served), served)
	return Marked{D: d, Shares: [][]float64{served}}, nil
}
