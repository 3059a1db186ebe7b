package pattern

import (
	"context"
	"fmt"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/validate/internal/marked"
)

const (
	// lagged is the probability of the large batches whose effect is brought up to date only once a round.
	lagged = 2e-3
	// Weights below flushed are dropped before they turn subnormal, and figures below ignored need not settle.
	flushed, ignored = 1e-270, marked.Faint * 1e-10
)

// tally is what one slot does to a measure.
type tally struct {
	lost, served, pushed []float64 // per class
}

// iteration finds the long-run distribution by the power method, which only adds and
// multiplies and so keeps the digits of the smallest probabilities. Its rounds are a
// direct solution for groups of patterns, a full step, and many cheap steps.
type iteration struct {
	*chain
	x, next, rare measure
	cheap         [][]marked.Node // the slots without their rare batches
	steps         int             // cheap ones in a round
	// circling says that a class may regain each place that it gives up, so that
	// the pattern turns round like a wheel and takes long to forget its position.
	circling bool
}

// stationary returns the long-run distribution that the chain reaches from x, which it
// overwrites. watch lists the figures that must settle.
func (c *chain) stationary(
	ctx context.Context, x measure, groupings []*grouping, circling bool, watch func(measure, tally) []float64,
) (measure, tally, error) {
	it := iteration{chain: c, x: x, next: c.newMeasure(), rare: c.newMeasure(), cheap: c.common(lagged), circling: circling}
	it.steps = stepsPerRound(c.work(c.slots)/c.work(it.cheap), c.longest())
	progress := linalg.Progress{Ignored: ignored}
	balanced, single := false, true
	for cycle := range maxCycles {
		if cycle == patience && len(c.patterns)*len(x) <= lastResort {
			groupings, balanced = []*grouping{c.eachAlone()}, false
		}
		for n, g := range groupings {
			if !balanced {
				single, balanced = c.balance(ctx, g, it.x)
				// An exact grouping is settled for good, unless another one upsets it.
				balanced = balanced && g.exact && len(groupings) == 1
			}
			t := it.fullStep(ctx)
			switch {
			case ctx.Err() != nil:
				return nil, t, ctx.Err()
			case n > 0 || !progress.Settled(watch(it.x, t)):
				it.advance(ctx)
			case !single:
				return nil, t, linalg.ErrSeveralLongRuns
			default:
				return it.x, t, nil
			}
		}
	}
	return nil, tally{}, fmt.Errorf(
		"the iteration did not converge: after %d rounds its answers still change by %.1g", maxCycles*len(groupings),
		progress.Change(),
	)
}

// advance completes a round after its full step.
func (it *iteration) advance(ctx context.Context) {
	it.x.add(it.next) // half a step breaks any period
	it.x.add(it.rare)
	it.x.normalise()
	for range it.steps {
		it.cheapStep(ctx)
	}
	if it.circling { // the mean over a whole turn has no position
		mean := it.newMeasure()
		for range max(it.longest(), 1) {
			it.cheapStep(ctx)
			mean.add(it.x)
		}
		it.x = mean
		it.x.normalise()
	}
}

func (it *iteration) cheapStep(ctx context.Context) {
	it.next.clear()
	it.next.add(it.rare)
	it.step(ctx, it.cheap, it.events, it.next, it.x)
	it.x, it.next = it.next, it.x
	it.x.normalise()
}

// A chain of at most lastResort states that has not settled after patience cycles is solved directly.
const maxCycles, patience, lastResort = 300, 30, 2500

// stepsPerRound spends about as much on the cheap steps of a round as on its
// full ones, which cost ratio times more, and more where cells stay longer.
func stepsPerRound(ratio float64, longest int) int {
	return max(int(min(2*ratio, float64(longest))), longest/2, 4)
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

// fullStep sets next to what the cheap slots make of x, and rare to what all the others do.
func (it *iteration) fullStep(ctx context.Context) tally {
	t := tally{make([]float64, it.classes), make([]float64, it.classes), make([]float64, it.classes)}
	it.next.clear()
	it.rare.clear()
	for i, nodes := range it.slots {
		follow := func(n int, link marked.Link, dst, src []float64) {
			e := &it.events[link.Class]
			e.apply(dst, src, link.Weight)
			gone, weight := t.lost, link.Weight*nodes[n].Reach
			if link.Class == it.classes {
				gone = t.served
			}
			var sums [2][limits.Classes]float64 // of those that are not pushed out, and those that are
			for _, out := range e.exits {
				if out.pushed {
					sums[1][out.class] += out.cells * src[out.from]
				} else {
					sums[0][out.class] += out.cells * src[out.from]
				}
			}
			for class := range gone {
				gone[class] += weight * (sums[0][class] + sums[1][class])
				t.pushed[class] += weight * sums[1][class]
			}
		}
		it.walk(ctx, nodes, it.x[i], follow, func(n int, v []float64) {
			if n < len(it.cheap[i]) {
				it.next.end(&nodes[n], v)
			} else {
				it.rare.end(&nodes[n], v)
			}
		})
	}
	return t
}
