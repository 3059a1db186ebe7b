package validate

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/internal/arrivals"
)

// mixOf returns the cells of all classes from all sources of p, with identical copies lumped.
func mixOf(p *plan.Plan) arrivals.Mix { return allCells(p).Merged() }

// allCells returns the cells of all classes, with one group for each source of p.
func allCells(p *plan.Plan) arrivals.Mix {
	mix := arrivals.Mix{Continuous: p.Time == plan.Continuous}
	for i := range p.Sources {
		mix.Groups = append(mix.Groups, arrivals.Group{D: p.Sources[i].D, Count: p.Sources[i].Count})
	}
	return mix
}
