package arrivals

import (
	"fmt"
	"math"
	"slices"
)

// Census numbers the ways to spread copies over states, which are the phases of a [Group]. They are
// in order of the copies outside state 0, so a phase keeps its number when a copy in state 0 is added.
// With two states, phase j has j copies in state 1; with one copy, phase j is state j.
type Census struct {
	Counts [][]int // [phase][state]
	// Joined is, for each phase with a copy in state 0, the phase after that copy moves to each state.
	Joined [][]int

	index  map[string]int // the phase of some counts
	parent []int          // a phase from which one such move leads here
	via    []int          // the state that it moves to
}

// NewCensus returns the census of some copies of a process.
func NewCensus(states, copies int) Census {
	c := Census{Counts: [][]int{make([]int, states)}, parent: []int{0}, via: []int{0}}
	c.Counts[0][0] = copies
	c.index = map[string]int{fmt.Sprint(c.Counts[0]): 0}
	for p := 0; p < len(c.Counts) && c.Counts[p][0] > 0; p++ {
		joined := []int{p}
		for s := 1; s < states; s++ {
			next := move(c.Counts[p], 0, s)
			key := fmt.Sprint(next)
			if _, seen := c.index[key]; !seen {
				c.index[key] = len(c.Counts)
				c.Counts = append(c.Counts, next)
				c.parent = append(c.parent, p)
				c.via = append(c.via, s)
			}
			joined = append(joined, c.index[key])
		}
		c.Joined = append(c.Joined, joined)
	}
	return c
}

// Census returns the census of the group.
func (g Group) Census() Census { return NewCensus(Phases(g.D), g.Count) }

// Moved returns the phase after one of the copies in state i has gone to state j.
func (c Census) Moved(phase, i, j int) int { return c.index[fmt.Sprint(move(c.Counts[phase], i, j))] }

func move(counts []int, i, j int) []int {
	next := slices.Clone(counts)
	next[i]--
	next[j]++
	return next
}

// LogWeight returns the logarithm of the product of probabilityⁿ/n! over the states.
// The probability that independent copies are spread as counts says is proportional to that product.
func LogWeight(counts []int, probabilities []float64) (sum float64) {
	for state, n := range counts {
		if n > 0 {
			sum += float64(n)*math.Log(probabilities[state]) - logFactorial(n)
		}
	}
	return sum
}

func logFactorial(n int) float64 {
	v, _ := math.Lgamma(float64(n + 1))
	return v
}
