package fluid

import (
	"sort"

	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/events"
)

// watch counts, straight into a tally, the point masses of a queue's contents,
// their busy and idle periods, and the copies that are on while the total is above a level.
type watch struct {
	tally    *engine.Tally
	queue    int
	periods  []engine.Period // by engine.Slot
	sources  []source        // of the whole network
	activity events.Activity
}

func (w *watch) into(t *engine.Tally, queue int) { w.tally, w.queue = t, queue }

// watchWarmup starts the watches. Periods are followed from time 0, since one may last into the measured time.
func (n *network) watchWarmup() {
	if !n.measures.watched {
		return
	}
	if n.scratch.Queues == nil {
		n.scratch = engine.NewTally(n.plan)
	}
	for i := range n.queues {
		q := &n.queues[i]
		q.watch = watch{sources: n.sources, activity: n.activity}
		q.watch.periods = make([]engine.Period, len(n.plan.ClassNames)+1)
		q.watch.into(&n.scratch, i)
		q.detailed = n.measures.NeedsPeriods()
	}
}

// look counts the advance just made, which began at the given total.
func (q *queue) look(total, dt float64) {
	all := len(q.watch.periods) - 1
	for c := 0; all > 0 && c < len(q.lanes); c++ {
		l := &q.lanes[c]
		q.lookAt(l.class, l.before, l.content, dt)
	}
	q.lookAt(all, total, q.total, dt)
	if q.measures.ActiveAbove != nil {
		q.countAbove(q.watch.tally, total, q.total, dt)
	}
}

// lookAt counts a straight line from x0 to x1 for the content of a slot of the tally.
func (q *queue) lookAt(slot int, x0, x1, dt float64) {
	w := &q.watch
	if x0 == x1 {
		q.measures.rest(&w.tally.Queues[w.queue][slot], x0, dt)
	}
	// Events that coincide in the model may lie a rounding error apart, and what is between them is no period.
	const roundings = 64
	if w.tally.Periods != nil && dt > roundings*dust*q.last {
		w.periods[slot].Pass(x0 > 0 || x1 > 0, dt, &w.tally.Periods[w.queue][slot])
	}
}

// rest counts a time for which a content stands still towards its pmf.
func (m *measures) rest(s *engine.Station, content, dt float64) {
	for i := sort.SearchFloat64s(m.Pmf, content*(1-hair)); i < len(m.Pmf) && m.Pmf[i] <= content*(1+hair); i++ {
		s.Pmf[i] += dt
	}
}

// countAbove counts the copies that are on, of the sources that enter q, for as long
// as a straight line from x0 to x1 is above the level.
func (q *queue) countAbove(t *engine.Tally, x0, x1, dt float64) {
	level := *q.measures.ActiveAbove * (1 + hair)
	low, high := min(x0, x1), max(x0, x1)
	if high <= level {
		return
	}
	if low < level {
		dt *= (high - level) / (high - low)
	}
	for _, i := range q.given.Entering {
		if s := &q.watch.sources[i]; s.active {
			q.watch.activity.Add(t.ActiveAbove[i], s.stays[s.at].On, dt)
		}
	}
}
