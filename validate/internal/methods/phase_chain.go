package methods

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/packet"
	"github.com/burstq/burstq/validate/internal/wording"
)

var phaseChain = Method{
	Name:  "phase-chain",
	About: "packets with phase-type service at any number of servers: BMAP/PH/c/K",
	When: "One distribution of service times, made of phases. Loss by class and source; delays by class under fifo. " +
		"With push-out all classes together, or two under lifd with exponential service",
	Kind:   sim.Exact,
	Single: true,
	Features: packetQueue.With(plan.PushOuts, plan.Features{
		plan.ServiceLaw, plan.SeveralServers, plan.InfiniteServers, plan.Partial, plan.EarlyDrop,
		plan.Priority, plan.Preemption, plan.DRR, plan.WFQ,
	}),
	concerns: hasPackets,
	applies:  phaseChainJob,
}

func phaseChainJob(p *plan.Plan) (Job, error) {
	in, err := packetInputOf(p)
	if err != nil {
		return Job{}, err
	}
	q, err := in.levelQueue(in.mix.Variance(math.Inf(1)))
	if err != nil {
		return Job{}, err
	}
	service := q.Service.Phases()
	if service == nil {
		return Job{}, errors.New("it needs service times that are made of exponential phases")
	}
	size, queue := in.mix.Size(), &p.Queues[0]
	solver := levelSolver{solve: packet.SolvePhases, known: knownUnderFIFO(queue)}
	solver.cost = func(q *packet.Queue) cost.Estimate {
		levels := float64(q.Top + 1)
		width := size.Phases * arrivals.Multisets(float64(len(service.Start)), float64(min(q.Servers, q.Top)))
		eliminated := levels
		if q.Geometric(int(size.Batch)) {
			eliminated = float64(q.Servers + packet.GeometricLevels)
		}
		seconds, bytes := linalg.BandedCost(eliminated, width, 1, size.Batch)
		seconds /= 2 // the blocks between levels are sparse
		seconds += (levels - eliminated) * width * width * linalg.AddSeconds
		// Every state's arrivals are counted, but a row that repeats is worked out only once.
		_, moves := in.mix.Jumps()
		distinct := levels
		if q.Admit == nil {
			distinct = min(levels, float64(q.Servers)+size.Batch+2)
		}
		seconds += width * (moves + 2) * (size.Batch*size.Batch + 2) * (levels*5e-9 + distinct*2e-8)
		return cost.Estimate{Seconds: seconds, Bytes: bytes + 32*levels*width, Size: wording.Chain(width, levels)}
	}
	job := solver.job(in, q)
	_, lastIn := queue.PushOut.(policies.LIFD)
	if lastIn && evicts(queue) && p.Classes() == 2 && len(service.Start) == 1 && in.singly() && inOrder(queue) &&
		!slices.ContainsFunc(p.Sources, func(s plan.Source) bool { return s.FirstCell >= 0 }) {
		job.Seconds += queue.Capacity * queue.Capacity * size.Phases * (4*size.Phases*linalg.AddSeconds + 1e-7)
		job.Run = func(ctx context.Context, out *Sheet) error { return in.underLIFD(ctx, out, q) }
	}
	return job, nil
}

// underLIFD adds the rows of all classes together, and those of each of the two.
func (in *packetInput) underLIFD(ctx context.Context, out *Sheet, q *packet.Queue) error {
	q.Process = in.process()
	r, err := packet.SolvePhases(ctx, q)
	if err != nil {
		return err
	}
	low, floor, err := packet.PushOutLast(ctx, q, r)
	if err != nil {
		return err
	}
	if err := in.write(ctx, out, r, packetKnown{pushOuts: true}); err != nil {
		return err
	}
	queue, all := &in.plan.Queues[0], in.shares(r, -1, plan.All)
	high := packet.Flow{
		Lost:      sumOf(all, func(s *share) float64 { return s.Lost }) - low.Lost,
		Occupancy: sumOf(all, func(s *share) float64 { return s.Occupancy }) - low.Occupancy,
	}
	high.Served = queue.Load[0] - high.Lost
	mean := q.Service.Moment(1)
	high.Wait = high.Occupancy - high.Served*mean // none of these is pushed out
	for class, f := range []packet.Flow{high, low} {
		rows := queueRows{out, queue, []int{class}, []float64{max(floor/queue.Load[0], r.Floor), r.Floor}[class]}
		rows.put(queue.Place(), plan.Throughput, f.Served)
		rows.putProbability(queue.Place(), plan.Loss, f.Lost/queue.Load[class])
		rows.put(queue.Place(), plan.Delay, f.Wait/f.Served+mean)
		rows.put(queue.Place(), plan.Occupancy, f.Occupancy)
		if in.plan.Measure.Wait {
			rows.put(queue.Place(), plan.Wait, f.Wait/f.Served)
		}
	}
	out.add(sim.Exact, queue.Place(), plan.All, plan.Delay, (high.Wait+low.Wait)/(high.Served+low.Served)+mean)
	return nil
}
