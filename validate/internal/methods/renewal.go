package methods

import (
	"context"
	"errors"
	"slices"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/packet"
	"github.com/burstq/burstq/validate/internal/wording"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

var renewalChain = Method{
	Name:     "renewal-chain",
	About:    "one source with any gaps, and exponential service: GI/M/c/K",
	When:     "One copy of one renewal or cbr source, and exponential service",
	Kind:     sim.Exact,
	Single:   true,
	Features: packetQueue.With(plan.Features{plan.Generated, plan.ServiceLaw, plan.SeveralServers, plan.Priority}),
	concerns: func(p *plan.Plan) bool { return hasOnlyGaps(p) && !p.ConstantService() },
	applies:  renewalChainJob,
}

var periodic = Method{
	Name:     "periodic",
	About:    "periodic sources of one period at a constant service time: N·D/D/1",
	When:     "Periodic sources of one period and one size, and room for one packet of each",
	Kind:     sim.Exact,
	Single:   true,
	Features: packetQueue.With(plan.Features{plan.Generated, plan.RoomBySize}),
	concerns: func(p *plan.Plan) bool { return hasOnlyGaps(p) && p.Queues[0].Law == nil },
	applies:  periodicJob,
}

// hasOnlyGaps reports whether all sources have independent gaps that no matrices describe.
func hasOnlyGaps(p *plan.Plan) bool {
	return !slices.ContainsFunc(p.Sources, func(s plan.Source) bool { return s.Gaps == nil || s.D != nil })
}

// asPoisson returns the input of a plan as if its sources were Poisson's.
func asPoisson(p *plan.Plan) (*packetInput, error) {
	like := *p
	like.Sources = slices.Clone(p.Sources)
	for i := range like.Sources {
		s := &like.Sources[i]
		rate := floats.Sum(s.Load) / float64(s.Count)
		s.D = sources.Matrices{mat.NewDense(1, 1, []float64{-rate}), mat.NewDense(1, 1, []float64{rate})}
	}
	return packetInputOf(&like)
}

func renewalChainJob(p *plan.Plan) (Job, error) {
	in, err := asPoisson(p)
	if err != nil {
		return Job{}, err
	}
	source := &p.Sources[0]
	q, err := in.levelQueue(min(source.Gaps.SCV(), 100) / source.Gaps.Mean)
	if err != nil {
		return Job{}, err
	}
	if phases := q.Service.Phases(); len(p.Sources) > 1 || source.Count > 1 || phases == nil || len(phases.Start) > 1 {
		return Job{}, errors.New("it needs one copy of one source, and exponential service")
	}
	gaps := packet.Service{{Weight: 1, Law: source.Gaps}}
	return levelSolver{
		known: knownUnderFIFO(&p.Queues[0]),
		solve: func(ctx context.Context, q *packet.Queue) (*packet.Result, error) {
			return packet.SolveRenewal(ctx, q, gaps)
		},
		cost: func(q *packet.Queue) cost.Estimate {
			levels, servers := float64(q.Top+1), float64(min(q.Servers, q.Top))
			steps := float64(gaps.Terms(servers/q.Service.Moment(1), dist.Negligible, int(min(3*levels+60*servers, 1e12))))
			reach := min(steps, levels)
			seconds, bytes := linalg.BandedCost(levels, 1, 1, reach)
			// A gap is followed anew from each content that can reach an idle server. It first passes the waiting
			// packets, one in a step, and then lingers, spread out, until the last of several servers has ended.
			starts := min(reach+servers, levels)
			lingering := min(steps-reach/2, 37*(servers-1))
			spread := min(servers, reach/2)
			seconds += starts * (reach*reach/6 + lingering*(reach/2+5*spread)) * 1.3e-9
			seconds += steps * levels * 6e-9
			return cost.Estimate{Seconds: seconds, Bytes: bytes, Size: wording.Chain(1, levels)}
		},
	}.job(in, q), nil
}

func periodicJob(p *plan.Plan) (Job, error) {
	in, err := asPoisson(p)
	if err != nil {
		return Job{}, err
	}
	q, first, copies := &p.Queues[0], &p.Sources[0], 0
	for i := range p.Sources {
		s := &p.Sources[i]
		if s.Gaps.Kind != law.Deterministic || s.Gaps.Mean != first.Gaps.Mean ||
			s.Sizes().Kind != law.Deterministic || s.Sizes().Mean != first.Sizes().Mean {
			return Job{}, errors.New("it needs periodic sources of one period and one size")
		}
		copies += s.Count
	}
	period, service := first.Gaps.Mean, q.ServiceTime(first.Sizes().Mean)
	if q.Places < float64(copies) || float64(copies)*service >= period {
		return Job{}, errors.New("it needs a load below the rate, and room for one packet of each copy")
	}
	return Job{
		Estimate: cost.Estimate{Size: "a formula", Seconds: float64(copies) * 1e-7 * (1 + furtherSolutions(p))},
		Run: func(ctx context.Context, out *Sheet) error {
			all := packet.SolvePeriodic(copies, period, service)
			r := &packet.Result{}
			for _, stream := range in.streams {
				for _, share := range stream.Shares[0] {
					r.Flows = append(r.Flows, all.Times(share*float64(stream.Count)/float64(copies)))
				}
			}
			return in.write(ctx, out, r, knownUnderFIFO(q))
		},
	}, nil
}
