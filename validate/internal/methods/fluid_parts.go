package methods

import (
	"context"
	"fmt"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/fluid"
)

// fluidPart is a measure that takes a solution of its own, at a queue that only sources feed.
type fluidPart struct {
	name    string
	work    fluid.Job
	refusal error
	write   func(*fluidRows, fluid.Content) // for each time
}

// withParts adds some parts to a job. One that does not apply, or would take too long, is left out with a note.
func withParts(j Job, parts []fluidPart) Job {
	for i := range parts {
		switch part := &parts[i]; {
		case part.refusal != nil:
		case j.Seconds+part.work.Seconds > limits.SolverSeconds:
			part.refusal = fmt.Errorf("%s would take about %.0f s", part.work.Size, part.work.Seconds)
		default:
			j.Add(part.work.Seconds, part.work.Bytes)
		}
	}
	first := j.Run
	j.Run = func(ctx context.Context, out *Sheet) error {
		if err := first(ctx, out); err != nil {
			return err
		}
		rows := newFluidRows(out)
		defer rows.close()
		for _, part := range parts {
			if err := part.run(ctx, rows); err != nil {
				rows.leftOut.add(err.Error(), part.name)
			}
		}
		return ctx.Err()
	}
	return j
}

func (part fluidPart) run(ctx context.Context, rows *fluidRows) error {
	if part.refusal != nil {
		return part.refusal
	}
	contents, err := part.work.Run(ctx)
	for i := 0; err == nil && i < len(contents); i++ {
		rows.time = fluidTimes(rows.plan)[i]
		part.write(rows, contents[i])
	}
	return err
}

// multiplexerOf returns a queue with the sources that enter it, all classes together.
func multiplexerOf(p *plan.Plan, q *plan.Queue) fluid.Multiplexer {
	m := fluid.Multiplexer{Rate: q.Rate, Capacity: q.Capacity, StartContent: q.StartContent}
	for _, i := range q.Entering {
		m.Sources = append(m.Sources, fluidSource(&p.Sources[i]))
	}
	return m
}

// periodParts returns the mean busy and idle periods of each queue that only sources feed.
func periodParts(p *plan.Plan) (parts []fluidPart) {
	for _, line := range fluidLines(p) {
		q := line.queues[0]
		part := fluidPart{name: q.Place() + " " + plan.BusyPeriod}
		part.work, part.refusal = fluid.SizePeriods(multiplexerOf(p, q))
		part.write = func(rows *fluidRows, c fluid.Content) { rows.putPeriods(q, c.Busy, c.Idle) }
		parts = append(parts, part)
	}
	return parts
}

// putPeriods adds the mean periods of all fluid at q, and of its class if it has just one.
func (r *fluidRows) putPeriods(q *plan.Queue, busy, idle fluid.Value) {
	r.place = q.Place()
	for _, r.class = range wholeClasses(r.plan, q) {
		r.put(plan.BusyPeriod, busy)
		r.put(plan.IdlePeriod, idle)
	}
}

// jointParts returns the joint distribution of each source's copies and the content of the queue that it enters.
func jointParts(p *plan.Plan) (parts []fluidPart) {
	for _, line := range fluidLines(p) {
		q := line.queues[0]
		for number, i := range q.Entering {
			if s := &p.Sources[i]; s.Switches {
				parts = append(parts, jointPart(p, s, multiplexerOf(p, q), number))
			}
		}
	}
	return parts
}

// jointPart is for the source s, which has the given number in m.
func jointPart(p *plan.Plan, s *plan.Source, m fluid.Multiplexer, number int) fluidPart {
	part := fluidPart{name: s.Place() + " " + plan.ActiveAbove}
	part.work, part.refusal = fluid.SizeJoint(m, number, p.Measure.Active, *p.Measure.ActiveAbove, p.Measure.Times)
	part.write = func(rows *fluidRows, c fluid.Content) {
		rows.place, rows.class = s.Place(), plan.All
		for k, v := range c.Joint {
			rows.put(plan.ActiveAbove, v, float64(p.Measure.Active[k]))
		}
	}
	return part
}
