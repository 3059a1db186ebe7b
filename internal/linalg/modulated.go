package linalg

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// ModulatedChain is a chain in discrete time whose state, row·phases + phase, changes in two stages.
// First it takes one of a few jumps, and then its phase moves by a matrix that is the same in every row.
// Keeping the stages apart stores a few numbers for each state, where their product would have one for each phase.
type ModulatedChain struct {
	Jumps  []Jump  // with probabilities for rates, those from a state to itself included
	Moves  Block   // between the phases; every entry is positive
	Levels []int32 // by row, from 0; a jump changes the level only a little
}

// ModulatedSize is what the time to solve a [ModulatedChain] depends on.
type ModulatedSize struct {
	Rows, Phases, Jumps float64
	Levels, Down, Up    float64 // a jump moves at most Down levels down and Up levels up
}

// round returns the steps that go with one solution for the groups, so that both take a like time, and the time of all.
func (s ModulatedSize) round() (steps, seconds float64) {
	const leastSteps, mostSteps = 12, 200
	step := 1e-9*s.Jumps + s.Rows*s.Phases*(1e-9+s.Phases*ProductSeconds)
	// The band is cut off at the lowest and highest levels.
	down, up := min(s.Down, s.Levels/2), min(s.Up, s.Levels/2)
	groups, _ := BandedCost(s.Levels, s.Phases, down, up)
	groups += s.Levels * (down + up + 1) * s.Phases * s.Phases * s.Phases * ProductSeconds
	steps = min(max(math.Round(groups/step), leastSteps), mostSteps)
	return steps, groups + (steps+3)*step
}

// Seconds estimates the time of [ModulatedChain.Solve], for a chain that settles within its groups in so many steps.
func (s ModulatedSize) Seconds(settling float64) float64 {
	const leastRounds = 3
	steps, seconds := s.round()
	return max(settling/steps, leastRounds) * seconds
}

// Solve returns the stationary distribution. watch lists the figures that must settle.
//
// Steps of the chain alternate with an exact solution for the groups of states that have the same level and
// phase, as in [SparseChain.Solve]. Neither subtracts, so small probabilities keep their digits.
func (c ModulatedChain) Solve(ctx context.Context, watch func(p []float64) []float64) ([]float64, error) {
	const mostSeconds = 600
	rows, phases := len(c.Levels), c.Moves.Rows
	groups := newLevelGroups(c)
	steps, seconds := ModulatedSize{
		Rows: float64(rows), Phases: float64(phases), Jumps: float64(len(c.Jumps)),
		Levels: float64(groups.Levels), Down: float64(groups.Down), Up: float64(groups.Up),
	}.round()
	p := slices.Repeat([]float64{1 / float64(rows*phases)}, rows*phases)
	between := make([]float64, len(p))
	progress, damper := Progress{Ignored: Faint}, newDamper(p)
	for range int(mostSeconds/seconds) + 10 {
		if err := cmp.Or(ctx.Err(), groups.balance(ctx, c, p)); err != nil {
			return nil, err
		}
		for range int(steps) {
			c.step(p, between)
		}
		floats.Scale(1/floats.Sum(p), p)
		damper.damp(p)
		if progress.Settled(watch(p)) {
			return p, nil
		}
	}
	return nil, fmt.Errorf("the iteration did not converge: its answers still change by %.1g", progress.Change())
}

// step moves p on by one step, but for a small share that stays, so that a periodic chain settles too.
func (c ModulatedChain) step(p, between []float64) {
	const stays = 1.0 / 16
	const least = 1e-250 // keeps every group alive, and products clear of subnormal numbers
	clear(between)
	for _, j := range c.Jumps {
		between[j.To] += p[j.From] * j.Rate * (1 - stays)
	}
	for state, probability := range p {
		p[state] = probability*stays + least
	}
	rows, phases := len(c.Levels), c.Moves.Rows
	BlockOver(p, rows, phases).AddProduct(BlockOver(between, rows, phases), c.Moves)
}

// levelGroups is the chain of the level and the phase of a [ModulatedChain].
type levelGroups struct {
	BandedChain
	of []int32 // by state
	// jumped has a row for each group, with the probability of each group within the band after a jump.
	jumped Block
}

func newLevelGroups(c ModulatedChain) *levelGroups {
	phases := c.Moves.Rows
	g := &levelGroups{BandedChain: BandedChain{Levels: int(slices.Max(c.Levels)) + 1, Phases: phases, Down: 1, Up: 1}}
	for _, level := range c.Levels {
		for phase := range phases {
			g.of = append(g.of, level*int32(phases)+int32(phase))
		}
	}
	for _, j := range c.Jumps {
		rise := int(c.Levels[j.To/int32(phases)] - c.Levels[j.From/int32(phases)])
		g.Down = max(g.Down, -rise)
		g.Up = max(g.Up, rise)
	}
	g.jumped = NewBlock(g.Levels*phases, (g.Down+g.Up+1)*phases)
	g.Fill = func(level, phase int, row BandRow) {
		first := max(level-g.Down, 0)
		count := min(level+g.Up+1, g.Levels) - first
		jumped := g.jumped.Row(level*phases + phase)[(first-level+g.Down)*phases:]
		BlockOver(row.From(first), count, phases).AddProduct(BlockOver(jumped, count, phases), c.Moves)
		if floats.Sum(jumped) == 0 { // no row has this level, and nothing leads here
			row.At(max(level-1, 0))[0] = 1
			row.At(min(level+1, g.Levels-1))[0] = 1
		}
	}
	return g
}

// balance rescales p within each group to the stationary distribution of the groups.
func (g *levelGroups) balance(ctx context.Context, c ModulatedChain, p []float64) error {
	masses := make([]float64, g.jumped.Rows)
	for state, probability := range p {
		masses[g.of[state]] += probability
	}
	for state := range p {
		p[state] /= masses[g.of[state]]
	}
	g.jumped.Clear()
	phases := int32(g.Phases)
	for _, j := range c.Jumps {
		from := g.of[j.From]
		first := (from/phases - int32(g.Down)) * phases // the group of the row's first column
		g.jumped.Data[int(from)*g.jumped.Stride+int(g.of[j.To]-first)] += p[j.From] * j.Rate
	}
	solved, err := g.Solve(ctx)
	if err != nil {
		return err
	}
	if solved.Reducible {
		return ErrSeveralLongRuns
	}
	for state := range p {
		p[state] *= solved.P[g.of[state]]
	}
	return nil
}
