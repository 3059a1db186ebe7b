package validate

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/internal/arrivals"
)

// mixOf returns the cells of all classes from the given sources of p, or from all
// its sources if none is given, with identical copies lumped.
func mixOf(p *plan.Plan, sources ...int) arrivals.Mix {
	mix := allCells(p)
	if all := mix.Groups; len(sources) > 0 {
		mix.Groups = nil
		for _, i := range sources {
			mix.Groups = append(mix.Groups, all[i])
		}
	}
	return mix.Merged()
}

// allCells returns the cells of all classes, with one group for each source of p.
func allCells(p *plan.Plan) arrivals.Mix {
	mix := arrivals.Mix{Continuous: p.Time == plan.Continuous}
	for i := range p.Sources {
		mix.Groups = append(mix.Groups, arrivals.Group{D: p.Sources[i].D, Count: p.Sources[i].Count})
	}
	return mix
}
