package rare

import (
	"math"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
)

// rounding is the relative error within which two rates are equal, or a content is at a boundary.
const rounding = 1e-12

// lane holds the rates of one class at a fluid queue. What is not lost or served is its drift.
type lane struct{ in, lost, out, drift float64 }

// nextBoundary works out the rates of s. It returns the time until a content
// meets a boundary, or until the target's content has changed by the mesh.
func (w *walker) nextBoundary(s *state) float64 {
	horizon, pause := w.setLanes(s), math.Inf(1)
	for _, one := range w.lanes[len(w.queues)-1] {
		pause = min(pause, w.mesh/math.Abs(one.drift))
	}
	if pause < horizon { // a step shorter than the usual wait for a move is not rare, however far it goes
		horizon = min(horizon, max(pause, 0.5/w.natural.pace(s.copies)))
	}
	return horizon
}

// flow moves the contents of s along their straight lines for the length of the step.
func (w *walker) flow(s *state) {
	var own lane
	for c, one := range w.lanes[len(w.queues)-1] {
		w.spilled = w.spilled || one.lost > 0 && w.metric == plan.Loss
		if w.counts(c) {
			own.in += one.in
			own.lost += one.lost
		}
	}
	if w.ledger != nil {
		w.countFlow(s)
	}
	from := s.last().content(w.class)
	for i := range s.lines {
		for c, x := range s.lines[i].fluid {
			if next := x + w.lanes[i][c].drift*w.elapsed; next > rounding*x {
				s.lines[i].fluid[c] = next
			} else {
				s.lines[i].fluid[c] = 0
			}
		}
	}
	w.counted = own.in * w.elapsed
	low, high := min(from, s.last().content(w.class)), max(from, s.last().content(w.class))
	switch {
	case w.metric == plan.Loss:
		w.reward = own.lost * w.elapsed
	case w.metric == plan.Full && w.last().isFull(low), w.metric == plan.Tail && low > w.x:
		w.reward = w.elapsed
	case w.metric == plan.Tail && high > w.x:
		w.reward = w.elapsed * (high - w.x) / (high - low)
	}
}

// countFlow counts a step of fluid into the tally. The contents are read
// at one uniform instant of it, which gives each integral its right mean.
func (w *walker) countFlow(s *state) {
	t := w.tally
	time := w.ledger.Weight * w.elapsed
	instant := w.random.Float64() * w.elapsed
	t.Time += time
	for i, n := range w.before {
		p := &w.phases[i]
		for c, share := range p.shares {
			t.Sources[p.source.number][c].Offered += time * float64(n) * p.flow * share
		}
	}
	for i, lanes := range w.lanes {
		q, counts := &w.queues[i], t.Queues[i]
		addLevel := func(slot int, content float64) {
			if q.isFull(content) {
				content = q.capacity
			}
			cells.AddLevel(w.plan, i, &counts[slot], content, time)
		}
		total, product := 0.0, time
		for c, one := range lanes {
			content := max(s.lines[i].fluid[c]+one.drift*instant, 0)
			cells.AddTraffic(
				&counts[c].Traffic,
				engine.Traffic{Offered: time * one.in, Served: time * one.out, Lost: time * one.lost},
			)
			counts[c].Area += time * content
			addLevel(c, content)
			total += content
			product *= content
		}
		t.Cross[i] += product
		if len(counts) > len(lanes) {
			addLevel(len(lanes), total)
		}
	}
}

func (q *queue) isFull(fluid float64) bool { return fluid >= q.capacity*(1-rounding) }

// setLanes works out all the rates, and returns the time until a content meets a boundary.
func (w *walker) setLanes(s *state) float64 {
	for _, lanes := range w.lanes {
		clear(lanes)
	}
	for i, n := range s.copies {
		if p := &w.phases[i]; n > 0 && p.flow > 0 {
			lanes := w.lanes[w.hops[p.source.hop].queue]
			for c, share := range p.shares {
				lanes[c].in += float64(n) * p.flow * share
			}
		}
	}
	horizon := math.Inf(1)
	for i, lanes := range w.lanes {
		q, at := &w.queues[i], &s.lines[i]
		total, drift := at.content(plan.All), 0.0
		overflows := q.divide(lanes, at.fluid, q.isFull(total))
		for c, one := range lanes {
			drift += one.drift
			if one.drift < 0 {
				horizon = min(horizon, -at.fluid[c]/one.drift)
			}
			for _, b := range w.hops[q.hop].next {
				if b.Hop >= 0 {
					w.lanes[w.hops[b.Hop].queue][c].in += b.Probability * one.out
				}
			}
		}
		if drift > 0 && !overflows {
			horizon = min(horizon, (q.capacity-total)/drift)
		}
	}
	return horizon
}

// divide shares the server among the lanes by strict priority, and reports whether
// the buffer stays full. A full buffer turns away the same fraction of every class,
// or with push-out takes its excess from the lowest classes.
func (q *queue) divide(lanes []lane, content []float64, full bool) (staysFull bool) {
	in, slack := 0.0, rounding*q.rate
	for _, one := range lanes {
		in += one.in
	}
	overflows, free := full && in > q.rate+slack, q.rate
	for c := range lanes {
		one := &lanes[c]
		if overflows && !q.pushOut {
			one.lost = one.in * (in - q.rate) / in
		}
		admitted := one.in - one.lost
		one.out = free
		if content[c] == 0 && admitted < free || math.Abs(admitted-free) <= slack {
			one.out = admitted
		}
		one.drift, free = admitted-one.out, max(free-one.out, 0)
	}
	// A class with content can give up any amount, and one without only what it would gain.
	for c, excess := len(lanes)-1, in-q.rate; overflows && q.pushOut && c >= 0 && excess > slack; c-- {
		one := &lanes[c]
		one.lost = excess
		if content[c] == 0 {
			one.lost = min(excess, one.drift)
		}
		one.drift -= one.lost
		excess -= one.lost
	}
	return full && in >= q.rate-slack
}
