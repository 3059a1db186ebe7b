package methods

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/classical"
	"github.com/burstq/burstq/validate/internal/cost"
)

// The classical approximations all see one buffer, with its classes together, and Markov sources.
var (
	classicalCells = plan.Features{
		plan.SlottedTime, plan.ContinuousTime, plan.LongRun, plan.SeveralClasses, plan.CutThrough, plan.Priority,
	}.With(plan.PlainBuffer, plan.PushOuts, plan.ClassLimits, plan.MarkovCells)
	classicalAny = classicalCells.With(
		plan.Features{plan.FluidTime, plan.Flow, plan.ExponentialOn, plan.ErlangOn, plan.HyperexponentialOn},
	)
)

// classicalWhen opens their conditions in the manual.
const classicalWhen = "On request. All classes together, if no limit binds. "

// classicalTraffic checks the conditions that all the classical approximations share, and returns the traffic.
func classicalTraffic(p *plan.Plan) (classical.Traffic, error) {
	q := &p.Queues[0]
	if err := pooled(q); err != nil {
		return classical.Traffic{}, err
	}
	for i := range p.Sources {
		if _, exact := p.Sources[i].Chain(); !exact {
			return classical.Traffic{}, errors.New(p.Sources[i].Place() + " has too many phases while on")
		}
	}
	if p.Time != plan.Fluid {
		if err := mixOf(p).Check(); err != nil {
			return classical.Traffic{}, err
		}
	}
	x, err := classical.TrafficOf(p)
	if err == nil && (x.Load == 0 || p.PeakInto(q) <= q.Rate) {
		err = errors.New("the sources never exceed the rate, so no queue builds up")
	}
	return x, err
}

// asymptoticModel is classicalTraffic for the methods that see the content as a random walk.
func asymptoticModel(p *plan.Plan) (classical.Traffic, classical.Buffer, error) {
	x, err := classicalTraffic(p)
	b := classical.BufferOf(p)
	switch {
	case err != nil:
	case b.Capacity < b.Serving:
		err = errors.New("it needs a capacity of at least the cells that a slot serves")
	case !(x.Variance > 1e-12*x.Load*b.Serving):
		err = errors.New("it needs traffic whose variance grows with time")
	}
	return x, b, err
}

// deviationModel is asymptoticModel for the methods that give only the probabilities of large deviations.
func deviationModel(p *plan.Plan) (classical.Traffic, classical.Buffer, error) {
	x, b, err := asymptoticModel(p)
	switch {
	case err != nil:
	case x.Load >= b.Rate*(1-1e-9):
		err = errors.New("it needs a load below the rate")
	case p.Queues[0].Unlimited() && len(p.Measure.Tail) == 0:
		err = errors.New("it gives only the tail of an unlimited buffer; set measure.tail")
	}
	return x, b, err
}

// approximateRows writes the rows of a classical approximation: those of all cells, at the only queue.
type approximateRows struct{ *Sheet }

// put adds a row, with at most one x.
func (r approximateRows) put(metric string, value float64, x ...float64) {
	q := &r.plan.Queues[0]
	if metric == plan.Delay && evicts(q) {
		r.note("it gives no delay under push-out, because victims wait too")
		return
	}
	for _, class := range totalRows(r.Sheet).classes {
		r.add(sim.Approximation, q.Place(), class, metric, value, x...)
	}
}

// putProbability is put for a probability that is above 0, but may have underflowed.
func (r approximateRows) putProbability(metric string, value float64, x ...float64) {
	if value < arrivals.CutFloor {
		r.note(fmt.Sprintf("it leaves out probabilities that it puts below %.0e", arrivals.CutFloor))
		return
	}
	r.put(metric, min(value, 1), x...)
}

// tails adds P(content > x) for each level that was asked for.
func (r approximateRows) tails(ctx context.Context, tail func(x float64) float64) error {
	for _, x := range r.plan.Measure.Tail {
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case x >= r.plan.Queues[0].Capacity:
			r.put(plan.Tail, 0, x)
		default:
			r.putProbability(plan.Tail, tail(x), x)
		}
	}
	return ctx.Err()
}

