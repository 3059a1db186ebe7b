// Package pattern solves a slotted buffer with classes exactly, under any rule of
// admission, push-out and service, by the Markov chain on the whole pattern of
// its cells' classes.
package pattern

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/marked"
)

// Options says what to find beside each class's rates and the distribution of its content.
type Options struct {
	Delay bool // of the served cells of classes that are pushed out, as far as it is affordable
	Tails marked.Tails
}

// Solve returns the long run of q under a slotted input. Consult [Estimate] first.
func Solve(ctx context.Context, q marked.Queue, in marked.Input, opts Options) (*marked.Result, error) {
	present := in.Present()
	s, err := explore(ctx, q, present)
	if err != nil {
		return nil, err
	}
	var (
		c *chain
		x measure
	)
	watch := func(x measure, t tally) []float64 {
		r := c.result(x, t, q.CutThrough)
		return append(r.Figures(present, opts.Tails), r.CrossMoment)
	}
	groupings := s.groupings(present, int(in.Mix().Size().Phases), q)
	solve := func(cut float64) (*marked.Result, marked.Cut, error) {
		traffic, err := in.Build(ctx, cut)
		if err != nil {
			return nil, marked.Cut{}, err
		}
		c = newChain(s, traffic, int(q.Rate))
		if x == nil { // a finer cut starts from the answer to the last
			if x, err = c.begin(ctx, traffic); err != nil {
				return nil, marked.Cut{}, err
			}
		}
		var t tally
		if x, t, err = c.stationary(ctx, x, groupings, circles(q), watch); err != nil {
			return nil, marked.Cut{}, err
		}
		return c.result(x, t, q.CutThrough), traffic.Cut, nil
	}
	work := func(cut float64) cost.Estimate { return estimate(q, in, cut).Estimate }
	r, err := marked.Refinement{Solve: solve, Room: s.longest(), Cost: work, Present: present, Tails: opts.Tails}.Run(ctx)
	if err != nil {
		return nil, err
	}
	if opts.Delay {
		c.addDelays(ctx, r, x, q)
	}
	return r, ctx.Err()
}

// begin returns the distribution a few slots after the start pattern, so that it has weight on most contents.
func (c *chain) begin(ctx context.Context, t *marked.Traffic) (measure, error) {
	phases, err := linalg.Stationary(t.Transition())
	x, next := c.newMeasure(), c.newMeasure()
	for i, p := range phases {
		x[i][c.start] = p
	}
	for range c.longest() / 2 {
		next.clear()
		c.step(ctx, c.common(lagged), c.events, next, x)
		x, next = next, x
		x.normalise()
	}
	return x, err
}

// circles reports whether q keeps places for classes and serves them in order of arrival.
func circles(q marked.Queue) bool {
	return q.ServesBy(policies.FIFO) && q.Rule.Sharing != policies.Complete && q.Rule.Sharing != policies.Partial
}

// groupings returns the groups by content where that is all that is slow: in a FIFO
// buffer that admits by it, whose cells are renewed within as many slots as it has
// places. Otherwise it returns those by counts per class if they are few enough
// to be solved directly, or else those by the content and by each class's, in turn.
func (s *space) groupings(present []bool, phases int, q marked.Queue) []*grouping {
	total := s.groupBy(s.lengths(wholeBuffer))
	if total.exact && q.ServesBy(policies.FIFO) {
		return []*grouping{total}
	}
	most := directStates(q) / phases
	seen := map[[limits.Classes]int]int{}
	census := s.keysBy(func(held []int, _ int) int {
		var key [limits.Classes]int
		copy(key[:], held)
		if _, ok := seen[key]; !ok && len(seen) <= most {
			seen[key] = len(seen)
		}
		return seen[key]
	})
	if len(seen) <= most {
		return []*grouping{s.groupBy(census)}
	}
	groupings := []*grouping{total}
	for class := range s.classes {
		if present[class] {
			groupings = append(groupings, s.groupBy(s.lengths(class)))
		}
	}
	return groupings
}

// directStates is the most pairs of counts per class and phase that are solved directly.
// Under priority service that is the whole solution, and is worth more.
func directStates(q marked.Queue) int {
	if q.ServesBy(policies.Priority) {
		return 700
	}
	return 350
}

// result reads the measures off the distribution x, which one slot affects as t says.
func (c *chain) result(x measure, t tally, cutThrough bool) *marked.Result {
	v := make([]float64, len(c.patterns))
	for _, row := range x {
		floats.Add(v, row)
	}
	for n := 0; cutThrough && n < c.services; n++ {
		next := make([]float64, len(v))
		c.events[c.classes].apply(next, v, 1)
		v = next
	}
	pmfs := make([][]float64, c.classes+1)
	for n := range pmfs {
		pmfs[n] = make([]float64, c.longest()+1)
	}
	r, held := &marked.Result{Classes: make([]marked.Flow, c.classes)}, make([]int, c.classes)
	for s, pattern := range c.patterns {
		countCells(held, pattern)
		for class, n := range held {
			pmfs[class][n] += v[s]
		}
		pmfs[c.classes][len(pattern)] += v[s]
		r.CrossMoment += float64(held[0]*held[c.classes-1]) * v[s]
	}
	for class := range r.Classes {
		f := &r.Classes[class]
		f.Lost, f.Served = t.lost[class], t.served[class]
		f.SetLaw(pmfs[class])
		if t.pushed[class] == 0 {
			f.Little()
		}
		if f.Served <= marked.Faint { // a starved class has no delays to sum
			f.Waited, f.HasWaited = 0, true
		}
	}
	r.All = marked.Sum(r.Classes)
	r.All.SetLaw(pmfs[c.classes])
	r.Floor = marked.FloorOf(v)
	return r
}

// addDelays finds the delays that Little's law does not give, as far as they are affordable.
func (c *chain) addDelays(ctx context.Context, r *marked.Result, x measure, q marked.Queue) {
	var waited []float64
	if q.ServesBy(policies.FIFO) && !r.All.HasWaited {
		waited = c.waited(ctx, x, wholeBuffer, delayWork)
	}
	for class := range r.Classes {
		f := &r.Classes[class]
		if f.HasWaited {
			continue
		}
		if q.ServesBy(policies.Priority) {
			waited = c.waited(ctx, x, class, delayWork/float64(c.classes-1))
		}
		if waited != nil {
			f.Waited, f.HasWaited = waited[class], true
			if q.CutThrough {
				f.Waited = lessOneSlot(f.Waited, f.Served)
			}
		}
	}
	all := marked.Sum(r.Classes)
	r.All.Waited, r.All.HasWaited = all.Waited, all.HasWaited
}

// lessOneSlot takes a slot off the delay of each cell served. What only rounding leaves of the sum is 0.
func lessOneSlot(waited, served float64) float64 {
	const rounding = 1e-14
	if waited < served*(1+rounding) {
		return 0
	}
	return waited - served
}
