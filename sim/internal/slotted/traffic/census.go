package traffic

import (
	"slices"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
)

// Copies of a source with two states make one chain, their census, whose state is the number of copies
// in state 1. A step of it draws the batch and the moves of all copies, at a cost that is the same for any number.

const (
	// censusCost is that of a step, in steps of one walk in vector code, which cannot hold so large a table.
	censusCost = 4
	// never is a probability for each slot that no run is long enough to meet. A census leaves out what is less likely.
	never = 1e-30
)

// newCensus returns the census of a source's copies with its stationary distribution.
// It returns nil if the source has no census, or one too large for a table.
func newCensus(s *plan.Source) (*chain, []float64) {
	const mostStates, mostOutcomes = 1 << 10, 1 << 19
	if len(s.Stationary) != 2 || s.Stationary[1]*float64(s.Count) > mostStates || !arrivals.Modulated(s.D) {
		return nil, nil
	}
	stationary := trimmed(dist.SumOf(s.Count, Rounded(s.Stationary)))
	top := len(stationary) - 1
	if s.StartOn >= 0 {
		top = s.Count
	}
	if top >= mostStates {
		return nil, nil
	}
	batches := arrivals.BatchLaws(s.D)
	moves, stateBits := s.D.Sum(), stateBitsOf(top+1)
	mean := float64(s.Count-top)*dist.Moment(batches[0], 0, 1) +
		float64(top)*max(dist.Moment(batches[0], 0, 1), dist.Moment(batches[1], 0, 1))
	if mean >= float64(int(kernel.WordEscape)>>stateBits) {
		return nil, nil
	}
	// These are by the number of copies in state 1, and those of state 0 by top less that number.
	falls := sums(0, top, []float64{moves.At(1, 1), moves.At(1, 0)})
	sentOn := sums(0, top, batches[1])
	rises := sums(s.Count-top, top, moves.RawRowView(0))
	sentOff := sums(s.Count-top, top, batches[0])
	outcomes, size := make([][]probability, top+1), 0
	for on := range outcomes {
		batch := trimmed(dist.Convolve(sentOn[on], sentOff[top-on]))
		outcomes[on] = joined(batch, nextStates(on, top, falls[on], rises[top-on]), stateBits)
		size += len(outcomes[on])
		if size > mostOutcomes || len(batch) > min(kernel.WordEscape>>stateBits, kernel.Limit) {
			return nil, nil
		}
	}
	return chainOf(outcomes), stationary
}

// trimmed returns a pmf without the end that never happens.
func trimmed(pmf []float64) []float64 {
	for len(pmf) > 1 && pmf[len(pmf)-1] < never {
		pmf = pmf[:len(pmf)-1]
	}
	return pmf
}

// sums returns the pmfs of the sums of first, first + 1, ... first + more independent counts.
func sums(first, more int, pmf []float64) [][]float64 {
	pmf = trimmed(pmf)
	list := [][]float64{trimmed(dist.SumOf(first, pmf))}
	for i := range more {
		list = append(list, trimmed(dist.Convolve(list[i], pmf)))
	}
	return list
}

// nextStates returns the pmf of on − falls + rises, with all beyond top put at top.
func nextStates(on, top int, falls, rises []float64) []float64 {
	next := make([]float64, top+1)
	for fallen, p := range falls {
		for risen, q := range rises {
			next[min(on-fallen+risen, top)] += float64(p * q)
		}
	}
	return next
}

// joined returns the outcomes of a batch and a next state that are independent.
func joined(batches, next []float64, stateBits int) (list []probability) {
	least := max(slices.IndexFunc(batches, func(p float64) bool { return p >= never }), 0)
	for state, q := range next {
		for batch := least; q >= never && batch < len(batches); batch++ {
			if p := batches[batch] * q; p >= never {
				list = append(list, probability{batch<<stateBits | state, p})
			}
		}
	}
	return ranked(list)
}

// escapes returns the long-run share of a chain's steps that its table does not settle.
func (c *chain) escapes(stationary []float64) (share float64) {
	for state, p := range stationary {
		share += float64(p * c.remainder[state].total() / draws)
	}
	return share
}
