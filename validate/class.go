package validate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/marked"
	"github.com/burstq/burstq/validate/internal/pattern"
	"github.com/burstq/burstq/validate/internal/perclass"
	"github.com/burstq/burstq/validate/internal/wording"
)

// classMethods lists the solvers of one queue of cells, by class.
func classMethods() []method {
	return []method{
		{name: "content-chain", about: "each class and source without push-out, under complete or partial sharing", single: true, fit: fitContentChain},
		{name: "tagged-cell", about: "two classes, or the lowest of many, under lifd push-out at any capacity", single: true, fit: fitTaggedCell},
		{name: "pattern-chain", about: "each class of a small slotted buffer under any rules", single: true, fit: fitPatternChain},
		{name: "mcbp", about: "Fonseca's approximation of the losses of three or more classes under push-out", single: true, fit: fitMCBP},
	}
}

// markedQueue returns the only queue of p and its input, if p asks for the long run of some cells.
func markedQueue(p *plan.Plan) (marked.Queue, marked.Input, error) {
	in := marked.Input{Classes: p.Classes(), Continuous: p.Time == plan.Continuous}
	q := &p.Queues[0]
	if p.Time == plan.Fluid || p.Transient() || floats.Sum(q.Load) == 0 {
		return marked.Queue{}, in, errElsewhere
	}
	for i := range p.Sources {
		s := &p.Sources[i]
		in.Streams = append(in.Streams, marked.Stream{D: s.D, Shares: s.Shares, Count: s.Count, FirstCell: s.FirstCell})
	}
	return marked.QueueOf(&q.Queue, q.Rule), in, nil
}

// carried returns the number of classes that have traffic at the only queue of p.
func carried(p *plan.Plan) int { return len(p.Reported(p.Queues[0].Load)) - 1 }

// hasClasses reports whether the classes make a difference at the only queue of p.
func hasClasses(p *plan.Plan) bool { return carried(p) > 1 || pooled(&p.Queues[0]) != nil }

func fitPatternChain(p *plan.Plan) (job, error) {
	q, in, err := markedQueue(p)
	if err != nil || in.Continuous || !hasClasses(p) {
		return job{}, errElsewhere
	}
	in = in.Merged()
	size := pattern.Estimate(q, in)
	switch {
	case q.Unlimited() && math.IsInf(size.Patterns, 1):
		return job{}, errors.New("it needs a buffer with a capacity")
	case size.Patterns > 1e12:
		return job{}, fmt.Errorf("a buffer of %d places holds more than 1e12 patterns of classes, or patterns too long to list", q.Rule.Room)
	}
	return job{
		seconds: size.Seconds, bytes: size.Bytes, size: fmt.Sprintf("%.0f patterns × %s", size.Patterns, wording.Phases(size.Phases)),
		run: func(ctx context.Context, out *sheet) error {
			r, err := pattern.Solve(ctx, q, in, pattern.Options{Delay: true, Tails: askedTails(p)})
			if err != nil {
				return err
			}
			writeClasses(out, r)
			if p.Measure.CrossMoment {
				out.add(sim.Exact, p.Queues[0].Place(), plan.All, plan.CrossMoment, r.CrossMoment)
			}
			if !r.All.HasWaited {
				out.note("left out the delay of the classes that are pushed out, which would take too long at this size")
			}
			return nil
		},
	}, in.Mix().Check()
}

func fitTaggedCell(p *plan.Plan) (job, error) {
	q, in, err := markedQueue(p)
	if err != nil || !evicts(&p.Queues[0]) {
		return job{}, errElsewhere
	}
	fitted, err := perclass.Tagged{Queue: q, Input: in.Merged(), Tails: askedTails(p)}.Fit()
	if err != nil {
		return job{}, err
	}
	return jobOf(fitted, func(out *sheet, r *marked.Result) {
		writeClasses(out, r)
		if carried(p) > 2 {
			out.note("of more than two classes it solves only the lowest")
		}
	}), in.Mix().Check()
}

func fitMCBP(p *plan.Plan) (job, error) {
	q, in, err := markedQueue(p)
	if err != nil || carried(p) < 3 || !evicts(&p.Queues[0]) {
		return job{}, errElsewhere
	}
	fitted, err := perclass.MCBP{Queue: q, Input: in.Merged()}.Fit()
	if err != nil {
		return job{}, err
	}
	return jobOf(fitted, func(out *sheet, r *marked.Result) {
		queue := &p.Queues[0]
		for _, class := range p.Reported(queue.Load)[1:] {
			out.add(sim.Approximation, queue.Place(), class, plan.Loss, min(r.Classes[class].Lost/queue.Load[class], 1))
		}
		if q.Service == policies.FIFO {
			out.note("Fonseca calls it exact, but under fifo service that holds only for the lowest class")
		}
	}), in.Mix().Check()
}

// bySourceSeconds is the most that the content chain spends on telling the sources apart.
const bySourceSeconds = 3

func fitContentChain(p *plan.Plan) (job, error) {
	q, in, err := markedQueue(p)
	bySource := len(p.Sources) > 1 && p.EndToEnd()
	if err != nil || !hasClasses(p) && !bySource {
		return job{}, errElsewhere
	}
	if q.Unlimited() && p.Queues[0].Lossless && q.Service == policies.Priority && carried(p) > 1 {
		return job{}, errElsewhere // nothing is lost, and the delays are those of work conservation
	}
	if err := in.Mix().Check(); err != nil {
		return job{}, err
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
			return jobOf(fitted, func(out *sheet, r *marked.Result) { writeParts(out, r, apart.Parts) }), nil
		} else if !hasClasses(p) {
			return job{}, cmp.Or(err, errors.New("telling these sources apart would take too long; simulate for the loss and delay of each"))
		}
	}
	chain.Input = in.Merged()
	fitted, err := chain.Fit()
	return jobOf(fitted, func(out *sheet, r *marked.Result) {
		writeClasses(out, r)
		for _, class := range p.Reported(p.Queues[0].Load)[1:] {
			switch {
			case len(r.Classes) == 0:
				out.note("with push-out under partial sharing it solves only all classes together")
			case r.Classes[class].Load() == 0:
				out.note("left out class " + p.ClassName(class) + ", a difference of two queues so nearly equal that too few digits remain")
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
	if tails := p.Measure.Tail; len(tails) > 0 {
		guess += min(slices.Max(tails), 10*guess)
	}
	return int(min(guess, 1e12))
}

// jobOf returns a solver's job, which hands its result to write.
func jobOf(fitted perclass.Job, write func(*sheet, *marked.Result)) job {
	return job{
		seconds: fitted.Seconds, bytes: fitted.Bytes, size: wording.Chain(fitted.Phases, fitted.Levels),
		run: func(ctx context.Context, out *sheet) error {
			r, err := fitted.Run(ctx)
			if err == nil {
				write(out, r)
			}
			return err
		},
	}
}
