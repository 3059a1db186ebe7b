package plan

import (
	"cmp"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/sources"
	"gonum.org/v1/gonum/floats"
)

// Generator returns the Replay of s if that is the generator of a [sources.Generated] process, or else nil.
func (s *Source) Generator() *sources.Generator {
	generator, _ := s.Replay.(*sources.Generator)
	return generator
}

// KeepsPhases reports whether two or more copies are periodic. The offsets between them then last
// for a whole replication, which is one sample of those offsets however long it is.
func (p *Plan) KeepsPhases() bool {
	periodic := 0
	for i := range p.Sources {
		if g := p.Sources[i].Generator(); g != nil && g.Periodic {
			periodic += p.Sources[i].Count
		}
	}
	return periodic > 1
}

// HeavyTail is a distribution in a model whose tail falls more slowly than any exponential.
type HeavyTail struct {
	Law       *law.Law
	Name      string  // such as "on period" or "size of source.a"
	Rate      float64 // of its draws, per unit time
	Silent    bool    // it is that of off periods or gaps
	OfService bool    // it is that of sizes or service times
}

// HeavyTails lists those of a plan: the Pareto ones first, from the least shape up, and silences last.
func (p *Plan) HeavyTails() (tails []HeavyTail) {
	add := func(t HeavyTail) {
		if t.Law != nil && t.Law.HeavyTailed() && t.Rate > 0 {
			tails = append(tails, t)
		}
	}
	shapeOf := func(given sources.Law) *law.Law {
		l, _ := law.New(law.Spec[sources.LawKind](given), 1) // nil for one that a user's own generator got wrong
		return l
	}
	for i := range p.Sources {
		s := &p.Sources[i]
		sets := float64(p.Sets(i))
		copies, packets := sets*float64(s.Count), sets*floats.Sum(s.Load)
		add(HeavyTail{Law: s.Size, Name: "size at " + s.Place(), Rate: packets, OfService: true})
		switch g := s.Generator(); {
		case g != nil && g.Changes == 0:
			add(HeavyTail{Law: shapeOf(g.OffLaw), Name: "gap", Rate: packets, Silent: true})
		case g != nil:
			add(HeavyTail{Law: shapeOf(g.OnLaw), Name: "on period", Rate: copies * g.Changes / 2})
			add(HeavyTail{Law: shapeOf(g.OffLaw), Name: "off period", Rate: copies * g.Changes / 2, Silent: true})
		case s.Flow != nil && s.Flow.OnLaw.Kind != sources.Exponential:
			add(HeavyTail{Law: s.OnPeriod(), Name: "on period", Rate: copies * s.Stationary[1] / s.OnPeriod().Mean})
		}
	}
	for i := range p.Queues {
		q := &p.Queues[i]
		rate := float64(q.Count) * min(floats.Sum(q.Load), q.ServiceRate)
		add(HeavyTail{Law: q.Law, Name: "service time at " + q.Place(), Rate: rate, OfService: true})
	}
	rank := func(t HeavyTail) float64 {
		if t.Law.Kind != law.Pareto || t.Silent {
			return math.Inf(1)
		}
		return t.Law.Shape
	}
	slices.SortStableFunc(tails, func(a, b HeavyTail) int { return cmp.Compare(rank(a), rank(b)) })
	return tails
}
