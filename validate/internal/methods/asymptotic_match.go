package methods

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
)

var asymptoticMatch = Method{
	Name:      "asymptotic-match",
	About:     "approximation: two states for the overload and underload of on-off sources",
	When:      classicalWhen + "Copies of one source of two states, and sources of one rate",
	Kind:      sim.Approximation,
	Single:    true,
	Classical: true,
	Features:  classicalAny,
	applies:   asymptoticMatchJob,
}

func asymptoticMatchJob(p *plan.Plan) (Job, error) {
	x, err := classicalTraffic(p)
	if err != nil {
		return Job{}, err
	}
	match, err := x.MatchOverload(p.Queues[0].Rate)
	if err != nil {
		return Job{}, err
	}
	return twoStateJob(p, match)
}
