package methods

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/packet"
	"github.com/burstq/burstq/validate/internal/wording"
)

var workload = Method{
	Name:  "workload",
	About: "an unlimited buffer whose sources each have their own sizes, under fifo, priority or preemption",
	When: "Means by class and source. Under priority, single arrivals, and Poisson sources or service times made of " +
		"phases. Delay tails under fifo, for single arrivals and service times made of phases",
	Kind:   sim.Exact,
	Single: true,
	Features: slices.DeleteFunc(
		packetQueue.With(plan.PushOuts, plan.Features{plan.ServiceLaw, plan.RoomBySize, plan.Priority, plan.Preemption}),
		isFinite,
	),
	concerns: func(p *plan.Plan) bool {
		return p.Queues[0].Unlimited() && (hasPackets(p) || p.Time == plan.Continuous && isUnlimitedPriority(p))
	},
	applies: workloadJob,
}

func workloadJob(p *plan.Plan) (Job, error) {
	in, err := packetInputOf(p)
	if err != nil {
		return Job{}, err
	}
	q, m := &p.Queues[0], in.mix.Size().Phases
	fastest, _ := in.mix.Jumps()
	width, terms, inPhases := 0.0, 0.0, true
	for _, s := range in.streams {
		if math.IsInf(s.Service.Moment(2), 1) {
			return Job{}, errors.New("a service time has an infinite variance, so the mean wait is infinite")
		}
		if phases := s.Service.Phases(); phases != nil {
			width += float64(len(phases.Start))
		} else {
			inPhases = false
		}
		terms = max(terms, float64(s.Service.Terms(fastest, 1e-18, 4096)))
	}
	known := packetKnown{waits: true, parts: true, tails: inOrder(q)}
	switch {
	case inOrder(q):
	case !in.singly():
		return Job{}, errors.New("under priority it needs packets that come singly")
	case !inPhases && m > 1:
		return Job{}, errors.New("under priority it needs Poisson sources, or service times that are made of phases")
	}
	seconds, bytes := linalg.GMatrixCost(m, 1, terms, terms, in.mix.Memory(q.ServiceRate)*fastest)
	n := m * width
	seconds += (100*m*m*m + 20*n*n*n*float64(len(in.streams))) * linalg.ProductSeconds
	if !inOrder(q) {
		seconds *= float64(p.Classes() + 1)
	}
	return Job{
		Estimate: cost.Estimate{Seconds: seconds, Bytes: bytes + 80*n*n, Size: wording.Phases(m)},
		Run: func(ctx context.Context, out *Sheet) error {
			solve := packet.SolveWorkload
			if !inOrder(q) {
				solve = func(ctx context.Context, process *packet.Process) (*packet.Result, error) {
					return packet.SolvePriority(ctx, process, q.Preemptive)
				}
			}
			r, err := solve(ctx, in.process())
			if err != nil {
				return err
			}
			return in.write(ctx, out, r, known)
		},
	}, nil
}
