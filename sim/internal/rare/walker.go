package rare

import (
	"context"
	"math"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
)

// walker moves states one step at a time: a slot, or up to the next event. A step has two
// halves, so that the sources' draw can be judged before the queues are touched.
type walker struct {
	*network
	random   stream.Stream
	variates *stream.Variates
	done     <-chan struct{}
	stopped  bool  // the context has ended or a queue has failed, and what is being computed is void
	failure  error // of that queue
	work     int   // steps so far, each at the network's cost
	stepCost int
	nextLook int     // work at which to look at the context again
	mesh     float64 // fluid: the most that the target's content may change in a step

	// ledger, if set, counts all that happens into tally.
	ledger *cells.Ledger
	tally  *engine.Tally

	// tilt, under a twist of packets, says how their sizes and services are drawn. twisted says that it is in force.
	tilt        *packetTilt
	twisted     bool
	sizes       sizeRule
	outsizeTail float64 // under the rule outsize, the probability of a size above the one to take
	// script holds changes that the sources must make, and limit is the longest that a step may last.
	script []change
	limit  float64

	outcome
	before []int   // copies in each phase as the last step began
	drawn  []int   // cells of each class that the sources sent in it
	taken  []taken // its seldom moves, or outside slotted time the move that ended it

	marking *law // outside slotted time, the distribution that drew it

	arriving     [][]arrival // by queue
	alike        []int       // the same, for the queues that do not track cells
	behind       []int       // by queue: the first of those arriving, which are offered after the rest
	throughFirst []int       // the queues where there are such
	passed       []arrival   // continuous time: served at this instant, and bound for another queue
	lanes        [][]lane    // fluid: by queue and class
}

// taken is a move that some copies took.
type taken struct {
	*tilted
	from, copies int
}

// arrival is a cell on its way to a queue.
type arrival struct {
	born, size, work   float64 // work is 0 unless its service time has been drawn
	class, source, hop int32
	queue              int32
	fresh              bool // it comes from its source
}

// outcome is what one step did at the target's queue.
type outcome struct {
	elapsed  float64
	counted  float64 // the traffic that the target is a share of
	reward   float64 // that of it which is lost or late, or the time spent in the tail
	lostSize float64 // the size of what is lost
	logTilt  float64 // the logarithm of the likelihood ratio of the sizes and services that were drawn
	spilled  bool    // something of any class was lost or late
}

func (n *network) newWalker(ctx context.Context, random stream.Stream) *walker {
	w := &walker{
		network: n, random: random, done: ctx.Done(), stepCost: n.cost(), mesh: math.Inf(1), limit: math.Inf(1),
		before: make([]int, len(n.phases)), drawn: make([]int, n.classes),
		arriving: make([][]arrival, len(n.queues)), alike: make([]int, len(n.queues)),
	}
	w.behind = make([]int, len(n.queues))
	for i, q := range n.queues {
		if q.given.Offer == queues.ThroughFirst {
			w.throughFirst = append(w.throughFirst, i)
		}
		w.lanes = append(w.lanes, make([]lane, n.classes))
	}
	w.variates = w.random.Variates()
	return w
}

// step moves s by one step under a distribution, and leaves the outcome in w.
func (w *walker) step(s *state, l *law) {
	w.draw(s.copies, s, l)
	w.apply(s)
}

// draw moves the copies of the sources by a step, which the queues of s may cut short. It must be followed
// by apply or discard.
func (w *walker) draw(copies []int, s *state, l *law) {
	w.work += w.stepCost
	if w.work >= w.nextLook {
		w.nextLook = w.work + 1<<13
		w.look()
		w.inspect(s)
	}
	w.outcome, w.taken = outcome{}, w.taken[:0]
	copy(w.before, copies)
	switch w.time {
	case plan.Slotted:
		w.drawSlot(copies, s.now+1, l)
	case plan.Continuous:
		w.drawEvent(copies, s, l)
	case plan.Fluid:
		w.nextMove(copies, l, w.nextBoundary(s))
	}
}

