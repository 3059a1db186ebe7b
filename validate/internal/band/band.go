// Package band solves Markov chains by the elimination of Grassmann, Taksar and
// Heyman (1985). It never reads a diagonal and never subtracts, so the smallest
// chances keep their digits.
package band

import (
	"context"

	"github.com/burstq/burstq/validate/internal/dense"
)

// Floor is the least chance that a [Law] holds. Smaller ones are set to 0.
const Floor = 1e-305

// Chain is a chain on Levels × Phases states, in discrete or continuous time,
// that moves at most Down levels down and Up levels up in a step. Its rows are
// asked for once each, in order, and never held together. Memory grows with Down
// and hardly with Up, so number the levels to make Down the smaller.
type Chain struct {
	Levels, Phases int
	Down, Up       int
	// Fill adds the chances, or rates, of leaving a state to a row of zeros.
	// What it puts on the state itself is ignored.
	Fill func(level, phase int, row Row)
}

// Row is one state's row of a [Chain].
type Row struct {
	entries       []float64
	first, phases int // first is the level of entries[0]
}

// At returns the entries of a level within the band, one for each phase.
func (r Row) At(level int) []float64 { return r.From(level)[:r.phases] }

// From returns the entries of a level and of all higher ones within the band, end to end.
func (r Row) From(level int) []float64 { return r.entries[(level-r.first)*r.phases:] }

// Law is the long-run law of a [Chain].
type Law struct {
	P []float64 // P[level·Phases + phase]; transient states have 0
	// Underflow says that some zeros in P stand for chances below Floor.
	Underflow bool
	// Reducible says that the chain has several closed sets of states. P is then
	// the law on the one whose highest state is lowest.
	Reducible bool
}

// Cost estimates the time and memory that [Chain.Solve] takes, without Fill's own.
func Cost(levels, phases, down, up float64) (seconds, bytes float64) {
	below, above := (min(down, levels-1)+0.5)*phases, (min(up, levels-1)+1)*phases
	states := levels * phases
	return states * (below*(above*dense.SparseSeconds+1e-8) + above*3e-9 + 1e-7), 8 * (states*(below+phases/2+3) + (below+phases+64)*(above+16))
}

// AddSeconds is the time of one multiplication and addition in a long loop, for estimates of cost.
const AddSeconds = 4e-10

// Solve returns the long-run law. It fails only when ctx ends.
func (c Chain) Solve(ctx context.Context) (Law, error) {
	c.Down, c.Up = min(c.Down, c.Levels-1), min(c.Up, c.Levels-1)
	e := newElimination(c)
	for start := 0; start < len(e.leaving); start += e.height {
		if err := ctx.Err(); err != nil {
			return Law{}, err
		}
		e.censor(start)
	}
	return e.substitute(), nil
}
