package methods

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/fluid"
)

var liuGong = Method{
	Name:  "liu-gong",
	About: "fluid under strict priority, at one queue or in tandem, with any on law",
	When:  "Unlimited queues and tandems of falling rates, with on-off flows of one class, and cbr",
	Kind:  sim.Exact,
	Features: plan.Features{plan.FluidTime, plan.LongRun, plan.Network, plan.SeveralClasses, plan.Priority}.With(
		plan.PlainBuffer, plan.PushOuts, plan.MarkovFlows, plan.GeneralOn),
	applies: liuGongJob,
}

func liuGongJob(p *plan.Plan) (Job, error) {
	j, err := linesJob(p, liuGongLineJob)
	return withFluidSources(p, j), err
}

func liuGongLineJob(line fluidLine) (lineJob, error) {
	tandem, err := liuGongTraffic(line)
	if err != nil {
		return lineJob{}, err
	}
	var j lineJob
	for k, q := range line.queues {
		if k > 0 && q.Rate >= tandem.Rates[k-1] {
			j.beyond = fmt.Errorf("the rates of a tandem must fall, and that of %s does not", q.Place())
			break
		}
		tandem.Rates, j.queues = append(tandem.Rates, q.Rate), k+1
	}
	ask := fluidMeasure(line.plan)
	if line.plan.Measure.CrossMoment {
		ask.Moments = max(ask.Moments, 2)
	}
	sized, err := fluid.LiuGong(context.Background(), tandem, ask)
	if err != nil {
		return lineJob{}, err
	}
	j.Seconds = sized.Seconds()
	j.Bytes = 1e8
	j.Size = fmt.Sprintf("%d flows at %d queues and %d levels", len(tandem.Flows), len(tandem.Rates), len(ask.Tail))
	queues := line.queues[:j.queues]
	j.Run = func(ctx context.Context, out *Sheet) error {
		solver, err := fluid.LiuGong(ctx, tandem, ask)
		if err != nil {
			return err
		}
		rows := liuGongRows{newFluidRows(out), solver}
		defer rows.close()
		rows.periods(tandem, queues[0])
		for k, q := range queues {
			rows.place = q.Place()
			for _, rows.class = range out.plan.Reported(q.Load) {
				if err := rows.buffer(ctx, k, q); err != nil {
					return err
				}
			}
		}
		return nil
	}
	return j, nil
}

// liuGongTraffic sorts the sources of a line into on-off flows of one class, and constant flows.
func liuGongTraffic(line fluidLine) (fluid.Tandem, error) {
	first := line.queues[0]
	t := fluid.Tandem{Steady: make([]float64, line.plan.Classes())}
	if !first.Unlimited() {
		return t, errors.New("it needs an unlimited buffer")
	}
	for _, i := range first.Entering {
		s := &line.plan.Sources[i]
		if s.Flow.BurstRate == 0 && len(s.Flow.Rates) == 1 || floats.Sum(s.Load) == 0 {
			floats.Add(t.Steady, s.Load)
			continue
		}
		if !s.Switches {
			return t, fmt.Errorf("it needs on-off, bursts and cbr sources, and %s is none of them", s.Place())
		}
		class := slices.Index(s.Shares[1], 1)
		if class < 0 || len(t.Flows) > 0 && class != t.Class {
			return t, errors.New("it needs all on-off flows in one class, and only cbr sources in the others")
		}
		t.Flows, t.Class = append(t.Flows, fluidSource(s)), class
	}
	return t, nil
}

type liuGongRows struct {
	*fluidRows
	solver *fluid.Priority
}

// periods adds the mean busy and idle periods of the first queue, if any one flow makes it fill (Lemma 2).
// An idle period then ends with the first flow to start, and the server idles at the rate that the load leaves it.
func (r liuGongRows) periods(t fluid.Tandem, q *plan.Queue) {
	if !r.plan.Measure.BusyPeriod {
		return
	}
	r.place, r.class = q.Place(), plan.All
	steady, starts := floats.Sum(t.Steady), 0.0
	for _, s := range t.Flows {
		if steady+s.Flow.Rates[1] <= q.Rate*(1+1e-12) {
			r.leftOut.add("it needs each peak to be above the rate", r.name(plan.BusyPeriod))
			return
		}
		start := s.Flow.Generator.At(0, 1)
		if s.Flow.BurstRate > 0 {
			start = s.Flow.BurstRate
		}
		starts += float64(s.Count) * start
	}
	load := floats.Sum(q.Load)
	r.putPeriods(q, fluid.Value{Value: (load - steady) / (q.Rate - load) / starts}, fluid.Value{Value: 1 / starts})
}

// buffer adds the rows of the present class at queue number k of the tandem.
func (r liuGongRows) buffer(ctx context.Context, k int, q *plan.Queue) error {
	measure, b := &r.plan.Measure, fluid.Buffer{Queue: k, Class: r.class}
	if r.class == plan.All {
		b.Class = fluid.AllClasses
	}
	var failure error
	// given reports whether a value exists, and otherwise records why not.
	given := func(name string, err error) bool {
		switch {
		case errors.Is(err, fluid.ErrInfinite):
			r.doubted.add(err.Error(), r.name(name))
		case errors.Is(err, fluid.ErrUncovered):
			r.leftOut.add(err.Error(), r.name(name))
		case err != nil:
			failure = err
		}
		return err == nil
	}
	if mean, err := r.solver.Moment(ctx, b, 1); given(plan.Occupancy, err) {
		r.traffic(q, fluid.Value{}, &mean)
		r.put(plan.Occupancy, mean)
	} else {
		r.traffic(q, fluid.Value{}, nil)
	}
	if len(fluidMeasure(r.plan).Tail) > 0 {
		if tails, err := r.solver.Tail(ctx, b); given(plan.Tail, err) {
			r.tails(tails)
		}
	}
	if measure.Full {
		r.put(plan.Full, fluid.Value{})
	}
	for _, n := range measure.Moment {
		if v, err := r.solver.Moment(ctx, b, n); given(fmt.Sprint(plan.Moment, " ", n), err) {
			r.put(plan.Moment, v, float64(n))
		}
	}
	if measure.CrossMoment && r.class == plan.All {
		if v, err := r.solver.CrossMoment(
			ctx, fluid.Buffer{Queue: k}, fluid.Buffer{Queue: k, Class: 1},
		); given(
			plan.CrossMoment, err,
		) {
			r.put(plan.CrossMoment, v)
		}
	}
	return failure
}
