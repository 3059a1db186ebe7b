package methods

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/marked"
	"github.com/burstq/burstq/validate/internal/pattern"
)

var patternChain = Method{
	Name:   "pattern-chain",
	About:  "each class of a small slotted buffer under any rules",
	When:   "Each class, while the states fit. Rules of your own must not read ages",
	Kind:   sim.Exact,
	Single: true,
	Features: plan.Features{plan.SlottedTime, plan.LongRun, plan.SeveralClasses, plan.CutThrough, plan.Priority}.With(
		plan.PlainBuffer, plan.PushOuts, plan.ClassLimits, plan.OwnRules, plan.MarkovCells),
	concerns: hasClasses,
	applies:  patternChainJob,
}

func patternChainJob(p *plan.Plan) (Job, error) {
	q, in := markedQueue(p)
	in = in.Merged()
	size := pattern.Estimate(q, in)
	switch {
	case q.Unlimited() && math.IsInf(size.Patterns, 1):
		return Job{}, errors.New("it needs a buffer with a capacity")
	case size.Patterns > 1e12:
		return Job{}, fmt.Errorf(
			"a buffer of %d places holds more than 1e12 patterns of classes, or patterns too long to list", q.Rule.Room,
		)
	}
	write := func(out *Sheet, r *marked.Result) {
		writeClasses(out, r)
		if p.Measure.CrossMoment {
			out.add(sim.Exact, p.Queues[0].Place(), plan.All, plan.CrossMoment, r.CrossMoment)
		}
	}
	return Job{
		Rows: func() []sim.Row {
			known := marked.Flow{Served: 1, HasOccupancy: true, HasWaited: true, Law: []float64{1}}
			out := &Sheet{plan: p}
			write(out, &marked.Result{All: known, Classes: slices.Repeat([]marked.Flow{known}, p.Classes())})
			return out.Rows
		},
		Estimate: size.Estimate,
		Run: func(ctx context.Context, out *Sheet) error {
			r, err := pattern.Solve(ctx, q, in, pattern.Options{Delay: true, Tails: askedTails(p)})
			if err != nil {
				return err
			}
			write(out, r)
			if !r.All.HasWaited {
				out.note(
					"left out the delay of the classes that are pushed out, which needs fifo or priority service and a smaller buffer",
				)
			}
			return nil
		},
	}, in.Mix().Check()
}
