package methods

import (
	"context"
	"errors"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/decompose"
)

// The three methods of slotted networks differ only in how they describe the output of a queue.

var jointChain = Method{
	Name:     "joint-chain",
	About:    "two slotted queues in tandem, exactly",
	When:     "Two queues in tandem; rows by class only where they are exact",
	Kind:     sim.Exact,
	Features: decomposable,
	concerns: isNetwork,
	applies:  decompositionJob(decompose.Exact),
}

var busyPeriod = Method{
	Name:     "busy-period",
	About:    "a slotted network, queue by queue, with fitted busy periods",
	When:     "A network, queue by queue",
	Kind:     sim.Approximation,
	Features: decomposable,
	concerns: isNetwork,
	applies:  decompositionJob(decompose.BusyPeriod),
}

var mmbpMatch = Method{
	Name:     "mmbp-match",
	About:    "a slotted network, queue by queue, by Fonseca's two-state match",
	When:     "A network, queue by queue",
	Kind:     sim.Approximation,
	Features: decomposable,
	concerns: isNetwork,
	applies:  decompositionJob(decompose.MMBP),
}

var decomposable = plan.Features{
	plan.SlottedTime,
	plan.LongRun,
	plan.Network,
	plan.SeveralClasses,
	plan.CutThrough,
	plan.Priority,
}.With(
	plan.PlainBuffer, plan.PushOuts, plan.ClassLimits, plan.MarkovCells,
)

func isNetwork(p *plan.Plan) bool { return len(p.Queues) > 1 }

func decompositionJob(model decompose.Model) func(*plan.Plan) (Job, error) {
	return func(p *plan.Plan) (Job, error) {
		if model == decompose.Exact && (len(p.Queues) > 2 || len(p.Queues[1].Feeders) == 0) {
			return Job{}, errors.New("it is for two queues, the first of which feeds the second")
		}
		work, err := decompose.Plan(p, decompose.Options{Model: model, Treat: treatmentAt, ByClass: classJob})
		if err != nil {
			return Job{}, err
		}
		run := func(ctx context.Context, out *Sheet) error {
			result, err := work.Run(ctx)
			if err == nil {
				addNetworkRows(out, result, model == decompose.Exact)
			}
			return err
		}
		return Job{Estimate: work.Estimate, Run: run}, nil
	}
}

func treatmentAt(q *plan.Queue) decompose.Treatment {
	return decompose.Treatment{
		Thresholds: pooled(q) != nil,
		PushesOut:  evicts(q),
		Priority:   q.Service == policies.Priority && soleClass(q) == plan.All,
	}
}

// addNetworkRows turns measures into rows, all of them or only the exact ones.
func addNetworkRows(out *Sheet, result *decompose.Result, onlyExact bool) {
	out.Notes, out.Warnings = result.Notes, result.Warnings
	omitted := false
	for _, m := range result.Measures {
		switch {
		case m.Bound:
			out.addBound(m.Place, m.Class, m.Metric, m.Value, m.X...)
		case m.Exact:
			out.add(sim.Exact, m.Place, m.Class, m.Metric, m.Value, m.X...)
		case onlyExact:
			omitted = true
		default:
			out.add(sim.Approximation, m.Place, m.Class, m.Metric, m.Value, m.X...)
		}
	}
	if omitted {
		out.note(
			"it counts cells without following them, so it leaves out the rows of classes, sources and paths that would not be exact",
		)
	}
}
