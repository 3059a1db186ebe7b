package linalg

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Jump is a rate from one state of a [SparseChain] to another.
type Jump struct {
	From, To int32
	Rate     float64
}

// SparseChain is a chain in continuous time with few jumps from each state. It is solved
// best if states that a jump joins have numbers that are close.
type SparseChain struct {
	States int
	Jumps  []Jump
}

// ErrSeveralLongRuns says that a chain has more than one closed set of states.
var ErrSeveralLongRuns = errors.New("the buffer can settle in more than one way, so no single long run exists")

// banded returns the chain as a band, with the time and the memory that solving that takes.
func (c SparseChain) banded() (band BandedChain, seconds, bytes float64) {
	band = BandedChain{Levels: c.States, Phases: 1, Down: 1, Up: 1}
	for _, j := range c.Jumps {
		band.Down, band.Up = max(band.Down, int(j.From-j.To)), max(band.Up, int(j.To-j.From))
	}
	seconds, bytes = BandedCost(float64(c.States), 1, float64(band.Down), float64(band.Up))
	return band, seconds, bytes
}

func (c SparseChain) solveBand(ctx context.Context) ([]float64, error) {
	band, _, _ := c.banded()
	jumps := slices.Clone(c.Jumps)
	slices.SortFunc(jumps, func(a, b Jump) int { return int(a.From - b.From) })
	band.Fill = func(state, _ int, row BandRow) {
		for ; len(jumps) > 0 && int(jumps[0].From) == state; jumps = jumps[1:] {
			row.At(int(jumps[0].To))[0] += jumps[0].Rate
		}
	}
	solved, err := band.Solve(ctx)
	if err == nil && solved.Reducible {
		err = ErrSeveralLongRuns
	}
	return solved.P, err
}

// Solve returns the stationary distribution: by GTH elimination if the band is narrow, and otherwise by iteration.
//
// The iteration alternates sweeps of Gauss and Seidel with an exact solution for groups of states (Koury,
// McAllister and Stewart, 1984). Neither subtracts, so small probabilities keep their digits. groupings give each
// state a group, from the finest to the coarsest; the first that is quick is used. watch lists the figures that must settle.
func (c SparseChain) Solve(ctx context.Context, groupings [][]int32, watch func(p []float64) []float64) ([]float64, error) {
	const directSeconds, sweeps, mostWork = 1, 6, 1e11
	if _, seconds, bytes := c.banded(); seconds < directSeconds && bytes < 1e9 {
		return c.solveBand(ctx)
	}
	var groups *aggregate
	for _, of := range groupings {
		groups = newAggregate(c, of)
		if _, seconds, _ := groups.banded(); seconds < 3e-8*float64(len(c.Jumps)) {
			break
		}
	}
	s, p := newSweeper(c), slices.Repeat([]float64{1 / float64(c.States)}, c.States)
	progress, damper := Progress{Ignored: Faint}, newDamper(p)
	for range int(mostWork/float64(2*sweeps*len(c.Jumps))) + 10 {
		if err := cmp.Or(ctx.Err(), groups.balance(ctx, c, p)); err != nil {
			return nil, err
		}
		for range sweeps {
			s.sweep(p)
		}
		floats.Scale(1/floats.Sum(p), p)
		damper.damp(p)
		if progress.Settled(watch(p)) {
			return p, nil
		}
	}
	return nil, fmt.Errorf("the iteration did not converge: its answers still change by %.1g", progress.Change())
}

// damper shortens the steps of an iteration that overshoots. The solution for groups can do so for ever, back and
// forth, where the states of a group differ much in their future, as in which port's source is on.
type damper struct {
	share        float64   // of each step that is taken
	before, step []float64 // the latest distribution, and the whole step that was last proposed
}

func newDamper(start []float64) *damper {
	return &damper{share: 1, before: slices.Clone(start), step: make([]float64, len(start))}
}

// damp moves p back toward the distribution of the round before, as far as need be.
func (d *damper) damp(p []float64) {
	const leastShare, rounding = 1.0 / 16, 1e-26
	along, length := 0.0, 0.0
	for i, last := range d.step {
		d.step[i] = p[i] - d.before[i]
		along += d.step[i] * last
		length += last * last
	}
	if length > rounding && along < -length/2 { // this step would undo over half of the last
		d.share = max(d.share/2, leastShare)
	}
	if d.share < 1 {
		// A geometric mean lets a tiny probability reach its size as quickly as a large one.
		for i, before := range d.before {
			p[i] = before * math.Pow(p[i]/before, d.share)
		}
		floats.Scale(1/floats.Sum(p), p)
	}
	copy(d.before, p)
}

// sweeper holds the jumps into each state, over the rate of leaving it.
type sweeper struct {
	first, from []int32
	weight      []float64
}

func newSweeper(c SparseChain) *sweeper {
	s := &sweeper{make([]int32, c.States+1), make([]int32, len(c.Jumps)), make([]float64, len(c.Jumps))}
	leaving := make([]float64, c.States)
	for _, j := range c.Jumps {
		leaving[j.From] += j.Rate
		s.first[j.To+1]++
	}
	for state := range c.States {
		s.first[state+1] += s.first[state]
	}
	next := slices.Clone(s.first)
	for _, j := range c.Jumps {
		s.from[next[j.To]], s.weight[next[j.To]] = j.From, j.Rate/leaving[j.To]
		next[j.To]++
	}
	return s
}

// sweep balances each state in turn, upward and then downward.
func (s *sweeper) sweep(p []float64) {
	const least = 1e-250 // keeps every group alive, and products clear of subnormal numbers
	balance := func(state int) {
		sum, weight := 0.0, s.weight[s.first[state]:s.first[state+1]]
		for k, from := range s.from[s.first[state]:s.first[state+1]] {
			sum += weight[k] * p[from]
		}
		p[state] = max(sum, least)
	}
	for state := range p {
		balance(state)
	}
	for state := len(p) - 1; state >= 0; state-- {
		balance(state)
	}
}

// aggregate is the chain of some groups of states.
type aggregate struct {
	SparseChain
	of     []int32 // by state
	jumpOf []int32 // by jump of the whole chain: that between its groups, or -1
}

func newAggregate(c SparseChain, of []int32) *aggregate {
	a, index := &aggregate{of: of}, map[[2]int32]int32{}
	a.States = int(slices.Max(of)) + 1
	for _, j := range c.Jumps {
		pair := [2]int32{of[j.From], of[j.To]}
		at, seen := index[pair]
		if pair[0] == pair[1] {
			at = -1
		} else if !seen {
			at = int32(len(a.Jumps))
			index[pair], a.Jumps = at, append(a.Jumps, Jump{From: pair[0], To: pair[1]})
		}
		a.jumpOf = append(a.jumpOf, at)
	}
	return a
}

// balance rescales p within each group to the stationary distribution of the groups.
func (a *aggregate) balance(ctx context.Context, c SparseChain, p []float64) error {
	masses := make([]float64, a.States)
	for state, probability := range p {
		masses[a.of[state]] += probability
	}
	for state := range p {
		p[state] /= masses[a.of[state]]
	}
	for k := range a.Jumps {
		a.Jumps[k].Rate = 0
	}
	for k, j := range c.Jumps {
		if at := a.jumpOf[k]; at >= 0 {
			a.Jumps[at].Rate += p[j.From] * j.Rate
		}
	}
	solved, err := a.solveBand(ctx)
	for state := 0; err == nil && state < len(p); state++ {
		p[state] *= solved[a.of[state]]
	}
	return err
}
