package arrivals

import (
	"context"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
)

// Modulated reports whether the next state of a slotted process is independent of
// the batch, given the state that draws it: Dk(i, j) = φᵢ(k)·P(i, j).
func Modulated(d []*mat.Dense) bool {
	p := Sum(d)
	for i, pmf := range BatchLaws(d) {
		for k, probability := range pmf {
			for j, v := range d[k].RawRowView(i) {
				if !scalar.EqualWithinAbsOrRel(v, probability*p.At(i, j), dist.Negligible, rounding) {
					return false
				}
			}
		}
	}
	return true
}

// lumpSlotted lumps the moves and the batches of a modulated process apart, which
// is far quicker than together. It gives up when ctx ends.
func (g Group) lumpSlotted(ctx context.Context) []*mat.Dense {
	if !Modulated(g.D) {
		return g.lumpOneByOne(ctx)
	}
	moves := []*mat.Dense{mat.NewDense(1, 1, []float64{1})}
	if Phases(g.D) > 1 {
		moves = Group{[]*mat.Dense{Sum(g.D)}, g.Count}.lumpOneByOne(ctx)
	}
	var batches [][]float64
	pmfs, longest := BatchLaws(g.D), 0
	for _, counts := range g.Census().Counts {
		if ctx.Err() != nil {
			return nil
		}
		batch := []float64{1}
		for state, n := range counts {
			batch = dist.Convolve(batch, dist.SumOf(n, pmfs[state]))
		}
		batches, longest = append(batches, batch), max(longest, len(batch))
	}
	d := Zeros(longest, len(batches))
	for p, batch := range batches {
		for k, probability := range batch {
			floats.ScaleTo(d[k].RawRowView(p), probability, moves[0].RawRowView(p))
		}
	}
	return Trim(d)
}

// lumpOneByOne adds the copies one by one: a phase's row is the row of the phase
// without one of its copies, convolved with that copy's.
func (g Group) lumpOneByOne(ctx context.Context) []*mat.Dense {
	c, d := g.Census(), g.D
	for n := 2; n <= g.Count; n++ {
		before, phases := Phases(d), Phases(d)
		for phases < len(c.Counts) && g.Count-c.Counts[phases][0] <= n {
			phases++
		}
		next := Zeros(len(d)+len(g.D)-1, phases)
		for p := 0; p < phases && ctx.Err() == nil; p++ {
			rest, state := p, 0
			if p >= before {
				rest, state = c.parent[p], c.via[p]
			}
			for l, one := range g.D {
				for to, probability := range one.RawRowView(state) {
					for k := 0; probability > 0 && k < len(d); k++ {
						row := next[k+l].RawRowView(p)
						for q, v := range d[k].RawRowView(rest) {
							if v > 0 {
								row[c.Joined[q][to]] += v * probability
							}
						}
					}
				}
			}
		}
		if ctx.Err() != nil {
			return nil
		}
		d = Trim(next)
	}
	return d
}

// lumpContinuous moves one copy at a time, at its rate times the copies in its state.
func (g Group) lumpContinuous(context.Context) []*mat.Dense {
	c := g.Census()
	d := Zeros(len(g.D), len(c.Counts))
	// Each list in Joined holds the phases that differ in the state of one copy.
	for _, phases := range c.Joined {
		for k, dk := range g.D {
			linalg.Each(dk, func(i, j int, rate float64) {
				d[k].RawRowView(phases[i])[phases[j]] += float64(c.Counts[phases[i]][i]) * rate
			})
		}
	}
	return d
}
