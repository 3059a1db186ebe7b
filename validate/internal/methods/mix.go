package methods

import (
	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/internal/marked"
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

// markedQueue returns the only queue of p and its input.
func markedQueue(p *plan.Plan) (marked.Queue, marked.Input) {
	in := marked.Input{Classes: p.Classes(), Continuous: p.Time == plan.Continuous}
	for i := range p.Sources {
		s := &p.Sources[i]
		in.Streams = append(in.Streams, marked.Stream{D: s.D, Shares: s.Shares, Count: s.Count, FirstCell: s.FirstCell})
	}
	return marked.QueueOf(&p.Queues[0].Queue, p.Queues[0].Rule), in
}