// apply takes the queues of s through the step that was drawn.
func (w *walker) apply(s *state) {
	s.now += w.elapsed
	switch w.time {
	case plan.Slotted:
		w.slot(s)
	case plan.Continuous:
		w.cellEvent(s)
	case plan.Fluid:
		w.flow(s)
	}
	for i := 0; len(w.aimed) > 1 && i < len(w.aimed); i++ {
		if s.lines[w.aimed[i]].content(plan.All) > s.last().content(plan.All) {
			s.lead = w.aimed[i]
		}
	}
	if w.watch != nil {
		w.watch.follow(w, s)
	}
}

// discard forgets the step that was drawn.
func (w *walker) discard() {
	for i := range w.arriving {
		w.arriving[i], w.alike[i] = w.arriving[i][:0], 0
	}
}

// inspect stops the walker if a rule has broken its contract, or a queue grows beyond memory.
func (w *walker) inspect(s *state) {
	for i := range s.lines {
		switch station, given := s.lines[i].station, w.queues[i].given; {
		case station == nil:
		case station.Err() != nil:
			w.stopped, w.failure = true, bad.Key(given.Place(), station.Err().Error())
		case station.Len() > cells.MaxHeld/4: // there are several clones
			w.stopped, w.failure = true, unsupported(
				given.Place()+" comes to hold too many cells to follow; give it a capacity",
			)
		}
	}
}

// logRatio returns the logarithm of the likelihood of the last draw, which led to
// the given copies, under l over that under the natural law.
func (w *walker) logRatio(copies []int, l *law) float64 {
	sum := 0.0
	for i, n := range w.before {
		sum -= float64(n) * l.rows[i].shift
	}
	if w.time != plan.Slotted || l.forces {
		sum *= w.elapsed
		for _, t := range w.taken {
			sum += float64(t.copies) * l.rows[t.from].logRatios[t.index]
		}
		return sum
	}
	for c, n := range w.drawn {
		sum += float64(n) * l.theta[c]
	}
	for i, logH := range l.logH {
		sum += float64(copies[i]) * logH
	}
	return sum
}

// logJumpRatio is logRatio for the move alone, in continuous time. It serves for a step at an empty queue,
// whose length bears on nothing that follows, and would give the ratio an infinite variance at a light load.
func (w *walker) logJumpRatio(l *law) float64 {
	t := w.taken[0]
	return l.rows[t.from].logRatios[t.index] - math.Log(l.pace(w.before)/w.natural.pace(w.before))
}

// nextMove draws the time to the sources' next move, and makes that move if it comes within horizon.
func (w *walker) nextMove(copies []int, l *law, horizon float64) {
	total := l.pace(copies)
	w.elapsed = w.variates.ExpFloat64() / total
	if !(w.elapsed < horizon) {
		w.elapsed = horizon
		return
	}
	u, from := w.random.Float64()*total, 0
	for i, n := range copies {
		if rate := float64(n) * l.rows[i].rest[0]; rate > 0 {
			from = i
			u -= rate
			if u < 0 {
				break
			}
		}
	}
	r := &l.rows[from]
	m := &r.moves[0]
	if len(r.moves) > 1 {
		m = r.pick(0, w.random.Float64()*r.rest[0])
	}
	w.take(copies, l, taken{m, from, 1})
}

// take ends a step with a move of one copy, outside slotted time.
func (w *walker) take(copies []int, l *law, t taken) {
	w.taken, w.marking = append(w.taken, t), l
	copies[t.from]--
	copies[t.to]++
	if src := w.phases[t.from].source; src.open {
		copies[src.first] = src.copies
	}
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

// begin puts the sources of s in their long-run law.
func (w *walker) begin(s *state) { w.spread(s, w.stationary()) }

// stationary returns the weight of each phase.
func (n *network) stationary() []float64 {
	weights := make([]float64, len(n.phases))
	for i := range weights {
		weights[i] = n.phases[i].weight
	}
	return weights
}

// spread puts each copy in a phase, independently and by the given weights.
func (w *walker) spread(s *state, weights []float64) {
	for _, src := range w.sources {
		left, rest := src.copies, 1.0
		for i := src.first; i < src.first+src.states; i++ {
			switch weight := weights[i]; {
			case src.open && i > src.first:
				s.copies[i] = dist.DrawPoisson(&w.random, weight*float64(src.copies))
			case src.open || i == src.first+src.states-1:
				s.copies[i] = left
			default:
				s.copies[i] = dist.DrawBinomial(&w.random, left, weight/max(rest, weight))
				left -= s.copies[i]
				rest -= weight
			}
		}
	}
}
