package fluid

import (
	"context"
	"errors"
	"math"
	"slices"
)

// SizeJoint returns the work of finding P(j copies of a source are on and content > level) for
// each j of counts: the joint distribution of Kobayashi and Ren (71). source is an index of m.Sources.
// The job gives [Content.Joint] for each of the times or, without any, for the long run.
//
// It costs one call of [Stationary] or [Transient] for each count.
func SizeJoint(m Multiplexer, source int, counts []int, level float64, times []float64) (Job, error) {
	if source < 0 || source >= len(m.Sources) || len(m.Sources[source].Flow.Rates) != 2 ||
		slices.Max(m.Sources[source].Flow.Rates) == 0 {
		return Job{}, errors.New("it needs a source of two states that sends something")
	}
	// The source goes last, and is not merged with its like.
	counted, err := merge(m.Sources[source : source+1])
	if err != nil {
		return Job{}, err
	}
	m.Sources = slices.Concat(m.Sources[:source], m.Sources[source+1:])
	m, ask, err := prepare(m, Measure{Tail: []float64{level}, Times: times})
	if err != nil {
		return Job{}, err
	}
	m.Sources = append(m.Sources, counted...)
	j := joint{m, ask}
	work, err := j.size(0)
	if err != nil {
		return Job{}, err
	}
	work.Seconds *= float64(len(counts))
	work.Run = func(ctx context.Context) ([]Content, error) { return j.solve(ctx, counts) }
	return work, nil
}

// joint is a question about one level of the content and the last source.
type joint struct {
	Multiplexer
	ask Measure
}

// size returns the work on the tail while so many copies are on.
func (j joint) size(count int) (Job, error) {
	j.Sources = slices.Clone(j.Sources)
	if len(j.ask.Times) > 0 {
		return admit(j.overTime(j.ask, count))
	}
	return admit(j.stationary(j.ask, count))
}

func (j joint) solve(ctx context.Context, counts []int) ([]Content, error) {
	s, times := j.Sources[len(j.Sources)-1], j.ask.Times
	cut := false
	if len(times) == 0 { // a transient allows for its cut by itself
		times = []float64{math.Inf(1)}
		cut = s.isBursts() && j.ask.Tail[0] < j.Capacity
	}
	contents := make([]Content, len(times))
	for i, t := range times { // at first, the probability of the count alone
		var err error
		if contents[i].Joint, err = s.Active(ctx, t, counts); err != nil {
			return nil, err
		}
	}
	for k, count := range counts {
		if !s.isBursts() && count > max(s.Count, 1) {
			continue
		}
		work, err := j.size(count)
		if err != nil {
			return nil, err
		}
		confined, err := work.Run(ctx)
		if err != nil {
			return nil, err
		}
		for i, c := range confined {
			contents[i].Joint[k] = jointOf(contents[i].Joint[k], c.Tail[0], cut)
		}
	}
	return contents, nil
}

// jointOf returns a tail that was confined to a count, given the probability of that count.
// cut says that the count may lie beyond the bursts that the chain holds.
func jointOf(count, tail Value, cut bool) Value {
	switch {
	case tail.Value == 1: // the content is above the level for certain, and was not weighed
		return Value{count.Value, count.Error + tail.Error}
	case tail.Value == 0 && cut:
		return Value{0, count.Value + count.Error}
	}
	return Value{min(tail.Value, count.Value+count.Error), tail.Error}
}
