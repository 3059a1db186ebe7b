package methods

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/fluid"
)

var anickMitraSondhi = Method{
	Name:  "anick-mitra-sondhi",
	About: "an unlimited fluid buffer fed by copies of one on-off source",
	When:  "The unlimited queues and tandems that copies of one exponential on-off source feed, with cbr",
	Kind:  sim.Exact,
	Features: plan.Features{plan.FluidTime, plan.LongRun, plan.Network, plan.SeveralClasses, plan.Priority}.With(
		plan.PlainBuffer, plan.PushOuts, plan.MarkovFlows, plan.GeneralOn),
	applies: anickMitraSondhiJob,
}

func anickMitraSondhiJob(p *plan.Plan) (Job, error) {
	j, err := linesJob(p, layeredBy(fluid.SizeAnickMitraSondhi, false))
	return withFluidSources(p, j), err
}
