package methods

import (
	"errors"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/packet"
	"github.com/burstq/burstq/validate/internal/wording"
)

var constantServers = Method{
	Name:     "crommelin",
	About:    "several servers with a constant service time: BMAP/D/c",
	When:     "One constant service time. Means of all packets together; delay tails by class under fifo",
	Kind:     sim.Exact,
	Single:   true,
	Features: slices.DeleteFunc(packetQueue.With(plan.Features{plan.SeveralServers, plan.Priority}), isFinite),
	concerns: func(p *plan.Plan) bool { return hasPackets(p) && p.Queues[0].Servers > 1 && p.Queues[0].Law == nil },
	applies:  constantServersJob,
}

func isFinite(f plan.Feature) bool { return f == plan.Finite }

func constantServersJob(p *plan.Plan) (Job, error) {
	in, err := packetInputOf(p)
	if err != nil {
		return Job{}, err
	}
	q, err := in.levelQueue(in.mix.Variance(math.Inf(1)))
	if err != nil {
		return Job{}, err
	}
	if len(q.Service) > 1 || q.Service[0].Law.Kind != law.Deterministic {
		return Job{}, errors.New("it needs one constant service time")
	}
	size, queue := in.mix.Size(), &p.Queues[0]
	peak := in.mix.PeakRate() * q.Service.Moment(1)
	batch := size.Batch * (peak + 27*math.Sqrt(peak) + 75)
	// Poisson packets all see the same.
	parts := inOrder(queue) && size.Phases == 1 && in.singly()
	return levelSolver{
		solve: packet.SolveConstant,
		known: packetKnown{waits: true, parts: parts, tails: inOrder(queue)},
		cost: func(q *packet.Queue) cost.Estimate {
			levels, m := float64(q.Top+1), size.Phases
			seconds, bytes := linalg.BandedCost(levels, m, queue.Servers, batch)
			seconds += (levels + 4000 + 10*batch*m) * batch * m * m * linalg.AddSeconds * (1 + furtherSolutions(p))
			const filled = 0.5 // the share of the band that is not negligible
			return cost.Estimate{Seconds: filled * seconds, Bytes: bytes + 64*batch*m*m, Size: wording.Chain(m, levels)}
		},
	}.job(in, q), nil
}
