package rare

import (
	"context"
	"math"
	"sort"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
)

// walker moves states one step at a time: a slot, or up to the next event.
type walker struct {
	*network
	random   stream.Stream
	variates *stream.Variates
	done     <-chan struct{}
	stopped  bool // the context has ended, and what is being computed is void
	work     int  // steps so far, each at the network's cost
	stepCost int
	nextLook int     // work at which to look at the context again
	mesh     float64 // fluid: the most that the target's content may change in a step

	outcome
	before   []int    // copies in each phase as the last slot began
	drawn    []int    // cells of each class that the sources sent in it
	event    *tilted  // the move that ended the last step outside slotted time, or nil
	from     int      // the phase that it left
	arriving [][]cell // by queue
	counted  []int    // the same, for the queues that are not listed
	passed   []cell   // continuous time: served at this instant, and bound for another queue
	lanes    [][]lane // fluid: by queue and class
}

// outcome is what one step did at the target's queue.
type outcome struct {
	elapsed float64
	offered float64 // of the target's class
	reward  float64 // lost of that class, or time spent in the tail
	spilled bool    // something of any class was lost
}

func (n *network) newWalker(ctx context.Context, random stream.Stream) *walker {
	w := &walker{
		network: n, random: random, done: ctx.Done(), stepCost: n.cost(), mesh: math.Inf(1),
		before: make([]int, len(n.phases)), drawn: make([]int, n.classes),
		arriving: make([][]cell, len(n.queues)), counted: make([]int, len(n.queues)),
	}
	for range n.queues {
		w.lanes = append(w.lanes, make([]lane, n.classes))
	}
	w.variates = w.random.Variates()
	return w
}

// look reports whether the context has ended.
func (w *walker) look() bool {
	select {
	case <-w.done:
		w.stopped = true
	default:
	}
	return w.stopped
}

// step moves s by one step under a law, and leaves the outcome in w.
func (w *walker) step(s *state, l *law) {
	if w.work += w.stepCost; w.work >= w.nextLook {
		w.nextLook = w.work + 1<<13
		w.look()
	}
	w.outcome = outcome{}
	copy(w.before, s.copies)
	switch w.time {
	case plan.Slotted:
		w.slot(s, l)
	case plan.Continuous:
		w.cellEvent(s, l)
	case plan.Fluid:
		w.fluidEvent(s, l)
	}
}

// logRatio returns the logarithm of the likelihood of the last step, which led to
// s, under l over that under the natural law.
func (w *walker) logRatio(s *state, l *law) float64 {
	sum := 0.0
	for i, n := range w.before {
		sum -= float64(n) * l.rows[i].shift
	}
	if w.time != plan.Slotted {
		if sum *= w.elapsed; w.event != nil {
			sum += l.rows[w.from].logRatios[w.event.index]
		}
		return sum
	}
	for c, n := range w.drawn {
		sum += float64(n) * l.theta[c]
	}
	if l.logH != nil {
		sum += s.score(l.logH)
	}
	return sum
}

// inTail reports whether the cells at the target's queue are in the tail, or the full state, that it asks about.
func (w *walker) inTail(s *state) bool {
	switch w.metric {
	case plan.Tail:
		return s.last().content(w.class) > w.x
	case plan.Full:
		return s.last().content(w.class) == w.last().capacity
	}
	return false
}

// offer offers a cell to queue i.
func (w *walker) offer(s *state, i int, c cell) {
	q, l, lost := &w.queues[i], &s.lines[i], -1
	inService, skip := -1, 0
	if w.time == plan.Continuous && q.listed && l.total > 0 {
		inService, skip = l.cells[l.head].class(), 1
	}
	victim, ok := q.rule.Offer(c.class(), l.held, l.total, inService)
	if !ok {
		lost = c.class()
	} else {
		if victim >= 0 {
			waiting := l.held[victim]
			if victim == inService {
				waiting--
			}
			rank, count := q.rule.PushOut.Victims(waiting)
			if count > 1 {
				rank += w.random.Below(count)
			}
			l.drop(q, victim, rank, waiting, skip)
			lost = victim
		}
		l.put(q, c)
	}
	if i < len(w.queues)-1 {
		return
	}
	if w.counts(c.class()) {
		w.offered++
	}
	if lost >= 0 && w.metric == plan.Loss {
		if w.spilled = true; w.counts(lost) {
			w.reward++
		}
	}
}

