package fluid

import "math"

// step is the flow of the first and the second lane up to a time.
type step struct {
	end float64
	in  [2]float64
}

// outflow lists what a queue of a series passes on to the next.
type outflow struct {
	steps  []step
	shares [2]float64 // by lane
}

// add notes the rates at which the lanes are served up to a time.
func (o *outflow) add(end, high, low float64) {
	high *= o.shares[0]
	low *= o.shares[1]
	n := len(o.steps)
	if n > 0 && end <= o.steps[n-1].end {
		return
	}
	if n == 0 || o.steps[n-1].in[0] != high || o.steps[n-1].in[1] != low {
		o.steps = append(o.steps, step{})
		n++
	}
	s := &o.steps[n-1]
	s.end, s.in[0], s.in[1] = end, high, low
}

// follow advances q through steps, and returns the number of boundaries reached.
func (q *queue) follow(steps []step) (reached int) {
	for len(steps) > 0 {
		done, emptied := q.followBelowFull(steps)
		reached += emptied
		steps = steps[done:]
		if len(steps) > 0 {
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
		q.advance(min(next, s.end))
		if q.feeds {
			q.outflow.add(q.last, q.lanes[0].out, q.lanes[len(q.lanes)-1].out) // a lane that is missing has no share
		}
		if next >= s.end {
			return reached
		}
	}
}

// followBelowFull advances q up to the first step in which it may be full. In
// each, the server works on the high class until that is empty, then on the low
// class until that is empty, and then passes on what comes.
func (q *queue) followBelowFull(steps []step) (done, emptied int) {
	var offered, area [2]float64
	high := q.lanes[0].content
	low := 0.0
	now := q.last
	brim := q.capacity * (1 - dust)
	if len(q.lanes) > 1 {
		low = q.lanes[1].content
	}
	starved := true
	for ; done < len(steps); done++ {
		s := &steps[done]
		dt, in := s.end-now, s.in[0]+s.in[1]
		blur := dust * (s.end + dt)
		if high+low+float64((in-q.rate)*dt)+float64(in*blur) >= brim { // the conversions forbid fusing
			break
		}
		at := now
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
			if q.feeds {
				at = after(at, span, dt, now)
				q.outflow.add(at, q.rate, 0)
			}
			high, low = x, y
			if x > 0 || drift >= 0 {
				continue
			}
			dt -= span
			emptied++
		}
		starved = false
		if drift := q.driftAt(in); low > 0 || drift > 0 {
			y, span := drain(low, drift, dt, blur)
			area[1] += float64((low + y) * span)
			if q.detailed {
				q.trace(0, low, 0, y, span)
			}
			if q.feeds {
				q.outflow.add(after(at, span, dt, now), s.in[0], q.rate-s.in[0])
			}
			low = y
			if y > 0 {
				continue
			}
			dt -= span
			emptied++
		}
		if q.detailed {
			q.trace(0, 0, 0, 0, dt)
		}
		if q.feeds {
			q.outflow.add(now, s.in[0], s.in[1])
		}
	}
	if done > 0 {
		q.leap(now, [2]float64{high, low}, offered, area, starved)
	}
	return done, emptied
}

// leap puts q at a later time and contents, given what was offered meanwhile and that nothing was lost.
// The throughput of a low class that was starved is exactly 0, not the rounding in a difference.
func (q *queue) leap(now float64, contents, offered, doubledAreas [2]float64, starved bool) {
	q.last = now
	q.total = contents[0] + contents[1]
	q.drift = 0
	for c := range q.lanes {
		l := &q.lanes[c]
		if c == 0 || !starved {
			l.served += max(offered[c]+(l.content-contents[c]), 0)
		}
		l.content, l.drift = contents[c], 0
		l.offered += offered[c]
		l.doubledArea += doubledAreas[c]
	}
}

// after returns the time a span after at, where dt is what is left until end. The whole of dt leads exactly to end.
func after(at, span, dt, end float64) float64 {
	if span == dt || at+span > end {
		return end
	}
	return at + span
}

// driftAt returns by how much an inflow exceeds the rate.
func (q *queue) driftAt(in float64) float64 {
	if math.Abs(in-q.rate) <= q.slack {
		return 0
	}
	return in - q.rate
}

// drain moves a content along its drift for dt or until it is empty, and returns it with the time taken.
func drain(content, drift, dt, blur float64) (left, span float64) {
	left = content + float64(drift*dt)
	if left > -drift*blur {
		return left, dt
	}
	return 0, sooner(dt, content/-drift)
}

// trace measures a straight piece of the two lanes' paths.
func (q *queue) trace(high0, low0, high1, low1, dt float64) {
	levels, high := q.measures.levels, &q.lanes[0]
	high.gauge.add(levels, q.capacity, high0, high1, dt)
	if len(q.lanes) > 1 {
		total := q.total
		q.total = high1 + low1
		q.lanes[1].gauge.add(levels, q.capacity, low0, low1, dt)
		q.all.add(levels, q.capacity, total, q.total, dt)
		q.cross += sixfoldProduct(high0, low0, high1, low1, dt)
	}
}
