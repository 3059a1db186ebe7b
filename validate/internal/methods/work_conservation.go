package methods

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/closedform"
	"github.com/burstq/burstq/validate/internal/cost"
)

var workConservation = Method{
	Name:   "work-conservation",
	About:  "each class of an unlimited buffer under priority service",
	When:   "Each class, if no limit binds. In continuous time, Poisson cells or batches of one class",
	Kind:   sim.Exact,
	Single: true,
	Features: plan.Features{
		plan.SlottedTime,
		plan.ContinuousTime,
		plan.LongRun,
		plan.SeveralClasses,
		plan.Unlimited,
		plan.AnyRate,
		plan.Gated,
		plan.CutThrough,
		plan.Priority,
		plan.Complete,
		plan.StartContent,
	}.With(plan.PushOuts, plan.ClassLimits, plan.MarkovCells),
	concerns: isUnlimitedPriority,
	applies:  workConservationJob,
}

// workConservationJob generalises Stavrakakis's equation (4). Under priority
// service the highest k classes together hold what they would hold in a FIFO queue
// of their own, so a class's occupancy is the difference of two such queues.
func workConservationJob(p *plan.Plan) (Job, error) {
	q := &p.Queues[0]
	if err := pooled(&p.Queues[0]); err != nil {
		return Job{}, err
	}
	mix, classes := mixOf(p), p.Reported(q.Load)[1:]
	if err := mix.Check(); err != nil {
		return Job{}, err
	}
	j := Job{Estimate: cost.Estimate{Size: "a formula"}}
	if p.Time == plan.Continuous {
		for i := range p.Sources {
			if s := &p.Sources[i]; s.D.States() > 1 {
				return Job{}, errors.New(
					"in continuous time it needs Poisson arrivals of cells or batches, and " + s.Place() + " has several states",
				)
			} else if len(s.D) > 2 && len(p.Reported(s.Load)) > 2 {
				// An idle server takes the first cell of such a batch, whatever the classes of the rest.
				return Job{}, errors.New(
					"in continuous time it needs batches of one class, and those of " + s.Place() + " are mixed",
				)
			}
		}
	} else {
		// Sources that differ only in their classes cannot be lumped for every k.
		for _, c := range classes {
			one := pooledCost(q, highestCells(p, c, false))
			j.Seconds += one.Seconds
			j.Bytes = max(j.Bytes, one.Bytes)
			j.Size = one.Size
		}
	}
	for i := range p.Sources {
		d := p.Sources[i].D
		j.Seconds += float64(len(classes)*len(d)*len(d)*d.States()) * (float64(d.States())*linalg.AddSeconds + 1e-8)
	}
	j.Run = func(ctx context.Context, out *Sheet) error { return conserveWork(ctx, out, classes) }
	return j, nil
}

// highestCells returns the arrivals of the classes down to lowest. Unless thin is
// set it keeps each source's other cells too, which is enough to know the size.
func highestCells(p *plan.Plan, lowest int, thin bool) arrivals.Mix {
	mix, kinds := arrivals.Mix{Continuous: p.Time == plan.Continuous}, map[string]int{}
	for i, kind := range allCells(p).Kinds() {
		s := &p.Sources[i]
		if floats.Sum(s.Load[:lowest+1]) == 0 {
			continue
		}
		first, keep := make([]float64, len(s.Shares)), make([]float64, len(s.Shares))
		for state, shares := range s.Shares {
			ahead := floats.Sum(shares[:lowest+1])
			keep[state] = ahead / (ahead + floats.Sum(shares[lowest+1:]))
			if s.FirstCell < 0 {
				first[state] = keep[state]
			} else if s.FirstCell <= lowest {
				first[state] = 1
			}
		}
		key := fmt.Sprint(kind, first, keep)
		if _, seen := kinds[key]; !seen {
			kinds[key] = len(mix.Groups)
			group := arrivals.Group{D: s.D}
			if thin {
				group.D = arrivals.Thin(s.D, first, keep)
			}
			mix.Groups = append(mix.Groups, group)
		}
		mix.Groups[kinds[key]].Count += s.Count
	}
	return mix
}

func conserveWork(ctx context.Context, out *Sheet, classes []int) error {
	p, q := out.plan, &out.plan.Queues[0]
	total, ahead := floats.Sum(q.Load), 0.0
	for _, c := range classes {
		rows := queueRows{Sheet: out, queue: q, classes: []int{c}}
		held, err := rows.heldAhead(ctx, highestCells(p, c, true), c == classes[0])
		if err != nil {
			return err
		}
		// Each of the two terms is right to about 12 digits.
		if own := held - ahead; own >= 1e-5*held {
			rows.put(q.Place(), plan.Delay, own/q.Load[c])
			rows.put(q.Place(), plan.Occupancy, own)
			if len(p.Sources) == 1 && p.EndToEnd() {
				rows.put(p.Sources[0].Place(), plan.Delay, own/q.Load[c])
			}
		} else {
			rows.note(
				"left out class " + p.ClassName(
					c,
				) + ", which holds so little that subtracting the classes above it eats the digits",
			)
		}
		ahead = held
	}
	totalRows(out).means(closedform.Means{Load: total, Throughput: total, Occupancy: ahead})
	return nil
}

// heldAhead returns the mean content of the cells of mix, which are served ahead of
// all others. In slotted time the top class has that queue's whole distribution, and gets its rows.
func (r queueRows) heldAhead(ctx context.Context, mix arrivals.Mix, top bool) (float64, error) {
	if mix.Continuous {
		load, pairs := mix.Pairs()
		means, err := closedform.MD1Ahead(load, pairs, max(floats.Sum(r.queue.Load), load), r.queue.Rate)
		return means.Occupancy, err
	}
	law, err := solvePooled(ctx, r.queue, mix)
	if err != nil {
		return 0, err
	}
	r.floor = law.Floor
	if top {
		err = errors.Join(r.content(ctx, &law.Content), r.delays(ctx, law))
	}
	return law.Mean(), err
}

func isUnlimitedPriority(p *plan.Plan) bool {
	return p.Queues[0].ServesBy(policies.Priority) && p.Queues[0].Unlimited() && carried(p) > 1
}
