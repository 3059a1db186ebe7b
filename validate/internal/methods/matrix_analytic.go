package methods

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/closedform"

	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/wording"
	"github.com/burstq/burstq/validate/matrix"
)

var matrixAnalytic = Method{
	Name:   "matrix-analytic",
	About:  "one queue of cells with any Markov sources, all classes together",
	When:   "All classes together, if no limit binds",
	Kind:   sim.Exact,
	Single: true,
	Features: plan.Features{
		plan.SlottedTime,
		plan.ContinuousTime,
		plan.LongRun,
		plan.SeveralClasses,
		plan.CutThrough,
		plan.Priority,
	}.With(
		plan.PlainBuffer, plan.PushOuts, plan.ClassLimits, plan.MarkovCells,
	),
	applies: matrixAnalyticJob,
}

func matrixAnalyticJob(p *plan.Plan) (Job, error) {
	if err := pooled(&p.Queues[0]); err != nil {
		return Job{}, err
	}
	q, mix := &p.Queues[0], mixOf(p)
	if err := mix.Check(); err != nil {
		return Job{}, err
	}
	j := pooledCost(q, mix)
	// Each further solution costs at most as much as the first. Too many of them must not cost the user all rows.
	further := j.Seconds * furtherSolutions(p)
	afforded := j.Seconds+further <= max(limits.SolverSeconds, 2*j.Seconds)
	if afforded && j.Seconds <= limits.SolverSeconds {
		j.Seconds = min(j.Seconds+further, limits.SolverSeconds)
	}
	j.Run = func(ctx context.Context, out *Sheet) error {
		rows := totalRows(out)
		law, err := solvePooled(ctx, q, mix)
		if err != nil {
			return err
		}
		rows.floor = law.Floor
		rows.means(closedform.Means{Load: law.Load, Throughput: law.Throughput, Loss: law.Loss, Occupancy: law.Mean()})
		if err := rows.content(ctx, &law.Content); err != nil {
			return err
		}
		rows.active(0)
		if !afforded {
			rows.note("left out idle_tail, on_arrival and, in continuous time, the distribution of the delay: " +
				"they would take too long; ask for fewer values")
		}
		return errors.Join(rows.cells(ctx, law, afforded), rows.periods(ctx, law, afforded), out.addDecayRate(ctx, q))
	}
	return j, nil
}

// pooledSlotted returns q as package matrix takes it, with the arrivals d.
func pooledSlotted(q *plan.Queue, d []*mat.Dense) matrix.Slotted {
	return matrix.Slotted{D: d, Capacity: q.Capacity, Rate: int(q.Rate), CutThrough: q.Timing == queues.CutThrough}
}

// solvePooled returns the long run of q under the given arrivals.
func solvePooled(ctx context.Context, q *plan.Queue, mix arrivals.Mix) (law *matrix.Law, err error) {
	d, err := mix.Build(ctx)
	if err != nil {
		return nil, err
	}
	if queue := pooledSlotted(q, d); mix.Continuous {
		law, err = matrix.Continuous{D: d, Rate: q.Rate, Capacity: q.Capacity}.Solve(ctx)
	} else {
		if neverQueues(q, float64(len(d)-1)) {
			queue.Capacity = math.Inf(1)
		}
		law, err = queue.Solve(ctx)
	}
	switch {
	case err != nil:
		return nil, err
	case law.FromEmpty && q.StartContent > 0:
		return nil, wording.ErrRemembersStart
	case law.Floor == 0:
		law.Floor = mix.Floor(d)
	}
	return law, nil
}

// neverQueues reports whether a slotted queue clears each batch at once and has
// service to spare, so that its capacity, however large, makes no difference.
func neverQueues(q *plan.Queue, batch float64) bool {
	return batch < min(q.Rate, float64(q.Rule.Room))
}

// pooledCost estimates solvePooled.
func pooledCost(q *plan.Queue, mix arrivals.Mix) Job {
	size := mix.Size()
	j := Job{Estimate: cost.Estimate{Seconds: size.Seconds, Bytes: size.Bytes}}
	m := size.Phases
	rate := q.Rate
	batch := size.Batch
	common := 0.0
	memory := mix.Memory(q.Rate)
	if mix.Continuous {
		// Counting the cells of one service takes some 300 sparse products, and then dense ones.
		jumps, moves := mix.Jumps()
		jumps /= q.Rate
		rate = 1
		memory *= q.Rate
		peak := mix.PeakRate() / q.Rate
		batch = min(size.Batch*(peak+27*math.Sqrt(peak)+75), q.Capacity)
		common = size.Batch * (peak + 12*math.Sqrt(peak) + 16)
		doublings := max(math.Log2(jumps/64), 0)
		j.Seconds += m * (batch*m*linalg.AddSeconds + 1e-8) * (400*(min(moves, m*(size.Batch+1))+4) + 2*doublings*batch*m + 2*m*size.Batch)
		j.Bytes += 8 * 8 * batch * m * m
	} else if q.Unlimited() {
		common = mix.LargestBatch(linalg.RareStep)
	}
	if q.Unlimited() || !mix.Continuous && neverQueues(q, batch) {
		j.Size = fmt.Sprintf("%s × batches of %.4g", wording.Phases(m), batch)
		if batch > rate {
			seconds, bytes := linalg.GMatrixCost(m, rate, batch, common, memory)
			j.Seconds = j.Seconds + seconds + m*m*m*((batch-rate)*rate*linalg.SparseSeconds+(batch+8)*linalg.AddSeconds)
			j.Bytes += bytes
		}
		return j
	}
	levels := max(float64(q.Rule.Room)-rate, 0) + 1
	seconds, bytes := linalg.BandedCost(levels, m, rate, max(batch-rate, 0))
	// Each state's row of batches is also read to fill the chain and to measure the content.
	// The rarest batches end in zeros, which saves some of both.
	j.Seconds += 0.6 * (seconds + levels*m*(batch+1)*m*linalg.AddSeconds)
	j.Bytes += bytes + 8*(q.Capacity+1)*(m+2)
	j.Size = wording.Chain(m, q.Capacity+1)
	return j
}
