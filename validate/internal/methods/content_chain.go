package methods

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/marked"
	"github.com/burstq/burstq/validate/internal/perclass"
)

var contentChain = Method{
	Name:   "content-chain",
	About:  "each class and source without push-out, under complete or partial sharing",
	When:   "Each class and source without push-out; with it, each class under slotted priority service, or all together",
	Kind:   sim.Exact,
	Single: true,
	Features: plan.Features{
		plan.SlottedTime,
		plan.ContinuousTime,
		plan.LongRun,
		plan.SeveralClasses,
		plan.CutThrough,
		plan.Priority,
		plan.Partial,
	}.With(
		plan.PlainBuffer, plan.PushOuts, plan.MarkovCells,
	),
	concerns: func(p *plan.Plan) bool {
		// With nothing lost, the delays under priority are those of work conservation.
		bySource := len(p.Sources) > 1 && p.EndToEnd() && floats.Sum(p.Queues[0].Load) > 0
		q := &p.Queues[0]
		return (hasClasses(p) || bySource) && (!isUnlimitedPriority(p) || !q.Lossless)
	},
	applies: contentChainJob,
}

// bySourceSeconds is the most that the content chain spends on telling the sources apart.
const bySourceSeconds = 3

func contentChainJob(p *plan.Plan) (Job, error) {
	q, in := markedQueue(p)
	bySource := len(p.Sources) > 1 && p.EndToEnd()
	if err := in.Mix().Check(); err != nil {
		return Job{}, err
	}
	chain := perclass.Content{Queue: q, Input: in, Tails: askedTails(p), Enough: enough(p)}
	if bySource {
		apart := chain
		for i := range p.Sources {
			for class, load := range p.Sources[i].Load {
				if load > 0 {
					apart.Parts = append(apart.Parts, perclass.Part{Stream: i, Class: class})
				}
			}
		}
		fitted, err := apart.Fit()
		if err == nil && fitted.Seconds < bySourceSeconds {
			return jobOf(fitted, func(out *Sheet, r *marked.Result) { writeParts(out, r, apart.Parts) }), nil
		} else if !hasClasses(p) {
			return Job{}, cmp.Or(
				err,
				errors.New("telling these sources apart would take too long; simulate for the loss and delay of each"),
			)
		}
	}
	chain.Input = in.Merged()
	fitted, err := chain.Fit()
	return jobOf(fitted, func(out *Sheet, r *marked.Result) {
		writeClasses(out, r)
		for _, class := range p.Reported(p.Queues[0].Load)[1:] {
			switch {
			case len(r.Classes) == 0:
				out.note("with push-out under partial sharing it solves only all classes together")
			case r.Classes[class].Load() == 0:
				out.note(
					"left out class " + p.ClassName(
						class,
					) + ", a difference of two queues so nearly equal that too few digits remain",
				)
			}
		}
	}), err
}

// enough guesses a content that an unlimited buffer hardly reaches. In heavy
// traffic P(content > x) is about exp(−2·x·(rate − load)/variance).
func enough(p *plan.Plan) int {
	q := &p.Queues[0]
	if !q.Unlimited() {
		return 0
	}
	spare, variance := q.Rate, mixOf(p).Variance(math.Inf(1))
	for class, load := range q.Load {
		if q.Rule.Limits[class] < 0 {
			spare -= load
		}
	}
	if load := floats.Sum(q.Load); p.Time == plan.Continuous {
		variance = max(variance, 0) + 2*load*load
	}
	guess := 30*variance/spare + 2*q.Rate
	if tails := slices.Concat(p.Measure.Tail, p.Measure.Pmf); len(tails) > 0 {
		guess += min(slices.Max(tails), 10*guess)
	}
	return int(min(guess, 1e12))
}

// writeParts adds the rows of the queue and its sources from a result whose flows are the given parts.
func writeParts(out *Sheet, r *marked.Result, parts []perclass.Part) {
	p := out.plan
	byClass := make([][]marked.Flow, p.Classes())
	bySource := make([][]marked.Flow, len(p.Sources))
	for i := range bySource {
		bySource[i] = make([]marked.Flow, p.Classes())
	}
	for n, part := range parts {
		byClass[part.Class] = append(byClass[part.Class], r.Classes[n])
		bySource[part.Stream][part.Class] = r.Classes[n]
	}
	whole := &marked.Result{All: r.All, Floor: r.Floor}
	for _, flows := range byClass {
		whole.Classes = append(whole.Classes, marked.Sum(flows))
	}
	if hasClasses(p) {
		writeQueue(out, whole)
	}
	for i, flows := range bySource {
		writeSource(out, &p.Sources[i], flows, r.Floor)
	}
}
