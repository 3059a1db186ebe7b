package methods

import (
	"context"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/classical"
)

var heffesLucantoni = Method{
	Name:      "heffes-lucantoni",
	About:     "approximation: two states that match four moments of the traffic",
	When:      classicalWhen + "Cells at least as variable as Poisson's",
	Kind:      sim.Approximation,
	Single:    true,
	Classical: true,
	Features:  classicalAny,
	applies:   heffesLucantoniJob,
}

func heffesLucantoniJob(p *plan.Plan) (Job, error) {
	x, b, err := asymptoticModel(p)
	if err != nil {
		return Job{}, err
	}
	if err := x.CheckMoments(); err != nil {
		return Job{}, err
	}
	// The match is itself work, so a typical one with the same load gives the cost of solving it.
	speed := 0.5 / (x.Mixing + b.Step)
	typical := classical.TwoState{Low: 0, High: 1.5 * x.Load, Up: speed, Down: speed / 2}
	j, err := twoStateJob(p, typical)
	if err != nil {
		return Job{}, err
	}
	j.Seconds += x.MomentSeconds()
	j.Run = func(ctx context.Context, out *Sheet) error {
		match, err := x.MatchMoments(ctx, b.Step)
		if err != nil {
			return err
		}
		if p.Time == plan.Fluid && match.High <= b.Rate {
			out.note("both matched rates are below that of " + p.Queues[0].Place() + ", so fluid would never wait")
			return nil
		}
		if match.Partial {
			out.note("the third moment is not matched, since that would take a negative rate")
		}
		solve, err := twoStateJob(p, match.TwoState)
		if err != nil {
			return err
		}
		if err := fitsLate(solve, j.Seconds); err != nil {
			return err
		}
		return solve.Run(ctx, out)
	}
	return j, nil
}
