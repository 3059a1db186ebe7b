// Package perclass finds the loss of each class at one queue, at any capacity,
// from chains that follow only the number of cells in the buffer: the content
// chain, the tagged cell, and Fonseca's MCBP on top of the two-class solvers.
//
// Each solver has a Fit function, which declines a model with the reason or
// returns a [Job] with its cost.
package perclass

import (
	"context"
	"errors"
	"math"
	"slices"
	"sort"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/marked"
)

// Job is a solver's work on one model, not yet done.
type Job struct {
	cost.Estimate
	Run func(ctx context.Context) (*marked.Result, error)
}

// thresholds returns, for each class, the content from which a newcomer no longer adds to it.
func thresholds(q marked.Queue) ([]int, error) {
	if q.Rule.Sharing != policies.Complete && q.Rule.Sharing != policies.Partial {
		return nil, errors.New(
			q.Rule.Sharing.String() + " sharing depends on each class's content, and it follows only the total",
		)
	}
	rule := q.Rule
	rule.PushOut = nil
	below, held := make([]int, len(rule.Limits)), make([]int, len(rule.Limits))
	for class := range below {
		below[class] = sort.Search(rule.Room, func(total int) bool {
			_, ok := rule.Offer(class, held, total, -1)
			return !ok
		})
	}
	return below, nil
}

// pushes reports whether any class that is present can push out another.
func pushes(q marked.Queue, present []bool) bool {
	held := make([]int, len(present))
	for class := len(present) - 1; class >= 0 && !q.Unlimited(); class-- {
		if !present[class] {
			continue
		}
		if victim, _ := q.Rule.Offer(class, held, q.Rule.Room, -1); victim >= 0 {
			return true
		}
		held[class] = 1
	}
	return false
}

// Part names the cells of one class from one stream, or from all streams if Stream is -1.
type Part struct{ Stream, Class int }

// Content is the chain on the number of cells in the buffer. That is a Markov
// chain with the phase whenever admission looks at the total alone, under
// complete or partial sharing, since a push-out leaves the total as it is.
//
// Without push-out a cell's fate is settled by the content that it meets, which
// gives the loss of any part of the traffic, and its delay under FIFO service.
type Content struct {
	Queue marked.Queue
	Input marked.Input
	// Parts are the flows to report, in place of the classes; nil means each class.
	Parts []Part
	Tails marked.Tails
	// Enough is, for an unlimited buffer, a guess at a content that is hardly ever reached.
	Enough int
}

// ErrPushOut says that the content chain cannot tell the classes apart.
var ErrPushOut = errors.New("with push-out a cell's fate is not settled by the content that it meets")

// Fit returns the job. With push-out it covers all classes together under
// partial sharing, and each class under slotted priority service.
func (c Content) Fit() (Job, error) {
	below, err := thresholds(c.Queue)
	if err != nil {
		return Job{}, err
	}
	present := c.Input.Present()
	s := contentSolver{Content: c, below: below, pushes: pushes(c.Queue, present)}
	s.dropAbsent(present)
	switch {
	case !s.pushes && c.Parts == nil:
		for class := range present {
			s.Parts = append(s.Parts, Part{-1, class})
		}
	case !s.pushes:
	case c.Parts != nil:
		return Job{}, ErrPushOut
	case slices.ContainsFunc(s.below, func(n int) bool { return n < c.Queue.Rule.Room }):
	case c.Queue.Service == policies.Priority && !c.Input.Continuous:
		return fitNested(c), nil
	default:
		return Job{}, ErrPushOut
	}
	return s.job(), nil
}

// contentSolver is a Content whose thresholds are known.
type contentSolver struct {
	Content
	below  []int
	pushes bool
}

// dropAbsent gives the classes without traffic the highest threshold of the others, where they have no effect.
func (s *contentSolver) dropAbsent(present []bool) {
	top := 0
	for class, below := range s.below {
		if present[class] {
			top = max(top, below)
		}
	}
	for class := range s.below {
		if !present[class] {
			s.below[class] = top
		}
	}
}

