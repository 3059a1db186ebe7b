package fluid

import (
	"math"

	"github.com/burstq/burstq/sim/internal/events"
)

// lone is the fast form of a network that is one queue with one or two classes.
// Nothing depends on that queue, so it needs no timer: its inflow is listed for
// many jumps ahead and then followed in a tight loop.
type lone struct {
	*network
	queue  *queue
	steps  []step
	mover  int        // the one source that is not steady, or -1
	steady [2]float64 // by lane: the inflow from the others
}

// step is the inflow of the first and the second lane up to a time.
type step struct {
	end float64
	in  [2]float64
}

// fastest returns n, or its fast form if it has one.
func fastest(n *network) events.Replication {
	if len(n.queues) > 1 || len(n.queues[0].lanes) > 2 {
		return n
	}
	const listed = 256
	k := &lone{network: n, queue: &n.queues[0], steps: make([]step, 0, listed), mover: -1}
	movers := 0
	for i := range n.sources {
		s := &n.sources[i]
		if len(s.given.Flow.Rates) > 1 {
			k.mover, movers = i, movers+1
			continue
		}
		for _, o := range s.outlets {
			k.steady[k.laneOf(&o)] += float64(s.given.Count) * o.rates[0]
		}
	}
	if movers > 1 {
		k.mover = -1
	}
	n.calendar = events.NewCalendar(len(n.sources))
	return k
}

func (k *lone) laneOf(o *outlet) int {
	if o.class == k.queue.lanes[0].class {
		return 0
	}
	return 1
}

// Start implements [events.Replication].
func (k *lone) Start(replication int) error {
	k.restart(replication)
	return nil
}

// Advance implements [events.Replication].
func (k *lone) Advance(until float64, budget *int) (float64, error) {
	for *budget > 0 {
		done := k.list(max(until-k.origin, k.now))
		k.events += k.queue.follow(k.steps)
		if *budget -= len(k.steps) - 1; done {
			*budget = max(*budget, 1)
			return until, nil
		}
		if k.now >= 2*k.epoch {
			k.setBack(events.Excess(k.now, k.epoch))
		}
	}
	return k.origin + k.now, nil
}

// list lists the next steps, and reports whether they are all that come before stop.
func (k *lone) list(stop float64) (done bool) {
	k.steps = k.steps[:0]
	high, low := k.queue.lanes[0].ways[0].inflow, []float64{0, 0}
	if len(k.queue.lanes) > 1 {
		low = k.queue.lanes[1].ways[0].inflow
	}
	for len(k.steps) < cap(k.steps) {
		if k.mover >= 0 {
			k.listDrawn()
		}
		i, t := k.calendar.First()
		if done = t > stop*(1+dust/4); t > stop {
			t = stop
		}
		k.now = t
		k.steps = append(k.steps, step{})
		s := &k.steps[len(k.steps)-1]
		s.end, s.in[0], s.in[1] = t, high[1], low[1]
		if done || t >= 2*k.epoch {
			return done
		}
		k.jump(i, stop)
	}
	return false
}

// listDrawn passes over the stays that the mover has drawn but for the last, which alone may reach a limit.
func (k *lone) listDrawn() {
	s, first := &k.sources[k.mover], len(k.steps)
	count := min(len(s.stays)-1-s.at, cap(k.steps)-1-first)
	if count == 0 {
		return
	}
	k.steps = k.steps[:first+count]
	steps := k.steps[first:]
	for j, stays := 0, s.stays[s.at:]; j < len(steps); j++ {
		steps[j].end, steps[j].in = stays[j].End, k.steady
	}
	for i := range s.outlets {
		lane := k.laneOf(&s.outlets[i])
		for j, rate := range s.outlets[i].ahead[s.at:][:count] {
			steps[j].in[lane] += rate
		}
	}
	s.at += count
	k.events += count
	k.calendar.Set(k.mover, s.send())
}

