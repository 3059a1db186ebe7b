package validate

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/internal/arrivals"
)

// mixOf returns the cells of all classes from the given sources of p, or from all
// its sources if none is given, with identical copies lumped.
func mixOf(p *plan.Plan, sources ...int) arrivals.Mix {
	mix := arrivals.Mix{Continuous: p.Time == plan.Continuous}
	add := func(s *plan.Source) { mix.Groups = append(mix.Groups, arrivals.Group{D: s.D, Count: s.Count}) }
	for _, i := range sources {
		add(&p.Sources[i])
	}
	for i := 0; len(sources) == 0 && i < len(p.Sources); i++ {
		add(&p.Sources[i])
	}
	return mix.Merged()
}
