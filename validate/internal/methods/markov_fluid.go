package methods

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/fluid"
)

var markovFluid = Method{
	Name:  "markov-fluid",
	About: "a finite or unlimited fluid buffer fed by any Markov sources",
	When:  "The queues and unlimited tandems that Markov sources feed",
	Kind:  sim.Exact,
	Features: plan.Features{plan.FluidTime, plan.LongRun, plan.Network, plan.SeveralClasses, plan.Priority}.With(
		plan.PlainBuffer, plan.PushOuts, plan.MarkovFlows, plan.GeneralOn),
	applies: markovFluidJob,
}

func markovFluidJob(p *plan.Plan) (Job, error) {
	const trifle = 0.01 // seconds worth spending on a second opinion
	general := false
	j, err := linesJob(p, layeredBy(func(m fluid.Multiplexer, ask fluid.Measure) (fluid.Job, error) {
		work, err := fluid.SizeStationary(m, ask)
		worthwhile := err == nil && work.Seconds > 0 && work.Seconds <= trifle
		if closed, err := fluid.SizeAnickMitraSondhi(m, ask); err == nil && !worthwhile {
			return closed, nil
		}
		general = true
		return work, err
	}, true))
	if err == nil && !general && !p.Measure.BusyPeriod {
		j, err = linesJob(p, layeredBy(fluid.SizeStationary, true))
		j.Redundant = "anick-mitra-sondhi gives the same rows for less work"
	}
	if err == nil && p.Measure.BusyPeriod {
		j = withParts(j, periodParts(p))
	}
	return withFluidSources(p, j), err
}
