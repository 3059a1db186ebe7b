package methods

import (
	"context"
	"errors"
	"fmt"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/validate/matrix"
)

// furtherSolutions counts the distributions that a plan needs beyond that of the content.
func furtherSolutions(p *plan.Plan) float64 {
	const perQuantile = 10
	m := &p.Measure
	n := len(m.IdleTail)
	if m.OnArrival {
		n++
	}
	if p.Time == plan.Continuous {
		n += len(m.DelayTail) + perQuantile*len(m.DelayQuantile)
	}
	return float64(n)
}

// cells adds the measures that follow single cells, as far as the content decides
// them. further says that it may work out those of furtherSolutions.
func (r queueRows) cells(ctx context.Context, law *matrix.Law, further bool) error {
	q, measure := r.queue, &r.plan.Measure
	if law.Load == 0 {
		return nil
	}
	r.runs(law)
	if measure.OnArrival && further {
		if err := r.seen(ctx, law); err != nil {
			return err
		}
	}
	switch {
	case len(measure.DelayTail)+len(measure.DelayQuantile) == 0:
	case evicts(q) || q.Service != policies.FIFO && soleClass(q) == plan.All:
		r.note("it gives the distribution of the delay only under fifo service without push-out")
	case further || r.plan.Time == plan.Slotted:
		return r.delays(ctx, law)
	}
	return nil
}

// runs adds the measures of the runs of lost cells.
func (r queueRows) runs(law *matrix.Law) {
	q, measure := r.queue, &r.plan.Measure
	if measure.NeedsRuns() && (r.plan.Time != plan.Slotted || evicts(q)) {
		r.note("it gives loss_burst only in slotted time without push-out")
		return
	}
	if law.Loss <= law.Floor {
		return
	}
	defer r.repeatEndToEnd(len(r.Rows))
	if measure.LossBurst {
		r.put(q.Place(), plan.LossBurst, law.LossBurst)
	}
	r.floor = law.Floor / law.Loss // since these probabilities are conditional on a loss
	for _, n := range measure.LossBurstTail {
		r.putProbability(q.Place(), plan.LossBurstTail, law.LossBurstTail(n), float64(n))
	}
}

// seen adds the content that arriving cells see.
func (r queueRows) seen(ctx context.Context, law *matrix.Law) error {
	q := r.queue
	defer r.repeatForSource(len(r.Rows))
	add := func(mean, full string, solve func(context.Context) (*matrix.Content, error)) error {
		content, err := solve(ctx)
		if err != nil {
			return err
		}
		r.put(q.Place(), mean, content.Mean())
		if q.Unlimited() {
			r.put(q.Place(), full, 0)
			return nil
		}
		probability, err := content.Tail(ctx, float64(q.Rule.Room-1))
		r.putProbability(q.Place(), full, probability)
		return err
	}
	if err := add(plan.ArrivalOccupancy, plan.ArrivalFull, law.Found); err != nil || r.plan.Time != plan.Slotted {
		return err
	}
	if q.Timing == queues.CutThrough {
		r.note("it gives the content at the end of a cell's slot only under gated timing")
		return nil
	}
	return add(plan.ArrivalSlotOccupancy, plan.ArrivalSlotFull, law.AtSlotEnd)
}

// periods adds the measures of the busy and idle periods.
func (r queueRows) periods(ctx context.Context, law *matrix.Law, further bool) error {
	place, measure := r.queue.Place(), &r.plan.Measure
	if !measure.NeedsPeriods() {
		return nil
	}
	busy, idle, err := law.Periods(ctx)
	if errors.Is(err, matrix.ErrNoPeriods) {
		r.note("left out the busy and idle periods: " + err.Error())
		return nil
	} else if err != nil {
		return err
	}
	if measure.BusyPeriod {
		r.put(place, plan.BusyPeriod, busy)
		r.put(place, plan.IdlePeriod, idle)
	}
	r.floor = max(r.floor, arrivals.CutFloor)
	for i := 0; further && i < len(measure.IdleTail); i++ {
		tail, err := law.IdleTail(ctx, measure.IdleTail[i])
		if err != nil {
			return err
		}
		r.putProbability(place, plan.IdleTail, tail, measure.IdleTail[i])
	}
	tails, err := law.BusyTails(ctx, measure.BusyTail)
	for i, tail := range tails {
		r.putProbability(place, plan.BusyTail, tail, measure.BusyTail[i])
	}
	if errors.Is(err, matrix.ErrTooFar) {
		r.note(fmt.Sprintf("left out busy_tail from %v on, which would take too long", measure.BusyTail[len(tails)]))
		return nil
	}
	return err
}
