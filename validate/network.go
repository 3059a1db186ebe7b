package validate

import (
	"context"
	"errors"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/decompose"
)

// networkMethods lists the solvers of networks of slotted queues.
func networkMethods() []method {
	return []method{
		{name: "joint-chain", about: "two slotted queues in tandem, exactly", fit: fitNetwork(decompose.Exact)},
		{name: "busy-period", about: "a slotted network, queue by queue, with fitted busy periods", fit: fitNetwork(decompose.BusyPeriod)},
		{name: "mmbp-match", about: "a slotted network, queue by queue, by Fonseca's two-state match", fit: fitNetwork(decompose.MMBP)},
	}
}

func fitNetwork(model decompose.Model) func(*plan.Plan) (job, error) {
	return func(p *plan.Plan) (job, error) {
		switch {
		case p.Time != plan.Slotted || p.Transient() || len(p.Queues) < 2:
			return job{}, errElsewhere
		case model == decompose.Exact && (len(p.Queues) > 2 || len(p.Queues[1].Feeders) == 0):
			return job{}, errors.New("it is for two queues, the first of which feeds the second")
		}
		work, err := decompose.Plan(p, decompose.Options{Model: model, Treat: treatmentAt, ByClass: fitByClass})
		if err != nil {
			return job{}, err
		}
		run := func(ctx context.Context, out *sheet) error {
			result, err := work.Run(ctx)
			if err == nil {
				addNetworkRows(out, result, model == decompose.Exact)
			}
			return err
		}
		return job{seconds: work.Seconds, bytes: work.Bytes, size: work.Size, run: run}, nil
	}
}

func treatmentAt(q *plan.Queue) decompose.Treatment {
	return decompose.Treatment{
		Rations: pooled(q) != nil,
		Evicts:  evicts(q),
		Orders:  q.Service == policies.Priority && soleClass(q) == plan.All,
	}
}

// addNetworkRows turns measures into rows, all of them or only the exact ones.
func addNetworkRows(out *sheet, result *decompose.Result, onlyExact bool) {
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
		out.note("it counts cells without following them, so it leaves out the rows of classes, sources and paths that would not be exact")
	}
}
