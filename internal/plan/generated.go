package plan

import (
	"math"

	"github.com/burstq/burstq/sources"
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

// ParetoShapes returns the least shape among the Pareto on periods, and among the off periods; +Inf for none.
func (p *Plan) ParetoShapes() (on, off float64) {
	lower := func(shape float64, law sources.Law) float64 {
		if law.Kind == sources.Pareto {
			return min(shape, law.Shape)
		}
		return shape
	}
	on, off = math.Inf(1), math.Inf(1)
	for i := range p.Sources {
		s := &p.Sources[i]
		if g := s.Generator(); g != nil {
			on = lower(on, g.OnLaw)
			off = lower(off, g.OffLaw)
		} else if s.Flow != nil {
			on = lower(on, s.Flow.OnLaw)
		}
	}
	return on, off
}
