package methods

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/ports"
	"gonum.org/v1/gonum/floats"
)

var stationChain = Method{
	Name:  "station-chain",
	About: "small buffers under any rules, and ports that share a pool, with like ports lumped",
	When: "Each class, while the states fit. In continuous time, service times made of phases, and routing by next " +
		"between queues without copies. Rules of your own must not read ages",
	Kind: sim.Exact,
	Features: plan.Features{
		plan.SlottedTime, plan.ContinuousTime, plan.LongRun, plan.SeveralClasses, plan.Network, plan.Cycles,
		plan.Priority, plan.DRR, plan.Preemption, plan.EarlyDrop, plan.RoomBySize, plan.Overhead, plan.RatePerPacket,
		plan.ServiceLaw, plan.SeveralServers, plan.InfiniteServers, plan.Sizes, plan.FanIn,
		plan.Matrices, plan.Copies, plan.Marks, plan.FirstCell, plan.StartOn,
		plan.QueueCopies, plan.Pooled, plan.ReservedRoom, plan.PoolBySize, plan.DynamicThreshold, plan.LongestPushOut,
		plan.OwnPoolRule,
	}.With(plan.PlainBuffer, plan.PushOuts, plan.ClassLimits, plan.OwnRules),
	concerns: func(p *plan.Plan) bool {
		needsStation := func(q plan.Queue) bool { return q.ServesBy(policies.DRR) || len(q.EarlyDrop) > 0 }
		if len(p.Pools) > 0 {
			return true
		}
		bounded := !slices.ContainsFunc(p.Queues, func(q plan.Queue) bool { return q.Unlimited() })
		if p.Time == plan.Slotted {
			return bounded && slices.ContainsFunc(p.Queues, needsStation)
		}
		return bounded && !p.ConstantService()
	},
	applies: stationChainJob,
}

func stationChainJob(p *plan.Plan) (Job, error) {
	routes := slices.ContainsFunc(p.Queues, func(q plan.Queue) bool { return len(q.Next) > 0 })
	switch {
	case routes && (p.Time == plan.Slotted || p.Stations() > len(p.Queues)):
		return Job{}, errors.New("it follows routes only in continuous time, and between queues without copies")
	case p.Time == plan.Slotted && slices.ContainsFunc(p.Sources, func(s plan.Source) bool { return s.FirstCell >= 0 }):
		return Job{}, errors.New("it takes a first_cell only in continuous time")
	case slices.ContainsFunc(p.Queues, func(q plan.Queue) bool { return floats.Sum(q.Load) == 0 }):
		return Job{}, errors.New("it needs traffic at every queue")
	}
	all := allCells(p)
	for i := range all.Groups {
		all.Groups[i].Count *= p.Sets(i)
	}
	chain, err := ports.NewChain(p)
	if err = cmp.Or(err, all.Check()); err != nil {
		return Job{}, err
	}
	job := Job{Estimate: chain.Estimate, Run: func(ctx context.Context, out *Sheet) error {
		r, err := chain.Solve(ctx)
		if err == nil {
			portRows{out, sim.Exact, r}.write()
		}
		return err
	}}
	const quick = 0.2 // seconds, for a second opinion
	for _, other := range []*Method{&productForm, &phaseChain} {
		_, err := other.Job(p)
		if q := &p.Queues[0]; err == nil && chain.Seconds > quick && inOrder(q) && !evicts(q) {
			job.Redundant = other.Name + " gives the same rows"
		}
	}
	return job, nil
}
