package traffic

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/burstq/burstq/sim/internal/slotted/kernel"
	"github.com/burstq/burstq/sources"
)

// draws is the number of values of a 16-bit draw.
const draws = 1 << 16

// chain is a Markov chain whose every step has a value, such as a batch. An
// outcome is the word value<<stateBits | next state.
//
// A step takes 16 random bits. An outcome of probability p owns ⌊p·2¹⁶⌋ of their
// values in an alias table, or none if the table has no place for it. The values
// left over are the escape, which draws from what remains of every probability with
// as many further bits as it takes. So the table rounds nothing.
type chain struct {
	table     *kernel.Table
	stateBits int
	remainder []law // by state
}

// stateBitsOf returns the bits that hold one of so many states.
func stateBitsOf(states int) int { return bits.Len(uint(states - 1)) }

// outcomeProbabilities returns the probability of each outcome of a D-BMAP, by state.
func outcomeProbabilities(d sources.Matrices) [][]float64 {
	probabilities, stateBits := make([][]float64, d.States()), stateBitsOf(d.States())
	for state := range probabilities {
		probabilities[state] = make([]float64, len(d)<<stateBits)
		for batch, dk := range d {
			copy(probabilities[state][batch<<stateBits:], dk.RawRowView(state))
		}
	}
	return probabilities
}

// newChain returns the chain with the given probability of each outcome in each state.
func newChain(probabilities [][]float64) *chain {
	outcomes := make([][]probability, len(probabilities))
	for state := range outcomes {
		outcomes[state] = heaviestFirst(probabilities[state])
	}
	return chainOf(outcomes)
}

// chainOf returns the chain with the given outcomes in each state, heaviest first. It takes the lists over.
func chainOf(outcomes [][]probability) *chain {
	c := &chain{stateBits: stateBitsOf(len(outcomes))}
	lists := make([][]probability, len(outcomes))
	for state := range lists {
		lists[state] = slices.DeleteFunc(slices.Clone(outcomes[state]), func(c probability) bool {
			return c.outcome >= kernel.WordEscape || c.weight*draws < 1
		})
	}
	width, escape := columnsFor(lists, c.stateBits), uint16(kernel.ByteEscape)
	for state, list := range lists {
		lists[state] = list[:min(len(list), width)]
		if slices.ContainsFunc(lists[state], func(c probability) bool { return c.outcome >= kernel.ByteEscape }) {
			escape = kernel.WordEscape
		}
	}
	columns := make([]kernel.Column, width<<c.stateBits)
	for state, list := range lists {
		shares, remainder := quantise(outcomes[state], list, escape)
		c.remainder = append(c.remainder, remainder)
		for i, column := range alias(shares, width) {
			columns[i<<c.stateBits|state] = column
		}
	}
	c.table = kernel.NewTable(columns, uint16(c.stateBits), escape)
	return c
}

// columnsFor returns the columns per state: the fewest that leave little to the
// escape, because vector code is fastest on a small table.
func columnsFor(lists [][]probability, stateBits int) int {
	const (
		cheapTable = 16   // columns in all, below which no kernel is faster
		rare       = 1e-3 // an escape costs some hundred steps
	)
	width := max(cheapTable>>stateBits, 1)
	for _, list := range lists {
		kept, left := len(list), 0.0
		for ; kept > 0 && left+list[kept-1].weight <= rare; kept-- {
			left += list[kept-1].weight
		}
		for width < kept && width<<stateBits < draws {
			width *= 2
		}
	}
	return width
}

// share is the number of draws that give an outcome.
type share struct {
	outcome uint16
	draws   int
}

// quantise gives the listed outcomes their whole draws and the escape the rest, and returns the distribution
// that completes them. They are in the order of all outcomes, which it overwrites.
func quantise(all, listed []probability, escape uint16) ([]share, law) {
	var shares []share
	free, heaviest := draws, 0
	for i := range all {
		left := &all[i]
		left.weight *= draws
		if len(shares) == len(listed) || left.outcome != listed[len(shares)].outcome {
			continue
		}
		if len(shares) == 0 {
			heaviest = i
		}
		whole := math.Floor(left.weight)
		shares = append(shares, share{uint16(left.outcome), int(whole)})
		left.weight -= whole
		free -= int(whole)
	}
	// A probability of 1 − 1e-20 is stored as 1. It must still leave a draw for the 1e-20.
	if free == 0 && slices.ContainsFunc(all, func(left probability) bool { return left.weight > 0 }) {
		shares[0].draws--
		all[heaviest].weight++
		free++
	}
	if free > 0 {
		shares = append(shares, share{escape, free})
	}
	return shares, lawOf(ranked(all))
}

// alias packs up to n + 1 shares into n columns. The least share always fits in a
// column, and the greatest can always fill it up.
func alias(shares []share, n int) []kernel.Column {
	size, columns := draws/n, make([]kernel.Column, n)
	byDraws := func(a, b share) int { return cmp.Compare(a.draws, b.draws) }
	slices.SortStableFunc(shares, byDraws)
	for i := range columns {
		low := share{}
		if len(shares) > 1 && shares[0].draws < size {
			low, shares = shares[0], shares[1:]
		}
		high := shares[len(shares)-1]
		columns[i] = kernel.Column{Cut: uint16(i*size + low.draws), Low: low.outcome, High: high.outcome}
		shares = shares[:len(shares)-1]
		high.draws -= size - low.draws
		if high.draws > 0 {
			at, _ := slices.BinarySearchFunc(shares, high, byDraws)
			shares = slices.Insert(shares, at, high)
		}
	}
	return columns
}

func (c *chain) split(outcome int) (value, state int) {
	return outcome >> (c.stateBits & 15), outcome & (1<<(c.stateBits&15) - 1)
}