// follow advances q through steps, and returns the number of boundaries reached.
func (q *queue) follow(steps []step) (reached int) {
	for len(steps) > 0 {
		done, emptied := q.followBelowFull(steps)
		reached += emptied
		if steps = steps[done:]; len(steps) > 0 {
			reached += q.followAnyhow(&steps[0])
			steps = steps[1:]
		}
	}
	return reached
}

// followAnyhow advances q through one step by the general rules.
func (q *queue) followAnyhow(s *step) (reached int) {
	for c := range q.lanes {
		q.lanes[c].in = s.in[c]
	}
	for ; ; reached++ {
		next := q.last + q.share()
		if q.advance(min(next, s.end)); next >= s.end {
			return reached
		}
	}
}

// followBelowFull advances q up to the first step in which it may be full. In
// each, the server works on the high class until that is empty, then on the low
// class until that is empty, and then passes on what comes.
func (q *queue) followBelowFull(steps []step) (done, emptied int) {
	var offered, area [2]float64
	high, low, now, brim := q.lanes[0].content, 0.0, q.last, q.capacity*(1-dust)
	if len(q.lanes) > 1 {
		low = q.lanes[1].content
	}
	before, starved := [2]float64{high, low}, true // the low class, whose throughput must then be exactly 0
	for ; done < len(steps); done++ {
		s := &steps[done]
		dt, in := s.end-now, s.in[0]+s.in[1]
		blur := dust * (s.end + dt)
		if high+low+float64((in-q.rate)*dt)+float64(in*blur) >= brim { // the conversions forbid fusing
			break
		}
		now = s.end
		offered[0] += float64(s.in[0] * dt)
		offered[1] += float64(s.in[1] * dt)
		if drift := q.driftAt(s.in[0]); high > 0 || drift >= 0 {
			x, span := drain(high, drift, dt, blur)
			y := low + float64(s.in[1]*span)
			area[0] += float64((high + x) * span)
			area[1] += float64((low + y) * span)
			if q.detailed {
				q.trace(high, low, x, y, span)
			}
			if high, low = x, y; x > 0 || drift >= 0 {
				continue
			}
			dt, emptied = dt-span, emptied+1
		}
		starved = false
		if drift := q.driftAt(in); low > 0 || drift > 0 {
			y, span := drain(low, drift, dt, blur)
			area[1] += float64((low + y) * span)
			if q.detailed {
				q.trace(0, low, 0, y, span)
			}
			if low = y; y > 0 {
				continue
			}
			dt, emptied = dt-span, emptied+1
		}
		if q.detailed {
			q.trace(0, 0, 0, 0, dt)
		}
	}
	if done == 0 {
		return 0, 0
	}
	q.last, q.total, q.drift = now, high+low, 0
	for c := range q.lanes {
		l := &q.lanes[c]
		l.content, l.drift = [2]float64{high, low}[c], 0
		l.offered += offered[c]
		l.doubledArea += area[c]
		if c == 0 || !starved {
			l.served += max(offered[c]+(before[c]-l.content), 0)
		}
	}
	return done, emptied
}

// driftAt returns by how much an inflow exceeds the rate.
func (q *queue) driftAt(in float64) float64 {
	if math.Abs(in-q.rate) <= q.slack {
		return 0
	}
	return in - q.rate
}

// drain moves a content along its drift for dt or until it is empty, and returns it with the time taken.
func drain(content, drift, dt, blur float64) (after, span float64) {
	if after = content + float64(drift*dt); after > -drift*blur {
		return after, dt
	}
	return 0, sooner(dt, content/-drift)
}

// trace measures a straight piece of the two lanes' paths.
func (q *queue) trace(high0, low0, high1, low1, dt float64) {
	q.lanes[0].before, q.lanes[0].content = high0, high1
	if len(q.lanes) > 1 {
		q.lanes[1].before, q.lanes[1].content = low0, low1
	}
	total := q.total
	q.total = high1 + low1
	q.measure(total, dt)
}
