package pattern

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/validate/internal/marked"
)

const (
	// tolerance is the relative error, as estimated from the rate of convergence, at which iteration stops.
	tolerance = 2e-11
	// lagged is the chance of the large batches whose effect is brought up to date only once a round.
	lagged = 2e-3
	// Weights below flushed are dropped before they turn subnormal, and figures below ignored need not settle.
	flushed, ignored = 1e-270, marked.Faint * 1e-10
)

// tally is what one slot does to a measure.
type tally struct {
	lost, served, pushed []float64 // per class
}

// stationary returns the long-run law that the chain reaches from x, which it overwrites.
//
// It is the power method, which only adds and multiplies and so keeps the
// digits of the smallest chances, with a direct solution for groups of patterns
// before each round of steps.
func (c *chain) stationary(ctx context.Context, x measure, groupings []*grouping, watch func(measure, tally) []float64) (measure, tally, error) {
	next, rare := c.newMeasure(), c.newMeasure()
	common := c.common(lagged)
	steps := stepsPerRound(c.work(c.slots)/c.work(common), len(c.patterns[len(c.patterns)-1]))
	var progress progress
	for range maxCycles {
		var t tally
		var figures []float64
		single := true
		for n, g := range groupings {
			single = c.balance(ctx, g, x) && single
			t = c.fullStep(ctx, common, next, rare, x)
			if n == 0 {
				figures = watch(x, t)
				if err := ctx.Err(); err != nil {
					return nil, t, err
				}
				if progress.settled(figures) {
					if !single {
						return nil, t, errSeveralLongRuns
					}
					return x, t, nil
				}
			}
			// Half a step breaks any period.
			x.add(1, next)
			x.add(1, rare)
			x.normalise()
			for range steps {
				next.clear()
				next.add(1, rare)
				c.step(ctx, common, c.events, next, x)
				x, next = next, x
				x.normalise()
			}
		}
	}
	return nil, tally{}, fmt.Errorf("the iteration did not converge: after %d rounds its answers still change by %.1g", maxCycles*len(groupings), progress.changes[0])
}

var errSeveralLongRuns = errors.New("the buffer can settle in more than one way, so no single long run exists")

const maxCycles = 300

// stepsPerRound spends about as much on the cheap steps of a round as on its
// full ones, which cost ratio times more, and more where cells stay longer.
func stepsPerRound(ratio float64, longest int) int {
	return max(int(min(3*ratio, 64)), longest/2, 4)
}

// normalise scales x to a sum of 1.
func (x measure) normalise() {
	scale := 1 / x.sum()
	for _, row := range x {
		for s, v := range row {
			if v < flushed {
				v = 0
			}
			row[s] = v * scale
		}
	}
}

// fullStep sets next to what the common slots make of x, and rare to what all the others do.
func (c *chain) fullStep(ctx context.Context, common [][]marked.Node, next, rare, x measure) tally {
	t := tally{make([]float64, c.classes), make([]float64, c.classes), make([]float64, c.classes)}
	next.clear()
	rare.clear()
	for i, nodes := range c.slots {
		follow := func(n int, link marked.Link, dst, src []float64) {
			e := &c.events[link.Class]
			e.apply(dst, src, link.Weight)
			for class, weight := range e.taken(src, c.classes) {
				weight *= link.Weight * nodes[n].Reach
				if link.Class == c.classes {
					t.served[class] += weight
					continue
				}
				t.lost[class] += weight
				if link.Class != class {
					t.pushed[class] += weight
				}
			}
		}
		c.walk(ctx, nodes, x[i], follow, func(n int, v []float64) {
			if n < len(common[i]) {
				next.end(&nodes[n], v)
			} else {
				rare.end(&nodes[n], v)
			}
		})
	}
	return t
}

// taken returns, for each class, the weight of the patterns in which the event costs it a cell.
func (e *event) taken(v []float64, classes int) []float64 {
	sums := make([]float64, classes)
	for s, class := range e.gone {
		if class >= 0 {
			sums[class] += v[s]
		}
	}
	return sums
}

// progress follows the figures of an iteration from cycle to cycle.
type progress struct {
	last    []float64
	changes [3]float64 // largest relative change, the latest first
	cycles  int
}

// settled reports whether the figures are within tolerance of their limits. If
// the changes shrink by ρ a cycle, those still to come sum to ρ/(1 − ρ) times the last.
func (p *progress) settled(figures []float64) bool {
	const rounding = 1e-13
	change := 1.0
	if p.last != nil {
		change = 0
		for n, v := range figures {
			if larger := max(v, p.last[n]); larger > ignored {
				change = max(change, math.Abs(v-p.last[n])/larger)
			}
		}
	}
	p.last, p.changes = slices.Clone(figures), [3]float64{change, p.changes[0], p.changes[1]}
	if p.cycles++; p.cycles < len(p.changes) || floats.HasNaN(figures) {
		return false
	}
	if change < rounding {
		return true
	}
	ratio := max(change/p.changes[1], p.changes[1]/p.changes[2])
	return ratio < 1 && change < 1e-9 && change*ratio/(1-ratio) < tolerance
}
