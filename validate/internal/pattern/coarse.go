package pattern

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/validate/internal/marked"
)

// grouping gathers the patterns into few groups. Solving the chain of (group,
// phase) directly settles at one stroke what iteration is slowest at: sources that
// seldom switch, and a content that wanders (Koury, McAllister and Stewart, 1984).
type grouping struct {
	of     []int32 // group of each pattern
	groups int
	// exact says that the groups are a Markov chain by themselves, so that steps keep their distribution
	// once it is right.
	exact  bool
	pairs  [][][2]int32 // for each event, the pairs of groups that its moves join
	pairOf [][]int32    // for each event and move
}

// keysBy returns, for each pattern, a number that is computed from its counts per class.
func (s *space) keysBy(key func(held []int, total int) int) []int {
	keys, held := make([]int, len(s.patterns)), make([]int, s.classes)
	for n, pattern := range s.patterns {
		countCells(held, pattern)
		keys[n] = key(held, len(pattern))
	}
	return keys
}

// lengths returns, for each pattern, the cells of a class or of the wholeBuffer.
func (s *space) lengths(line int) []int {
	return s.keysBy(func(held []int, total int) int {
		if line == wholeBuffer {
			return total
		}
		return held[line]
	})
}

// eachAlone gives every pattern a group of its own.
func (s *space) eachAlone() *grouping {
	keys := make([]int, len(s.patterns))
	for n := range keys {
		keys[n] = n
	}
	return s.groupBy(keys)
}

// groupBy puts the patterns that have the same key in one group.
func (s *space) groupBy(keys []int) *grouping {
	g := &grouping{of: make([]int32, len(s.patterns)), exact: true}
	distinct := slices.Compact(slices.Sorted(slices.Values(keys)))
	g.groups = len(distinct)
	for n, k := range keys {
		at, _ := slices.BinarySearch(distinct, k)
		g.of[n] = int32(at)
	}
	for _, e := range s.events {
		var pairs [][2]int32
		leaving, pairOf := make([][]int32, g.groups), make([]int32, len(e.moves))
		for k, m := range e.moves {
			pair := [2]int32{g.of[m.from], g.of[m.to]}
			known := leaving[pair[0]]
			at := slices.IndexFunc(known, func(p int32) bool { return pairs[p] == pair })
			if at < 0 {
				at = len(known)
				leaving[pair[0]] = append(known, int32(len(pairs)))
				pairs = append(pairs, pair)
			}
			pairOf[k] = leaving[pair[0]][at]
		}
		g.exact = g.exact && len(pairs) <= g.groups
		g.pairs, g.pairOf = append(g.pairs, pairs), append(g.pairOf, pairOf)
	}
	return g
}

func (g *grouping) masses(v []float64) []float64 {
	masses := make([]float64, g.groups)
	for s, p := range v {
		masses[g.of[s]] += p
	}
	return masses
}

// A group with less weight than faint counts as empty, and its patterns as equally likely.
// It lies well above flushed, so that a group that counts has kept its digits.
const faint = 1e-240

// balance rescales x within each group and phase to the stationary distribution of the
// chain of groups. It reports whether that chain has a single long run, without
// which it leaves x alone; and whether x had weight wherever that distribution has.
func (c *chain) balance(ctx context.Context, g *grouping, x measure) (single, whole bool) {
	m := len(x)
	p := mat.NewDense(g.groups*m, g.groups*m, nil) // state group·m + phase
	masses := make([][]float64, m)
	var held []int
	for i := range x {
		masses[i] = g.masses(x[i])
		c.coarseRows(ctx, g, i, x[i], masses[i], p)
		for group, mass := range masses[i] {
			if mass >= faint {
				held = append(held, group*m+i)
			}
		}
	}
	pmf, ok := longRunFrom(ctx, p, m, held)
	if !ok {
		return false, false
	}
	sum, missed := 0.0, 0.0
	for state, probability := range pmf {
		if masses[state%m][state/m] >= faint {
			sum += probability
		} else {
			missed += probability
		}
	}
	if !(sum > 1e-30) { // the weight has yet to reach the groups where it will stay
		return true, false
	}
	for i, row := range x {
		for s, group := range g.of {
			if mass := masses[i][group]; mass >= faint {
				row[s] = row[s] / mass * pmf[int(group)*m+i] / sum
			}
		}
	}
	return true, missed < 1e10*faint
}

// coarseRows fills the rows of p that start in phase i. Each event moves between
// groups as it does for the vector v at that point of the slot, so the true distribution is a fixed point.
func (c *chain) coarseRows(ctx context.Context, g *grouping, i int, v, masses []float64, p *mat.Dense) {
	// Behind the patterns' weights rides a matrix: [group now][group at the start].
	size := len(v)
	groups := g.groups
	m := len(c.slots)
	root := make([]float64, size+groups*groups)
	for s, group := range g.of {
		root[s] = v[s]
		if masses[group] < faint {
			root[s] = faint
		}
	}
	for group := range groups {
		root[size+group*groups+group] = 1
	}
	follow := func(_ int, link marked.Link, dst, src []float64) {
		pairs, pairOf := g.pairs[link.Class], g.pairOf[link.Class]
		flux, out := make([]float64, len(pairs)), make([]float64, groups)
		for k, move := range c.events[link.Class].moves {
			if weight := move.probability * src[move.from]; weight != 0 {
				dst[move.to] += link.Weight * weight
				flux[pairOf[k]] += weight
			}
		}
		for k, pair := range pairs {
			out[pair[0]] += flux[k]
		}
		for k, pair := range pairs {
			if flux[k] > 0 {
				floats.AddScaled(
					dst[size+int(pair[1])*groups:][:groups], link.Weight*(flux[k]/out[pair[0]]),
					src[size+int(pair[0])*groups:][:groups],
				)
			}
		}
	}
	nodes := c.slots[i]
	c.walk(ctx, nodes, root, follow, func(n int, at []float64) {
		for k, probability := range at[size:] {
			if probability == 0 {
				continue
			}
			row := p.RawRowView(k%groups*m + i)[k/groups*m:]
			for _, end := range nodes[n].Ends {
				row[end.Phase] += probability * end.Probability
			}
		}
	})
}

// longRunFrom returns the stationary distribution of the part of p that the given states lead to.
func longRunFrom(ctx context.Context, p *mat.Dense, phases int, from []int) ([]float64, bool) {
	n, _ := p.Dims()
	seen := make([]bool, n)
	chain := linalg.BandedChain{Levels: n / phases, Phases: phases}
	for _, s := range linalg.Reach(p, seen, from...) {
		for to, probability := range p.RawRowView(s) {
			if probability > 0 {
				chain.Down = max(chain.Down, s/phases-to/phases)
				chain.Up = max(chain.Up, to/phases-s/phases)
			}
		}
	}
	// A state that is never reached drifts towards one that is, so that it cannot count as a second closed set.
	chain.Down, chain.Up = max(chain.Down, 1), max(chain.Up, 1)
	home, homePhase := from[0]/phases, from[0]%phases
	chain.Fill = func(level, phase int, row linalg.BandRow) {
		if s := level*phases + phase; seen[s] {
			first := max(level-chain.Down, 0)
			copy(row.From(first), p.RawRowView(s)[first*phases:])
		} else {
			row.At(level + cmp.Compare(home, level))[homePhase] = 1
		}
	}
	solved, err := chain.Solve(ctx)
	return solved.P, err == nil && !solved.Reducible
}
