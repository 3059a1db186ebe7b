package methods

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/closedform"
	"github.com/burstq/burstq/validate/matrix"
)

// queueRows writes the rows of some cells of a plan's only queue.
type queueRows struct {
	*Sheet
	queue *plan.Queue
	// classes all get the same rows, since they are the same cells.
	classes []int
	// floor is the least probability that the solver can tell from 0.
	floor float64
}

// totalRows writes for all cells, and for their class if they have just one.
func totalRows(out *Sheet) queueRows {
	q := &out.plan.Queues[0]
	return queueRows{Sheet: out, queue: q, classes: wholeClasses(out.plan, q)}
}

// wholeClasses returns those whose rows describe all the traffic of q: plan.All, and its class if it has just one.
func wholeClasses(p *plan.Plan, q *plan.Queue) []int {
	if sole := soleClass(q); sole != plan.All && len(p.ClassNames) > 0 {
		return []int{plan.All, sole}
	}
	return []int{plan.All}
}

// put adds an exact row for each class, with at most one x.
func (r queueRows) put(place, metric string, value float64, x ...float64) {
	for _, class := range r.classes {
		r.add(sim.Exact, place, class, metric, value, x...)
	}
}

// putProbability is put for a probability, which becomes a bound if it is below the floor.
func (r queueRows) putProbability(place, metric string, value float64, x ...float64) {
	if value >= r.floor {
		r.put(place, metric, value, x...)
		return
	}
	for _, class := range r.classes {
		r.addBound(place, class, metric, r.floor, x...)
	}
}

// means adds the five rows that are always reported, those of the other classes
// that follow from them, and those of the sources.
func (r queueRows) means(m closedform.Means) {
	q, place := r.queue, r.queue.Place()
	r.put(place, plan.Load, floats.Sum(q.Load))
	r.put(place, plan.Throughput, m.Throughput)
	r.fate(place, m)
	r.put(place, plan.Occupancy, m.Occupancy)
	if spare := 1 - m.Load/q.Rate; q.Unlimited() && spare > 0 && spare < 1e-8 {
		r.note(
			fmt.Sprintf(
				"the load is within %.0e of the rate, so rounding leaves only about %.0f digits of the delay and content",
				spare, 15+math.Log10(spare),
			),
		)
	}
	for _, c := range r.plan.Reported(q.Load)[len(r.classes):] {
		r.add(sim.Exact, place, c, plan.Load, q.Load[c])
		if q.Unlimited() {
			r.add(sim.Exact, place, c, plan.Throughput, q.Load[c])
			r.add(sim.Exact, place, c, plan.Loss, 0)
		}
	}
	for i := range r.plan.Sources {
		s := &r.plan.Sources[i]
		r.addLoads(s)
		if len(r.plan.Sources) == 1 && r.plan.EndToEnd() {
			r.fate(s.Place(), m)
		}
	}
}

// fate adds the loss and the delay, which need cells.
func (r queueRows) fate(place string, m closedform.Means) {
	switch {
	case m.Load == 0:
		r.note("no cell arrives, so there is no loss or delay")
		return
	case r.queue.Unlimited():
		r.put(place, plan.Loss, 0)
	default:
		r.putProbability(place, plan.Loss, m.Loss)
	}
	if evicts(r.queue) {
		r.note("it gives no delay under push-out, because victims wait too")
	} else {
		r.put(place, plan.Delay, m.Delay())
	}
}

// content adds the measures of the content that were asked for.
func (r queueRows) content(ctx context.Context, c *matrix.Content) error {
	q := r.queue
	place := r.queue.Place()
	measure := &r.plan.Measure
	for _, x := range measure.Tail {
		if x >= q.Capacity {
			r.put(place, plan.Tail, 0, x)
		} else if tail, err := c.Tail(ctx, x); err == nil {
			r.putProbability(place, plan.Tail, tail, x)
		} else if err := r.excuse(plan.Tail, x, err); err != nil {
			return err
		}
	}
	if measure.Full && q.Unlimited() {
		r.put(place, plan.Full, 0)
	} else if measure.Full {
		full, err := c.Tail(ctx, q.Capacity-1)
		if err != nil {
			return err
		}
		r.putProbability(place, plan.Full, full)
	}
	for _, x := range measure.Pmf {
		if x > q.Capacity {
			r.put(place, plan.Pmf, 0, x)
		} else if probability, err := c.Probability(ctx, int(x)); err == nil {
			r.putProbability(place, plan.Pmf, probability, x)
		} else if err := r.excuse(plan.Pmf, x, err); err != nil {
			return err
		}
	}
	for _, n := range measure.Moment {
		moment, err := c.Moment(n)
		if err != nil {
			return err
		}
		r.put(place, plan.Moment, moment, float64(n))
	}
	return nil
}