// standIn returns the job of an exact solver on the queue of p with other sources, perhaps in
// another kind of time. Its rows become approximations to those of p.
func standIn(p *plan.Plan, time plan.Time, others []sources.Source) (Job, error) {
	q := &p.Queues[0]
	queue := queues.Queue{Name: q.Name, Rate: q.Rate, Capacity: q.Capacity}
	measure := plan.Measure{Tail: p.Measure.Tail, Full: p.Measure.Full, Moment: p.Measure.Moment, QueuesOnly: true}
	if time == plan.Slotted {
		queue.Timing = q.Timing
	}
	if time != plan.Fluid && !evicts(q) && (q.ServesBy(policies.FIFO) || soleClass(q) != plan.All) {
		measure.DelayTail, measure.DelayQuantile = p.Measure.DelayTail, p.Measure.DelayQuantile
	}
	simpler, err := plan.Build(time, nil, others, []queues.Queue{queue}, measure)
	if err != nil {
		return Job{}, fmt.Errorf("the model that would stand in is out of range: %s", err.Error())
	}
	exact, err := exactJob(simpler)
	if err != nil {
		return Job{}, err
	}
	return Job{Estimate: exact.Estimate, Run: func(ctx context.Context, out *Sheet) error {
		solved := NewSheet(simpler, out.method)
		if err := exact.Run(ctx, solved); err != nil {
			return err
		}
		approximateRows{out}.adopt(solved)
		return nil
	}}, nil
}

// exactJob returns the job of the quickest exact solver of one queue without classes.
func exactJob(p *plan.Plan) (Job, error) {
	if p.Time != plan.Fluid {
		return matrixAnalytic.Job(p)
	}
	if j, err := anickMitraSondhi.Job(p); err == nil {
		return j, nil
	}
	return markovFluid.Job(p)
}

// adopt takes over the queue's rows from the solution of a model that stands in.
func (r approximateRows) adopt(solved *Sheet) {
	bounded := slices.ContainsFunc(solved.Rows, func(row sim.Row) bool { return row.Kind == sim.Bound })
	if bounded { // its note would speak of bounds, which hold only for the other model
		r.note("it leaves out probabilities that are too small for its arithmetic")
	} else {
		r.Notes = append(r.Notes, solved.Notes...)
	}
	r.Warnings = append(r.Warnings, solved.Warnings...)
	for _, row := range solved.Rows {
		switch {
		case row.Place != r.plan.Queues[0].Place() || row.Metric == plan.Load || row.Kind == sim.Bound:
		case row.X != nil:
			r.put(row.Metric, row.Value, *row.X)
		default:
			r.put(row.Metric, row.Value)
		}
	}
}

// twoStateJob is standIn for a match, which a note then describes.
func twoStateJob(p *plan.Plan, match classical.TwoState) (Job, error) {
	j, err := standIn(p, p.Time, []sources.Source{{Name: "match", Process: match}})
	if err != nil {
		return Job{}, err
	}
	return Job{Estimate: j.Estimate, Run: func(ctx context.Context, out *Sheet) error {
		out.note(fmt.Sprintf(
			"at %s, two states stand in for the sources, with rates of %.6g and %.6g and mean stays of %.6g and %.6g",
			p.Queues[0].Place(), match.Low, match.High, 1/match.Up, 1/match.Down,
		))
		return j.Run(ctx, out)
	}}, nil
}

// formulaCost describes work that depends only on the states of single copies.
func formulaCost(seconds float64) cost.Estimate {
	return cost.Estimate{Seconds: seconds, Size: "so many states or levels"}
}

// fitsLate refuses work whose size became known only while a job ran, and is far beyond the job's estimate.
func fitsLate(j Job, estimated float64) error {
	if j.Seconds > max(limits.SolverSeconds, 2*estimated) {
		return fmt.Errorf("%s would take about %.0f s; use a smaller capacity, or simulate", j.Size, j.Seconds)
	}
	return j.Fits("use a smaller capacity, or simulate")
}
