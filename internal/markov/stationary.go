package markov

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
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
				search(p.T(), i, seen)
			}
		}
		return last
	}
	root := lastStart(make([]bool, m))
	leadsToRoot := make([]bool, m)
	search(p.T(), root, leadsToRoot)
	if other := lastStart(leadsToRoot); other >= 0 {
		return nil, bad.Key("", fmt.Sprintf(
			"has two closed sets of states, around rows %d and %d, so no single long run exists; let the chain move between them",
			min(root, other)+1, max(root, other)+1))
	}
	set := search(p, root, make([]bool, m))
	slices.Sort(set)
	return set, nil
}

// search marks and returns the states not yet seen that start leads to.
func search(p mat.Matrix, start int, seen []bool) []int {
	seen[start] = true
	found := []int{start}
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

// Stationary returns the long-run law of a transition matrix or generator, by
// the elimination of Grassmann, Taksar and Heyman (1985). It never reads the
// diagonal and never subtracts, so the smallest chances keep their digits.
func Stationary(p *mat.Dense) ([]float64, error) {
	set, err := ClosedSet(p)
	if err != nil {
		return nil, err
	}
	n := len(set)
	a := mat.NewDense(n, n, nil)
	for i, from := range set {
		for j, to := range set {
			a.Set(i, j, p.At(from, to))
		}
	}
	for k := n - 1; k > 0; k-- {
		down := a.RawRowView(k)[:k]
		out := floats.Sum(down)
		for i := range k {
			if row := a.RawRowView(i); row[k] > 0 {
				row[k] /= out
				floats.AddScaled(row[:k], row[k], down)
			}
		}
	}
	x := make([]float64, n)
	x[0] = 1
	for k := 1; k < n; k++ {
		for i := range k {
			x[k] += x[i] * a.At(i, k)
		}
		if x[k] > 1e100 { // a law that spans more than the exponent's range must not overflow
			floats.Scale(1/x[k], x[:k+1])
		}
	}
	m, _ := p.Dims()
	law, sum := make([]float64, m), floats.Sum(x)
	for i, state := range set {
		law[state] = x[i] / sum
	}
	return law, nil
}
