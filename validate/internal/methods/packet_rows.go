package methods

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/asked"
	"github.com/burstq/burstq/validate/internal/marked"
	"github.com/burstq/burstq/validate/internal/packet"
)

// packetKnown says which of a result's waits and delays are true of the queue's order of service.
type packetKnown struct {
	waits    bool // of all packets together
	parts    bool // of each part
	tails    bool
	pushOuts bool // classes push each other out, so only the totals hold
}

// knownUnderFIFO returns what holds of a solution for FIFO service without push-out.
func knownUnderFIFO(q *plan.Queue) packetKnown {
	if evicts(q) {
		return packetKnown{pushOuts: true}
	}
	return packetKnown{waits: true, parts: inOrder(q), tails: inOrder(q)}
}

// share is some of the packets of a part: those of one source.
type share struct {
	packet.Flow
	weight float64
	source *plan.Source
}

// shares returns those of a source, or for -1 of all sources, in a class or in all.
func (in *packetInput) shares(r *packet.Result, source, class int) (shares []share) {
	for i, stream := range in.streamOf {
		s := &in.plan.Sources[i]
		for c, load := range s.Load {
			if load > 0 && (source < 0 || source == i) && (class == plan.All || class == c) {
				weight := float64(s.Count) / float64(in.streams[stream].Count)
				shares = append(shares, share{r.Flows[stream*len(s.Load)+c], weight, s})
			}
		}
	}
	return shares
}

func sumOf(shares []share, of func(*share) float64) (sum float64) {
	for i := range shares {
		sum += shares[i].weight * of(&shares[i])
	}
	return sum
}

// packetRows writes the rows of some packets at one place.
type packetRows struct {
	queueRows
	place   string
	shares  []share
	latency float64 // that is added to the delay
}

// write adds all the rows of a result.
func (in *packetInput) write(ctx context.Context, out *Sheet, r *packet.Result, known packetKnown) error {
	p, q := in.plan, &in.plan.Queues[0]
	rowsOf := func(place string, source, class int) (rows packetRows, whole bool) {
		rows = packetRows{queueRows{out, q, []int{class}, r.Floor}, place, in.shares(r, source, class), 0}
		return rows, len(rows.shares) == len(in.shares(r, -1, plan.All))
	}
	for _, class := range p.Reported(q.Load) {
		rows, whole := rowsOf(q.Place(), -1, class)
		rows.put(q.Place(), plan.Load, plan.LoadOf(q.Load, class))
		if known.pushOuts && !whole {
			continue
		}
		waits := !r.Partial && (known.parts || known.waits && whole)
		rows.put(q.Place(), plan.Throughput, rows.served())
		rows.fates(waits)
		rows.atQueue(waits, waits || known.pushOuts && !r.Partial)
		if whole {
			rows.distribution(r)
		}
		if err := rows.tails(ctx, known.tails); err != nil {
			return err
		}
	}
	for i := range p.Sources {
		s := &p.Sources[i]
		out.addLoads(s)
		for _, class := range p.Reported(s.Load) {
			rows, whole := rowsOf(s.Place(), i, class)
			if !p.EndToEnd() || known.pushOuts && !whole || len(rows.shares) == 0 {
				continue
			}
			rows.latency = q.Latency
			rows.fates(!r.Partial && (known.parts || known.waits && whole))
			if err := rows.tails(ctx, known.tails); err != nil {
				return err
			}
		}
	}
	if !slices.ContainsFunc(p.Sources, func(s plan.Source) bool { return s.Replay != nil }) {
		totalRows(out).active(0)
	}
	return nil
}

func (r packetRows) served() float64 {
	return sumOf(r.shares, func(s *share) float64 { return s.Served })
}

func (r packetRows) serviceTime(s *share) float64 { return r.queue.ServiceTime(s.source.Sizes().Mean) }

func (r packetRows) busy() float64 {
	return sumOf(r.shares, func(s *share) float64 { return s.Served * r.serviceTime(s) })
}

func (r packetRows) waited() float64 {
	return sumOf(r.shares, func(s *share) float64 { return s.Wait })
}

// fates adds the losses, and the delay if the waits are known.
func (r packetRows) fates(waits bool) {
	loss := func(metric string, size func(*share) float64) {
		lost := sumOf(r.shares, func(s *share) float64 { return s.Lost * size(s) })
		if lost == 0 && r.queue.Unlimited() {
			r.put(r.place, metric, 0)
			return
		}
		offered := lost + sumOf(r.shares, func(s *share) float64 { return s.Served * size(s) })
		r.putProbability(r.place, metric, lost/offered)
	}
	loss(plan.Loss, func(*share) float64 { return 1 })
	if r.place == r.queue.Place() && r.plan.Sized() || r.shares[0].source.Size != nil {
		loss(plan.ByteLoss, func(s *share) float64 { return s.source.Sizes().Mean })
	}
	if served := r.served(); waits && served > marked.Faint {
		r.put(r.place, plan.Delay, (r.waited()+r.busy())/served+r.latency)
	}
}