// delays adds the measures of the delay that were asked for, for cells served in order of arrival.
func (r queueRows) delays(ctx context.Context, law *matrix.Law) error {
	place := r.queue.Place()
	defer r.repeatEndToEnd(len(r.Rows))
	for _, x := range r.plan.Measure.DelayTail {
		served := x * r.queue.Rate
		if r.plan.Time == plan.Slotted {
			served = math.Floor(x) * r.queue.Rate
		}
		if served >= r.queue.Capacity {
			r.put(place, plan.DelayTail, 0, x)
		} else if tail, err := law.DelayTail(ctx, x); err == nil {
			r.putProbability(place, plan.DelayTail, tail, x)
		} else if err := r.excuse(plan.DelayTail, x, err); err != nil {
			return err
		}
	}
	for _, p := range r.plan.Measure.DelayQuantile {
		if quantile, err := law.DelayQuantile(ctx, p); err == nil {
			r.put(place, plan.DelayQuantile, quantile, p)
		} else if err := r.excuse(plan.DelayQuantile, p, err); err != nil {
			return err
		}
	}
	return nil
}

// repeatEndToEnd is repeatForSource for rows that a source has only if cells are followed end to end.
func (r queueRows) repeatEndToEnd(first int) {
	if r.plan.EndToEnd() {
		r.repeatForSource(first)
	}
}

// repeatForSource copies the rows from a given one on to the source, if there is just one.
func (r queueRows) repeatForSource(first int) {
	if len(r.plan.Sources) > 1 {
		return
	}
	for _, row := range r.Rows[first:] {
		row.Place = r.plan.Sources[0].Place()
		r.Rows = append(r.Rows, row)
	}
}

// excuse turns a level that is out of reach into a note, and returns any other error.
func (r queueRows) excuse(metric string, x float64, err error) error {
	if !errors.Is(err, matrix.ErrTooFar) {
		return err
	}
	r.note(fmt.Sprintf("left out %s %v: %v", metric, x, err))
	return nil
}

// active adds the probability that each number of copies is on, after a number of slots in a transient.
func (r queueRows) active(slots int) {
	r.classes, r.floor = []int{plan.All}, linalg.Underflow
	for i := range r.plan.Sources {
		s := &r.plan.Sources[i]
		if !s.Switches || len(r.plan.Measure.Active) == 0 {
			continue
		}
		group := arrivals.Group{D: s.D, Count: s.Count}
		probabilities := [][]float64{s.Stationary}
		stay, come := []float64{1}, group.Law(s.Stationary)
		if r.plan.Transient() && s.StartOn >= 0 {
			moves := arrivals.After(s.D, slots)
			probabilities = [][]float64{moves.RawRowView(0), moves.RawRowView(1)}
			stay = arrivals.Group{D: s.D, Count: s.StartOn}.Law(probabilities[1])
			come = arrivals.Group{D: s.D, Count: s.Count - s.StartOn}.Law(probabilities[0])
		}
		// Unless a copy's state is certain, a probability of 0 can only be an underflow.
		certain := !slices.ContainsFunc(probabilities, func(law []float64) bool { return law[0] > 0 && law[1] > 0 })
		for _, on := range r.plan.Measure.Active {
			probability := 0.0
			for kept := max(on-len(come)+1, 0); kept <= min(on, len(stay)-1); kept++ {
				probability += stay[kept] * come[on-kept]
			}
			if certain || on > s.Count {
				r.put(s.Place(), plan.Active, probability, float64(on))
			} else {
				r.putProbability(s.Place(), plan.Active, probability, float64(on))
			}
		}
	}
}
