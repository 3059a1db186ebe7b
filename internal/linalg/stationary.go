package linalg

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/bad"
)

// ClosedSet returns the recurrent states of a transition matrix or generator,
// in order. It refuses a chain with two closed sets, which has no single long run.
func ClosedSet(p *mat.Dense) ([]int, error) {
	m, _ := p.Dims()
	// Searching backwards from each state not yet seen, the last start lies in a
	// closed set: whatever it leads to, and is not led back from, would have found it first.
	lastStart := func(seen []bool) int {
		last := -1
		for i := range m {
			if !seen[i] {
				last = i
				Reach(p.T(), seen, i)
			}
		}
		return last
	}
	root := lastStart(make([]bool, m))
	leadsToRoot := make([]bool, m)
	Reach(p.T(), leadsToRoot, root)
	if other := lastStart(leadsToRoot); other >= 0 {
		return nil, bad.Key("", fmt.Sprintf(
			"has two closed sets of states, around rows %d and %d, so no single long run exists; let the chain move between them",
			min(root, other)+1, max(root, other)+1,
		))
	}
	set := Reach(p, make([]bool, m), root)
	slices.Sort(set)
	return set, nil
}

// Reach marks and returns some states, and all that they lead to that have not been seen.
func Reach(p mat.Matrix, seen []bool, from ...int) []int {
	found := slices.Clone(from)
	for _, state := range from {
		seen[state] = true
	}
	for at := 0; at < len(found); at++ {
		for j := range seen {
			if !seen[j] && p.At(found[at], j) > 0 {
				seen[j] = true
				found = append(found, j)
			}
		}
	}
	return found
}

// Stationary returns the stationary distribution of a transition matrix or generator.
func Stationary(p *mat.Dense) ([]float64, error) {
	set, err := ClosedSet(p)
	if err != nil {
		return nil, err
	}
	closed, err := BandedChain{Levels: 1, Phases: len(set), Fill: func(_, i int, row BandRow) {
		from, to := p.RawRowView(set[i]), row.At(0)
		for j, state := range set {
			to[j] = from[state]
		}
	}}.Solve(context.Background())
	pmf := make([]float64, p.RawMatrix().Rows)
	for i, state := range set {
		pmf[state] = closed.P[i]
	}
	return pmf, err
}