// atQueue adds the means that only a queue has.
func (r packetRows) atQueue(waits, occupancy bool) {
	q, measure := r.queue, &r.plan.Measure
	if occupancy {
		r.put(r.place, plan.Occupancy, sumOf(r.shares, func(s *share) float64 { return s.Occupancy }))
	}
	if measure.Wait && waits && r.served() > marked.Faint {
		r.put(r.place, plan.Wait, r.waited()/r.served())
	}
	if measure.Utilization && !math.IsInf(q.Servers, 1) {
		r.put(r.place, plan.Utilization, r.busy()/q.Servers)
	}
	// A packet's wait does not depend on its own size, unless it can be interrupted. Its service does.
	backlog := sumOf(r.shares, func(s *share) float64 {
		size := s.source.Sizes()
		return s.Wait*size.Mean + s.Served*size.Mean*q.ServiceTime(size.Moment(2)/size.Mean)
	})
	if r.plan.Sized() && waits && (!q.Preemptive || inOrder(q)) && !math.IsInf(backlog, 0) {
		r.put(r.place, plan.Backlog, backlog)
	}
}

// distribution adds the measures of the content.
func (r packetRows) distribution(result *packet.Result) {
	q, top := r.queue, float64(len(result.Content)-1)
	if result.Content == nil || q.BySize {
		return
	}
	for _, row := range asked.OfContent(&r.plan.Measure, result.Content, q.Capacity, q.Capacity) {
		switch {
		case result.Partial && (row.Metric == plan.Moment || len(row.X) > 0 && row.X[0] >= top):
		case row.Floored:
			r.putProbability(r.place, row.Metric, row.Value, row.X...)
		default:
			r.put(r.place, row.Metric, row.Value, row.X...)
		}
	}
	if r.plan.Measure.OnArrival && result.Found != nil {
		r.put(r.place, plan.ArrivalOccupancy, dist.Moment(result.Found, 0, 1))
		if !q.Unlimited() {
			r.putProbability(r.place, plan.ArrivalFull, result.Found[len(result.Found)-1])
		}
	}
}

// tails adds the tails and quantiles of the delay.
func (r packetRows) tails(ctx context.Context, known bool) error {
	const doubtful = 1e-3
	measure := &r.plan.Measure
	if len(measure.DelayTail)+len(measure.DelayQuantile) == 0 {
		return nil
	}
	if !known || slices.ContainsFunc(r.shares, func(s share) bool { return s.Late == nil && s.Served > 0 }) {
		r.note("it gives no distribution of the delay for this order of service, or these service times")
		return nil
	}
	worst := 0.0 // the numerical error of the latest tail, relative to it
	tail := func(x float64) (float64, error) {
		var sum packet.Value
		for _, s := range r.shares {
			if s.Served == 0 {
				continue
			}
			v, err := packet.Value{Value: s.Served}, error(nil)
			if x >= r.latency {
				v, err = s.Late(ctx, x-r.latency)
			}
			if err != nil {
				return 0, err
			}
			sum.Value += s.weight * v.Value
			sum.Error += s.weight * v.Error
		}
		if worst = sum.Error / max(sum.Value, r.floor*r.served()); worst > doubtful {
			return 0, packet.ErrTooFar
		}
		return min(sum.Value/r.served(), 1), nil
	}
	add := func(metric string, x, value float64, err error) error {
		switch {
		case errors.Is(err, packet.ErrTooFar):
			r.note(fmt.Sprintf("left out %s %v: %v", metric, x, err))
			return nil
		case err != nil:
			return err
		case metric == plan.DelayTail:
			r.putProbability(r.place, metric, value, x)
		default:
			r.put(r.place, metric, value, x)
		}
		if row := &r.Rows[len(r.Rows)-1]; worst > 0 && row.Kind == sim.Exact {
			row.Low, row.High = new(value*(1-worst)), new(value*(1+worst))
		}
		return nil
	}
	var err error
	for _, x := range measure.DelayTail {
		value, failure := tail(x)
		err = cmp.Or(err, add(plan.DelayTail, x, value, failure))
	}
	for _, p := range measure.DelayQuantile {
		if 1-p < r.floor {
			r.floored = true
			r.note(fmt.Sprintf("left out delay_quantile %v, which is beyond its arithmetic here", p))
			continue
		}
		value, failure := packet.Quantile(tail, 1-p, r.busy()/r.served()+r.latency)
		err = cmp.Or(err, add(plan.DelayQuantile, p, value, failure))
	}
	return err
}
