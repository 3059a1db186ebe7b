package perclass

import (
	"context"
	"errors"
	"fmt"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/validate/internal/marked"
	"github.com/burstq/burstq/validate/internal/pattern"
)

// MCBP is Fonseca's multiple class buffer priority algorithm (section 3.4). For
// each g it solves the two-class queue whose high class is the g highest classes
// merged, and takes class g's loss as the difference of two such high losses.
//
// Under FIFO service it is an approximation for all but the lowest class: a
// push-out within a merged class moves the cells behind the victim forward, and
// the two-class queue does not see that. Its flows hold only Lost and Served.
type MCBP struct {
	Queue marked.Queue
	Input marked.Input
}

// Fit returns the job.
func (a MCBP) Fit() (Job, error) {
	if a.Queue.Rule.Sharing != policies.Complete || !pushes(a.Queue, a.Input.Present()) {
		return Job{}, errors.New("it needs push-out and complete sharing")
	}
	two := a.Queue
	two.Rule.Limits = []int{-1, -1}
	classes := carried(a.Input)
	var splits []Job
	for _, class := range classes[1:] {
		split, err := fitTwo(two, a.Input.Split(class))
		if err != nil {
			return Job{}, err
		}
		splits = append(splits, split)
	}
	return inTurn(splits, func(results []*marked.Result) *marked.Result {
		r := &marked.Result{Classes: make([]marked.Flow, a.Input.Classes)}
		var above marked.Flow
		for g, s := range results {
			merged := s.Classes[high]
			r.Classes[classes[g]] = marked.Flow{
				Lost:   max(merged.Lost-above.Lost, 0),
				Served: max(merged.Served-above.Served, 0),
			}
			r.Classes[classes[g+1]] = marked.Flow{Lost: s.Classes[low].Lost, Served: s.Classes[low].Served}
			r.All = marked.Flow{Lost: s.All.Lost, Served: s.All.Served}
			above = merged
		}
		return r
	}), nil
}

// fitTwo picks the exact solver of two classes with push-out.
func fitTwo(q marked.Queue, in marked.Input) (Job, error) {
	if job, err := (Tagged{Queue: q, Input: in}).Fit(); err == nil {
		return job, nil
	}
	if in.Continuous {
		return Job{}, errors.New("in continuous time two classes are solved only under lifd push-out and fifo service")
	}
	if q.Service == policies.Priority {
		return Content{Queue: q, Input: in}.Fit()
	}
	size := pattern.Estimate(q, in)
	if size.Patterns > 1e12 {
		return Job{}, fmt.Errorf(
			"but for lifd, two classes need the chain on the whole pattern, which %d places are too many for",
			q.Rule.Room,
		)
	}
	return Job{
		Estimate: size.Estimate,
		Run: func(ctx context.Context) (*marked.Result, error) {
			return pattern.Solve(ctx, q, in, pattern.Options{})
		},
	}, nil
}