func (s contentSolver) job() Job {
	if slices.Max(s.below) == math.MaxInt {
		return s.unlimitedJob()
	}
	present := make([]bool, len(s.Parts))
	for n, part := range s.Parts {
		in := s.Input
		if part.Stream >= 0 {
			in.Streams = in.Streams[part.Stream:][:1]
		}
		present[n] = in.Present()[part.Class]
	}
	refinement := marked.Refinement{Room: slices.Max(s.below), Cost: s.cost, Present: present, Tails: s.Tails}
	return Job{
		Estimate: s.cost(marked.FirstCut),
		Run: func(ctx context.Context) (*marked.Result, error) {
			refinement.Solve = func(cut float64) (*marked.Result, marked.Cut, error) { return s.solve(ctx, cut, present) }
			return refinement.Run(ctx)
		},
	}
}

// isolate returns the input with a class for each threshold, and a last one for
// the part if there is one; and the thresholds of these classes. The fewer the
// classes, the fewer the ways in which a step's cells can be marked.
func (s *contentSolver) isolate(part *Part) (marked.Input, []int) {
	below := slices.Compact(slices.Sorted(slices.Values(s.below)))
	last := len(below)
	label := func(stream, class int) int {
		if part != nil && class == part.Class && (part.Stream < 0 || stream == part.Stream) {
			return last
		}
		return slices.Index(below, s.below[class])
	}
	if part != nil {
		below = append(below, s.below[part.Class])
	}
	return s.Input.Relabel(len(below), label), below
}

func (s *contentSolver) solve(ctx context.Context, cut float64, present []bool) (*marked.Result, marked.Cut, error) {
	var run *longRun
	var dropped marked.Cut
	observe := func(part *Part) ([]marked.Flow, []float64, error) {
		in, below := s.isolate(part)
		traffic, err := in.Build(ctx, cut)
		if err != nil {
			return nil, nil, err
		}
		dropped = dropped.And(traffic.Cut)
		stage := newStage(traffic, s.Queue.Rate, in.Continuous)
		if run == nil {
			if run, err = solveChain(ctx, stage, below, s.Queue.Start); err != nil {
				return nil, nil, err
			}
		}
		flows, pmf := run.observe(ctx, stage, below, s.Queue.CutThrough, nil)
		return flows, pmf, nil
	}
	flows, pmf, err := observe(nil)
	if err != nil {
		return nil, marked.Cut{}, err
	}
	r := &marked.Result{All: marked.Sum(flows), Classes: make([]marked.Flow, len(s.Parts)), Floor: run.floor}
	r.All.SetLaw(pmf)
	if !s.pushes {
		r.All.Little()
	}
	for n, part := range s.Parts {
		if !present[n] {
			continue
		}
		if flows, _, err = observe(&part); err != nil {
			return nil, marked.Cut{}, err
		}
		f := flows[len(flows)-1]
		if s.Queue.ServesBy(policies.FIFO) {
			f.Occupancy = f.Waited
			f.HasOccupancy = true
			f.HasWaited = true
		}
		r.Classes[n] = f
	}
	return r, dropped, nil
}

func (s *contentSolver) cost(cut float64) cost.Estimate {
	in, below := s.isolate(nil)
	work := chainCost(s.Queue, in.Size(cut), below)
	levels := float64(slices.Max(below)) + 1
	// Many parts are taken to cost what the first few do.
	const sampled = 16
	for _, part := range s.Parts[:min(len(s.Parts), sampled)] {
		in, _ = s.isolate(&part)
		pass := walkCost(s.Queue, in.Size(cut), levels)
		work.Add(pass.Seconds*max(float64(len(s.Parts))/sampled, 1), pass.Bytes)
	}
	return work
}

// carried lists the classes that have traffic.
func carried(in marked.Input) (classes []int) {
	for class, present := range in.Present() {
		if present {
			classes = append(classes, class)
		}
	}
	return classes
}

// inTurn returns the job that runs some jobs one after another, and combines their results.
func inTurn(jobs []Job, combine func([]*marked.Result) *marked.Result) (all Job) {
	for _, job := range jobs {
		all.Add(job.Seconds, job.Bytes)
		all.Size = job.Size
	}
	all.Run = func(ctx context.Context) (*marked.Result, error) {
		var results []*marked.Result
		floor := 0.0
		for _, job := range jobs {
			r, err := job.Run(ctx)
			if err != nil {
				return nil, err
			}
			results = append(results, r)
			floor = max(floor, r.Floor)
		}
		r := combine(results)
		r.Floor = floor
		return r, nil
	}
	return all
}
