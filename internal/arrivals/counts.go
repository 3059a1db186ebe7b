package arrivals

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/linalg"
)

// Fits refuses a process too large to hold: n matrices of the given number of states.
func Fits(states, n int) error {
	switch {
	case states > limits.SourceStates:
		return bad.Key("", fmt.Sprintf("has %d states; give at most %d", states, limits.SourceStates))
	case n > limits.Batch+1:
		return bad.Key("", fmt.Sprintf("has batches of %d cells; give at most %d", n-1, limits.Batch))
	case states*states*n > limits.MatrixCells:
		return bad.Key(
			"",
			fmt.Sprintf(
				"needs %d matrices of %d states, over %d entries; use fewer states or smaller batches", n, states,
				limits.MatrixCells,
			),
		)
	}
	return nil
}

// PerSlot returns A0, A1, ... for a batch Markovian arrival process d: entry (i, j) of
// Ak is the probability of k cells within a unit of time and phase j at its end, from phase i.
func PerSlot(d []*mat.Dense) ([]*mat.Dense, error) {
	const budget = 6e9 // a second or two
	counts, _, err := SeriesOf(d).Over(context.Background(), limits.Batch+1, false, budget)
	if err != nil {
		return nil, bad.Key("", "is too large to count over a slot or a service time; use fewer states or smaller batches")
	}
	slot := make([]*mat.Dense, counts.Terms())
	for k := range slot {
		slot[k] = mat.DenseCopyOf(counts.Term(k))
	}
	return slot, Fits(counts.Phases(), len(slot))
}

// Over takes s for a process in continuous time. It returns, for each count of cells and last
// phase, the probability at time 1 and, if integral is set, its integral from time 0 to 1.
// Counts above most are taken as most. It gives up after a budget of multiplications.
//
// It uniformizes a short step and doubles it, so it adds only nonnegative terms, and
// stiffness costs only its logarithm.
func (s Series) Over(ctx context.Context, most int, integral bool, budget float64) (counts, lasting Series, err error) {
	m, fastest := s.Phases(), 1.0
	for i := range m {
		fastest = max(fastest, -s.At(i, i))
	}
	if math.IsInf(fastest, 1) {
		return counts, lasting, errors.New("the arrivals are too fast beside the rate for floating-point numbers")
	}
	const longestStep = 64 // mean jumps in the step that is uniformized
	doublings := max(0, int(math.Ceil(math.Log2(fastest/longestStep))))
	jump, jumps := NewSeries(s.Terms(), m), math.Ldexp(fastest, -doublings)
	jump.Scale(1/fastest, s.Dense)
	for i := range m {
		jump.Set(i, i, (fastest+s.At(i, i))/fastest)
	}
	affords := func(a Series) bool {
		linalg.Each(a.Dense, func(int, int, float64) { budget -= float64(counts.Terms()*m + 16) })
		return budget >= 0 && ctx.Err() == nil
	}

	// Horner's rule on Σ P(n jumps)·jumpⁿ and Σ P(more than n jumps)/jumps·jumpⁿ.
	counts, lasting = NewSeries(1, m), NewSeries(1, m)
	weights, more := dist.Poisson(jumps), 0.0
	for n := len(weights) - 1; n >= 0 && affords(jump); n-- {
		counts = jump.Convolve(counts, most)
		if integral {
			lasting = jump.Convolve(lasting, most)
		}
		for i := range m {
			counts.RawRowView(i)[i] += weights[n]
			lasting.RawRowView(i)[i] += more / jumps
		}
		more += weights[n]
	}
	for ; doublings > 0 && affords(counts); doublings-- {
		if integral { // that over the first half, and then that over the second
			both := counts.Convolve(lasting, most).Padded(lasting.Terms())
			first := both.Span(0, lasting.Terms())
			first.Add(first.Dense, lasting.Dense)
			lasting = both
			lasting.Renormalise()
		}
		counts = counts.Convolve(counts, most)
		counts.Renormalise()
	}
	if budget < 0 {
		return counts, lasting, errors.New("the arrivals are too many to count")
	}
	return counts, lasting, ctx.Err()
}