// offerAlike offers n cells to a queue that is not listed.
func (w *walker) offerAlike(s *state, i, n int) {
	q, l := &w.queues[i], &s.lines[i]
	refuses := func(before int) bool {
		l.held[0] = l.total + before
		_, ok := q.rule.Offer(0, l.held, l.held[0], -1)
		return !ok
	}
	// A queue of one class that refuses a cell of a batch refuses all those after it.
	admitted := n
	if refuses(n - 1) {
		admitted = sort.Search(n-1, refuses)
	}
	l.total += admitted
	l.held[0] = l.total
	if i == len(w.queues)-1 {
		if w.offered += float64(n); admitted < n && w.metric == plan.Loss {
			w.reward, w.spilled = float64(n-admitted), true
		}
	}
}

// pull returns any of the cells with equal chance, and puts the last in its place.
func (w *walker) pull(cells []cell) cell {
	if len(cells) == 1 {
		return cells[0]
	}
	k := w.random.Below(len(cells))
	c := cells[k]
	cells[k] = cells[len(cells)-1]
	return c
}

// route returns a served cell at its next hop, unless it goes where the target does not feel it.
func (w *walker) route(c cell) (cell, bool) {
	next, u := w.hops[c.hop()].next, 0.0
	if len(next) > 0 && next[0].Chance < 1 {
		u = w.random.Float64()
	}
	for _, b := range next {
		if u -= b.Chance; u < 0 {
			return newCell(b.Hop, c.class()), true
		}
	}
	return 0, false
}

// mark returns cell k of the batch of a move by a copy of src.
func (w *walker) mark(src *source, l *law, m *tilted, k int) cell {
	if k == 0 && src.firstCell >= 0 {
		return newCell(src.hop, src.firstCell)
	}
	class, shares := 0, l.rows[m.marks].shares
	if len(shares) > 1 {
		for u := w.random.Float64() - shares[0]; u >= 0 && class < len(shares)-1; u -= shares[class] {
			class++
		}
	}
	return newCell(src.hop, class)
}

// nextMove draws the time to the sources' next move, and makes that move if it comes
// within horizon. It sets the step's length, and reports whether a move was made.
func (w *walker) nextMove(s *state, l *law, horizon float64) bool {
	total := l.pace(s)
	w.elapsed, w.event = w.variates.ExpFloat64()/total, nil
	if !(w.elapsed < horizon) {
		w.elapsed = horizon
		return false
	}
	u := w.random.Float64() * total
	for i, n := range s.copies {
		if rate := float64(n) * l.rows[i].rest[0]; rate > 0 {
			w.from = i
			if u -= rate; u < 0 {
				break
			}
		}
	}
	r := &l.rows[w.from]
	if w.event = &r.moves[0]; len(r.moves) > 1 {
		w.event = r.pick(0, w.random.Float64()*r.rest[0])
	}
	s.copies[w.from]--
	s.copies[w.event.to]++
	if src := w.phases[w.from].source; src.open {
		s.copies[src.first] = src.copies
	}
	return true
}

// begin puts the sources of s in their long-run law.
func (w *walker) begin(s *state) {
	for _, src := range w.sources {
		left, rest := src.copies, 1.0
		for i := src.first; i < src.first+src.states; i++ {
			switch weight := w.phases[i].weight; {
			case src.open && i > src.first:
				s.copies[i] = dist.DrawPoisson(&w.random, weight*float64(src.copies))
			case src.open || i == src.first+src.states-1:
				s.copies[i] = left
			default:
				s.copies[i] = dist.DrawBinomial(&w.random, left, weight/max(rest, weight))
				left, rest = left-s.copies[i], rest-weight
			}
		}
	}
}
