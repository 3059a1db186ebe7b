package methods

import (
	"errors"
	"slices"
	"strconv"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

var fluidFlow = Method{
	Name:      "fluid-flow",
	About:     "approximation: fluid at the mean rate of each state, in place of cells",
	When:      classicalWhen + "Mean rates that can together exceed the queue's",
	Kind:      sim.Approximation,
	Single:    true,
	Classical: true,
	Features:  classicalCells,
	applies:   fluidFlowJob,
}

func fluidFlowJob(p *plan.Plan) (Job, error) {
	x, err := classicalTraffic(p)
	if err != nil {
		return Job{}, err
	}
	var flows []sources.Source
	peak := 0.0
	for i, g := range x.Groups {
		flow := sources.MarkovFluid{Rates: g.Rates}
		for state := range g.Rates {
			flow.Generator = append(flow.Generator, g.Generator.RawRowView(state))
		}
		flows = append(flows, sources.Source{Name: "flow" + strconv.Itoa(i), Process: flow, Count: g.Count})
		peak += float64(g.Count) * slices.Max(g.Rates)
	}
	if peak <= p.Queues[0].Rate*(1+1e-12) {
		return Job{}, errors.New("the sources' mean rates never exceed the queue's, so fluid would never wait")
	}
	return standIn(p, plan.Fluid, flows)
}
