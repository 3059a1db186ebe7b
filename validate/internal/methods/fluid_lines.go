package methods

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/fluid"
)

// fluidSolver sizes the solution of one buffer.
type fluidSolver func(fluid.Multiplexer, fluid.Measure) (fluid.Job, error)

// fluidLine is a queue that only sources feed, and the unlimited queues that then get all its output
// and nothing else. Liu and Gong's Theorem 6 makes the first k of them one queue, of the least of their rates.
type fluidLine struct {
	plan   *plan.Plan
	queues []*plan.Queue
}

func fluidLines(p *plan.Plan) []fluidLine {
	// Loads show where traffic goes, except that of a source which starts on and then stops for good.
	unseen := slices.ContainsFunc(p.Sources, func(s plan.Source) bool { return s.StartOn > 0 && floats.Sum(s.Load) == 0 })
	plain := func(q *plan.Queue) bool { return q.Unlimited() && (!p.Transient() || q.StartContent == 0 && !unseen) }
	var lines []fluidLine
	lineOf := map[int]int{}
	for i := range p.Queues {
		q := &p.Queues[i]
		if len(q.Feeders) == 0 {
			lineOf[i], lines = len(lines), append(lines, fluidLine{p, []*plan.Queue{q}})
			continue
		}
		feeder := &p.Queues[q.Feeders[0]]
		line, inLine := lineOf[q.Feeders[0]]
		same := func(a, b float64) bool { return math.Abs(a-b) <= 1e-12*a }
		if inLine && len(q.Feeders) == 1 && len(q.Entering) == 0 && plain(q) && plain(feeder) &&
			floats.Sum(q.Load) > 0 && floats.EqualFunc(q.Load, feeder.Load, same) {
			lineOf[i], lines[line].queues = line, append(lines[line].queues, q)
		}
	}
	return lines
}

// lineJob is the work on the first queues of a line.
type lineJob struct {
	Job
	queues int
	beyond error // why it ends before the line does
}

// linesJob joins the work on all lines. It declines only if there is none.
func linesJob(p *plan.Plan, fit func(fluidLine) (lineJob, error)) (Job, error) {
	var all Job
	var parts []Job
	var firsts []*plan.Queue // of their lines
	var refusal error
	var notes fluidRemarks
	solved, inLines := 0, 0
	for _, line := range fluidLines(p) {
		j, err := fit(line)
		inLines += len(line.queues)
		if err != nil {
			if len(p.Queues) > 1 {
				refusal = cmp.Or(refusal, fmt.Errorf("at %s, %w", line.queues[0].Place(), err))
			}
			refusal = cmp.Or(refusal, err)
			notes.add(err.Error(), line.queues[0].Place())
			continue
		}
		for _, q := range line.queues[j.queues:] {
			notes.add(j.beyond.Error(), q.Place())
		}
		parts = append(parts, j.Job)
		firsts = append(firsts, line.queues[0])
		solved += j.queues
		all.Add(j.Seconds, j.Bytes)
		all.Size = j.Size
	}
	if solved == 0 {
		return Job{}, refusal
	}
	if len(parts) > 1 {
		all.Size = fmt.Sprintf("%d queues", solved)
	}
	all.Run = func(ctx context.Context, out *Sheet) error {
		for i, part := range parts {
			if err := part.Run(ctx, out); err != nil {
				return err
			}
			if err := out.addDecayRate(ctx, firsts[i]); err != nil {
				return err
			}
		}
		out.Notes = append(out.Notes, notes.sentences("left out ")...)
		if inLines < len(p.Queues) {
			out.note(
				"it covers queues that only sources feed, and tandems of unlimited queues with no other traffic; simulate for the rest",
			)
		}
		return nil
	}
	return all, nil
}

// fluidSource returns a source of the plan as package fluid takes it.
func fluidSource(s *plan.Source) fluid.Source {
	source := fluid.Source{Flow: *s.Flow, Count: s.Count}
	if s.StartOn >= 0 {
		source.StartOn = new(s.StartOn)
	}
	return source
}

// fluidMeasure returns what the plan asks about each content. The pmf at 0 needs the tail there.
func fluidMeasure(p *plan.Plan) fluid.Measure {
	levels := p.Measure.Tail
	if slices.Contains(p.Measure.Pmf, 0) && !slices.Contains(levels, 0) {
		levels = append([]float64{0}, levels...)
	}
	return fluid.Measure{
		Tail:    levels,
		Times:   p.Measure.Times,
		Moments: slices.Max(append([]int{1}, p.Measure.Moment...)),
	}
}

// fluidTimes returns the times of the rows; +Inf is the long run.
func fluidTimes(p *plan.Plan) []float64 {
	if p.Transient() {
		return p.Measure.Times
	}
	return []float64{math.Inf(1)}
}

// withFluidSources adds the rows of the sources to a job.
func withFluidSources(p *plan.Plan, j Job) Job {
	for i := range p.Sources {
		s, each := &p.Sources[i], 0.0
		for _, count := range p.Measure.Active {
			each += 1e-6 * float64(1+min(count, max(s.StartOn, 0)))
		}
		if each > 0 && s.StartOn >= 0 && s.Flow.OnLaw.Kind != sources.Exponential {
			each += 0.02 // a transform is inverted
		}
		j.Seconds += each * float64(len(fluidTimes(p)))
	}
	queues := j.Run
	j.Run = func(ctx context.Context, out *Sheet) error {
		if queues != nil {
			if err := queues(ctx, out); err != nil {
				return err
			}
		}
		rows := newFluidRows(out)
		defer rows.close()
		for i := range p.Sources {
			if err := rows.source(ctx, &p.Sources[i]); err != nil {
				return err
			}
		}
		return nil
	}
	return j
}
