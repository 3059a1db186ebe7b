package linalg

import (
	"context"
)

// Underflow is the least probability that a [Distribution] holds. Smaller ones are set to 0.
const Underflow = 1e-305

// BandedChain is a chain on Levels × Phases states, in discrete or continuous time,
// that moves at most Down levels down and Up levels up in a step. Its rows are
// asked for once each, in order, and never held together. Memory grows with Down
// and hardly with Up, so number the levels to make Down the smaller.
type BandedChain struct {
	Levels, Phases int
	Down, Up       int
	// Fill adds the probabilities, or rates, of leaving a state to a row of zeros.
	// What it puts on the state itself is ignored.
	Fill func(level, phase int, row BandRow)
}

// BandRow is one state's row of a [BandedChain].
type BandRow struct {
	entries       []float64
	first, phases int // first is the level of entries[0]
}

// At returns the entries of a level within the band, one for each phase.
func (r BandRow) At(level int) []float64 { return r.From(level)[:r.phases] }

// From returns the entries of a level and of all higher ones within the band, end to end.
func (r BandRow) From(level int) []float64 { return r.entries[(level-r.first)*r.phases:] }

// Rows returns the rows of a level whose band lies within the chain, from Down levels below it to Up levels above.
func (c BandedChain) Rows(level int) Block {
	rows := NewBlock(c.Phases, (c.Down+c.Up+1)*c.Phases)
	for phase := range c.Phases {
		c.Fill(level, phase, BandRow{rows.Row(phase), level - c.Down, c.Phases})
	}
	return rows
}

// Distribution is the long-run distribution of a [BandedChain].
type Distribution struct {
	P []float64 // P[level·Phases + phase]; transient states have 0
	// Underflow says that some zeros in P stand for probabilities below Underflow.
	Underflow bool
	// Reducible says that the chain has several closed sets of states. P is then
	// the distribution on the one whose highest state is lowest.
	Reducible bool
}

// BandedCost estimates the time and memory that [BandedChain.Solve] takes, without Fill's own.
func BandedCost(levels, phases, down, up float64) (seconds, bytes float64) {
	below, above := (min(down, levels-1)+0.5)*phases, (min(up, levels-1)+1)*phases
	states := levels * phases
	return states * (below*(above*SparseSeconds+1e-8) + above*3e-9 + 1e-7), 8 * (states*(below+phases/2+3) + (below+phases+64)*(above+16))
}

// AddSeconds is the time of one multiplication and addition in a long loop, for estimates of cost.
const AddSeconds = 4e-10

// Solve returns the long-run distribution. It fails only when ctx ends.
func (c BandedChain) Solve(ctx context.Context) (Distribution, error) {
	c.Down, c.Up = min(c.Down, c.Levels-1), min(c.Up, c.Levels-1)
	e := newElimination(c)
	for start := 0; start < len(e.leaving); start += e.height {
		if err := ctx.Err(); err != nil {
			return Distribution{}, err
		}
		e.censor(start)
	}
	return e.substitute(), nil
}
