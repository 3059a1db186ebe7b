package packet

import (
	"cmp"
	"context"
	"slices"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// hop is a step of a uniformized chain, to a phase some levels up.
type hop struct {
	up, to      int
	probability float64
}

// cycle is a chain of levels and phases that only climbs while a period lasts, and falls by one level
// when it ends. The periods are independent. They are the services of BMAP/G/1/K, or the gaps of GI/M/c/K.
type cycle struct {
	events           // of the uniformized chain, in a period
	hops   [][][]hop // by level and phase; levels that are alike share their lists
	// idles says that no period runs at level 0.
	idles bool
	// fold, if set, says that the levels below the top are alike, and how each level beyond it changes the phase.
	fold   *mat.Dense
	phases int
	last   struct { // the ends that were worked out most recently
		level int
		rows  [][]float64
	}
}

// settled is the change in a step below which the chain has reached its top, and forgotten its phase.
const settled = 1e-16

// climb takes a distribution from some level up through the steps of a period. visit is given it after each number
// of steps, with the probability of just so many and the mean time spent so; the last call stands for all the rest.
func (c *cycle) climb(ctx context.Context, level int, now []float64, visit func(steps int, now []float64, pmf, lasting float64)) {
	m, mass := c.phases, floats.Sum(now)
	now = slices.Clone(now)
	var next []float64
	for steps := 0; ctx.Err() == nil; steps++ {
		next = append(next[:0], make([]float64, len(now))...)
		for state, p := range now {
			if p < linalg.Underflow*1e10 {
				continue
			}
			for _, h := range c.hops[level+state/m][state%m] {
				at := (state/m + h.up) * m
				next = append(next, make([]float64, max(at+m-len(next), 0))...)
				next[at+h.to] += p * h.probability
			}
		}
		if steps == len(c.pmf)-1 || len(next) == len(now) && floats.Distance(next, now, 1) <= settled*mass {
			visit(steps, now, floats.Sum(c.pmf[steps:]), floats.Sum(c.lasting[steps:]))
			return
		}
		visit(steps, now, c.pmf[steps], c.lasting[steps])
		now, next = next, now
	}
}

// ends returns, for each phase in which a period starts at a level, the distribution at its end, from that level up.
func (c *cycle) ends(ctx context.Context, level int) [][]float64 {
	m, top, last := c.phases, len(c.hops)-1, &c.last
	if last.rows != nil {
		reach := len(last.rows[0]) / m
		if c.fold != nil && level+reach-1 > top {
			c.foldLast()
			return last.rows
		}
		if c.fold != nil || level+reach-1 <= top && c.alike(last.level, level+reach-1) {
			return last.rows
		}
	}
	last.level, last.rows = level, make([][]float64, m)
	longest := m
	for phase := range m {
		start := make([]float64, m)
		start[phase] = 1
		sum := &last.rows[phase]
		c.climb(ctx, level, start, func(_ int, now []float64, pmf, _ float64) {
			*sum = append(*sum, make([]float64, max(len(now)-len(*sum), 0))...)
			arrivals.AddAbove(*sum, now, m, 0, pmf)
		})
		longest = max(longest, len(*sum))
	}
	for phase, row := range last.rows {
		last.rows[phase] = append(row, make([]float64, longest-len(row))...)
	}
	return last.rows
}

// foldLast makes the latest ends those of one level higher, where their highest level lies beyond the top.
func (c *cycle) foldLast() {
	for phase, row := range c.last.rows {
		kept := len(row) - c.phases
		floats.Add(row[kept-c.phases:kept], linalg.Times(row[kept:], c.fold))
		c.last.rows[phase] = row[:kept]
	}
}

func (c *cycle) alike(first, last int) bool {
	return !slices.ContainsFunc(c.hops[first:last+1], func(h [][]hop) bool { return &h[0] != &c.hops[first][0] })
}

// starts returns how often a period, or an idle step, starts in each state, per unit time.
func (c *cycle) starts(ctx context.Context, rise int) ([]float64, error) {
	m, top := c.phases, len(c.hops)-1
	var rows [][]float64
	solved, err := linalg.BandedChain{
		Levels: top + 1, Phases: m, Down: 1, Up: min(rise*len(c.pmf), top),
		Fill: func(level, phase int, row linalg.BandRow) {
			if level == 0 && c.idles {
				for _, h := range c.hops[0][phase] {
					row.At(h.up)[h.to] += h.probability
				}
				return
			}
			if phase == 0 {
				rows = c.ends(ctx, level)
			}
			lowest := max(level-1, 0)
			arrivals.AddClamped(row.From(lowest), rows[phase], m, level-1-lowest, 1)
		},
	}.Solve(ctx)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	idle := 0
	if c.idles {
		idle = m
	}
	time := floats.Sum(solved.P[:idle])/c.rate + floats.Sum(solved.P[idle:])*floats.Sum(c.lasting)
	floats.Scale(1/time, solved.P)
	return solved.P, nil
}

// shared returns the hops of a level, or those of the level below if they are the same.
func shared(hops [][]hop, below [][][]hop) [][]hop {
	if n := len(below); n > 0 && slices.EqualFunc(hops, below[n-1], slices.Equal) {
		return below[n-1]
	}
	return hops
}

// MostTerms bounds the steps of a period.
const MostTerms = 1 << 20

// termsFor returns the events of a period that are worth telling apart: until more are too rare, or until
// some work has been done. In that case the chain must have settled by then.
func termsFor(period Service, rate, settling float64) int {
	return period.Terms(rate, dist.Negligible, int(min(settling, MostTerms)))
}
