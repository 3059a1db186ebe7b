package methods

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/packet"
	"github.com/burstq/burstq/validate/internal/wording"
	"gonum.org/v1/gonum/floats"
)

var embeddedChain = Method{
	Name:  "embedded-chain",
	About: "packets with any service time at one server: BMAP/G/1/K",
	When: "One distribution of service times. Loss by class and source; delays by class under fifo. " +
		"With push-out all classes together",
	Kind:   sim.Exact,
	Single: true,
	Features: packetQueue.With(plan.PushOuts, plan.Features{
		plan.ServiceLaw, plan.Partial, plan.EarlyDrop, plan.Priority, plan.DRR, plan.WFQ,
	}),
	concerns: hasPackets,
	applies:  embeddedChainJob,
}

func embeddedChainJob(p *plan.Plan) (Job, error) {
	in, err := packetInputOf(p)
	if err != nil {
		return Job{}, err
	}
	q, err := in.levelQueue(in.mix.Variance(math.Inf(1)))
	if err != nil {
		return Job{}, err
	}
	if q.Unlimited && q.Service.HeavyTailed() {
		if q.Top, err = censoredTop(in, q); err != nil {
			return Job{}, err
		}
	}
	size, queue := in.mix.Size(), &p.Queues[0]
	fastest, moves := in.mix.Jumps()
	memory := 0.0
	for i := range p.Sources {
		s := &p.Sources[i]
		outlook, err := arrivals.OutlookOf(s.D.Sum(), s.Stationary, s.D.Rates(), 0)
		if err != nil {
			return Job{}, err
		}
		memory = max(memory, outlook.Mixing)
	}
	load := floats.Sum(queue.Load)
	for _, own := range queue.Load {
		if own > 0 && q.Admit != nil {
			load = min(load, own/10) // early drop may thin it
		}
	}
	settling := func(q *packet.Queue) float64 { return packet.Settling(fastest, load, memory, q.Top) }
	solver := levelSolver{known: knownUnderFIFO(queue)}
	solver.solve = func(ctx context.Context, q *packet.Queue) (*packet.Result, error) {
		return packet.SolveEmbedded(ctx, q, settling(q))
	}
	solver.cost = func(q *packet.Queue) cost.Estimate {
		levels, m := float64(q.Top+1), size.Phases
		steps := float64(q.Service.Terms(fastest, dist.Negligible, int(min(settling(q), 1e12))))
		reach, rows := min(steps*size.Batch, levels), 1.0
		if q.Admit != nil {
			rows = levels
		}
		seconds, bytes := linalg.BandedCost(levels, m, 1, reach)
		seconds += steps*m*(moves+1)*(rows*m*reach/2+levels)*2e-9 + steps*math.Sqrt(steps)*float64(len(q.Service))*1e-7
		if steps > packet.MostTerms {
			seconds = math.Inf(1)
		}
		return cost.Estimate{Seconds: seconds, Bytes: bytes + 100*levels*m*(moves+1), Size: wording.Chain(m, levels)}
	}
	job := solver.job(in, q)
	if _, err := phaseChain.Job(p); err == nil {
		job.Redundant = "phase-chain gives the same rows"
	}
	return job, nil
}

// censoredTop returns the content below which an unlimited buffer with a heavy tail must be known.
func censoredTop(in *packetInput, q *packet.Queue) (int, error) {
	m := &in.plan.Measure
	levels := slices.Concat(m.Tail, m.Pmf)
	for _, x := range m.DelayTail {
		levels = append(levels, float64(q.ServicesWithin(x)))
	}
	if len(m.DelayQuantile) > 0 {
		levels = append(levels, min(float64(q.Top), 1000))
	}
	switch {
	case q.Admit != nil || !in.singly():
		return 0, errors.New("with a heavy tail it needs a capacity, or single arrivals that are all admitted")
	case levels == nil:
		return 0, ErrElsewhere // it has no means, which the workload gives
	}
	return int(min(slices.Max(levels), 1e12)) + 3, nil
}
