package methods

import (
	"context"
	"slices"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/internal/asked"
	"github.com/burstq/burstq/validate/internal/marked"
	"github.com/burstq/burstq/validate/internal/perclass"
)

// askedTails picks from a distribution the probabilities that p asks for, but for those that the capacity rules out.
func askedTails(p *plan.Plan) marked.Tails {
	q := &p.Queues[0]
	levels := slices.Clone(p.Measure.Tail)
	if p.Measure.Full {
		levels = append(levels, q.Capacity-1)
	}
	for _, x := range p.Measure.Pmf {
		levels = append(levels, max(x-1, 0))
	}
	return func(law []float64) []float64 {
		var tails []float64
		for _, x := range p.Measure.Pmf {
			if !q.Unlimited() && x < float64(len(law)) {
				tails = append(tails, law[int(x)])
			}
		}
		for _, x := range levels {
			if x < q.Capacity {
				tails = append(tails, dist.Above(law, x))
			}
		}
		return tails
	}
}

// writeClasses adds the rows of the queue, and of each source whose cells are
// all the cells of their classes.
func writeClasses(out *Sheet, r *marked.Result) {
	writeQueue(out, r)
	p := out.plan
	for i := 0; p.EndToEnd() && i < len(p.Sources); i++ {
		flows := make([]marked.Flow, p.Classes())
		for class, f := range r.Classes {
			if own := p.Sources[i].Load[class]; own > 0 && own == p.Queues[0].Load[class] {
				flows[class] = f
			}
		}
		writeSource(out, &p.Sources[i], flows, r.Floor)
	}
}

func writeQueue(out *Sheet, r *marked.Result) {
	q := &out.plan.Queues[0]
	for _, class := range out.plan.Reported(q.Load) {
		f := r.All
		if class != plan.All {
			if class >= len(r.Classes) || r.Classes[class].Load() == 0 {
				continue
			}
			f = r.Classes[class]
		}
		rows := queueRows{Sheet: out, queue: q, classes: []int{class}, floor: r.Floor}
		rows.put(q.Place(), plan.Load, plan.LoadOf(q.Load, class))
		rows.put(q.Place(), plan.Throughput, f.Served)
		rows.fateOf(q.Place(), f, class)
		if f.HasOccupancy {
			rows.put(q.Place(), plan.Occupancy, f.Occupancy)
		}
		if f.Law != nil {
			rows.law(f.Law)
		}
	}
}

// writeSource adds the rows of a source from the flows of its classes, as far as they are solved.
func writeSource(out *Sheet, s *plan.Source, flows []marked.Flow, floor float64) {
	rows := queueRows{Sheet: out, queue: &out.plan.Queues[0], floor: floor}
	var solved []marked.Flow
	complete := true
	for class, load := range s.Load {
		if load > 0 && flows[class].Load() > 0 {
			solved = append(solved, flows[class])
		} else if load > 0 {
			complete = false
		}
	}
	for _, class := range out.plan.Reported(s.Load) {
		rows.classes = []int{class}
		if class == plan.All && complete && len(solved) > 0 {
			rows.fateOf(s.Place(), marked.Sum(solved), class)
		} else if class != plan.All && flows[class].Load() > 0 {
			rows.fateOf(s.Place(), flows[class], class)
		}
	}
}

// fateOf adds the loss of a flow of the class, and its delay if that is known.
func (r queueRows) fateOf(place string, f marked.Flow, class int) {
	if q := r.queue; q.Lossless || q.Unlimited() && class != plan.All && q.Rule.Limits[class] < 0 {
		r.put(place, plan.Loss, 0)
	} else {
		r.putProbability(place, plan.Loss, f.Loss())
	}
	// A class that is all but starved has a delay that no float can hold to any accuracy.
	if f.HasWaited && f.Served > marked.Faint {
		r.put(place, plan.Delay, f.Waited/f.Served)
	}
}

// law adds the measures of the content that were asked for.
func (r queueRows) law(pmf []float64) {
	q := r.queue
	most := q.Capacity
	if !q.Unlimited() {
		most = min(most, float64(len(pmf)-1))
	}
	for _, row := range asked.OfContent(&r.plan.Measure, pmf, q.Capacity, most) {
		if row.Floored {
			r.putProbability(q.Place(), row.Metric, row.Value, row.X...)
		} else {
			r.put(q.Place(), row.Metric, row.Value, row.X...)
		}
	}
}

// jobOf returns a solver's job, which hands its result to write.
func jobOf(fitted perclass.Job, write func(*Sheet, *marked.Result)) Job {
	return Job{
		Estimate: fitted.Estimate,
		Run: func(ctx context.Context, out *Sheet) error {
			r, err := fitted.Run(ctx)
			if err == nil {
				write(out, r)
			}
			return err
		},
	}
}
