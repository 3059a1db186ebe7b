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

// Drawn is a distribution that a run draws from.
type Drawn struct {
	Law       *law.Law
	Name      string  // such as "on period" or "size of source.a"
	Rate      float64 // of its draws, per unit time
	Silent    bool    // it is that of off periods or gaps
	OfService bool    // it is that of sizes or service times
}

// HeavyTails lists those whose tail falls more slowly than any exponential:
// the Pareto ones first, from the least shape up, and silences last.
func (p *Plan) HeavyTails() []Drawn {
	tails := slices.DeleteFunc(p.Drawn(), func(t Drawn) bool { return !t.Law.HeavyTailed() })
	rank := func(t Drawn) float64 {
		if t.Law.Kind != law.Pareto || t.Silent {
			return math.Inf(1)
		}
		return t.Law.Shape
	}
	slices.SortStableFunc(tails, func(a, b Drawn) int { return cmp.Compare(rank(a), rank(b)) })
	return tails
}

// Drawn lists the distributions that a run draws from, beside the sources' matrices.
func (p *Plan) Drawn() (all []Drawn) {
	add := func(t Drawn) {
		if t.Law != nil && t.Rate > 0 {
			all = append(all, t)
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
		if !s.RecordedSizes {
			add(Drawn{Law: s.Size, Name: "size at " + s.Place(), Rate: packets, OfService: true})
		}
		switch g := s.Generator(); {
		case g != nil && g.Changes == 0:
			add(Drawn{Law: shapeOf(g.OffLaw), Name: "gap", Rate: packets, Silent: true})
		case g != nil:
			add(Drawn{Law: shapeOf(g.OnLaw), Name: "on period", Rate: copies * g.Changes / 2})
			add(Drawn{Law: shapeOf(g.OffLaw), Name: "off period", Rate: copies * g.Changes / 2, Silent: true})
		case s.Flow != nil && s.Flow.OnLaw.Kind != sources.Exponential:
			add(Drawn{Law: s.OnPeriod(), Name: "on period", Rate: copies * s.Stationary[1] / s.OnPeriod().Mean})
		}
	}
	for i := range p.Queues {
		q := &p.Queues[i]
		rate := float64(q.Count) * min(floats.Sum(q.Load), q.ServiceRate)
		add(Drawn{Law: q.Law, Name: "service time at " + q.Place(), Rate: rate, OfService: true})
	}
	return all
}
