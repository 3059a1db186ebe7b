// Package phasetype writes the on periods of fluid sources as exponential phases.
package phasetype

import (
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/sources"
)

// Branch is a path through a phase-type distribution: with probability Weight, Phases exponentials of one
// Rate in a row.
type Branch struct {
	Weight, Rate float64
	Phases       int
}

// Branches returns an on period of some mean as a mixture of Erlang distributions, or nil if it is none.
func Branches(on sources.Law, mean float64) (list []Branch) {
	switch on.Kind {
	case sources.Exponential:
		return []Branch{{1, 1 / mean, 1}}
	case sources.Erlang:
		return []Branch{{1, float64(on.Phases) / mean, on.Phases}}
	case sources.Hyperexponential:
		for i, weight := range on.Weights {
			if weight > 0 {
				list = append(list, Branch{weight, 1 / on.Means[i], 1})
			}
		}
	}
	return list
}

// Count returns the phases of some branches.
func Count(branches []Branch) (n int) {
	for _, b := range branches {
		n += b.Phases
	}
	return n
}

// OnOff returns the rates of a chain that leaves phase 0 at the rate start, and returns
// to it after an on period. Its diagonal is 0. fresh is the phase in which that period begins.
func OnOff(start float64, on []Branch) (moves *mat.Dense, fresh []float64) {
	n, first := 1+Count(on), 1
	moves, fresh = mat.NewDense(n, n, nil), make([]float64, n)
	for _, b := range on {
		end := first + b.Phases
		fresh[first] = b.Weight
		moves.Set(0, first, start*b.Weight)
		for k := first; k < end; k++ {
			moves.Set(k, (k+1)%end, b.Rate)
		}
		first = end
	}
	return moves, fresh
}
