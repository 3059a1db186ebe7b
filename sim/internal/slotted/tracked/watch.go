package tracked

import (
	"slices"

	"github.com/burstq/burstq/sim/internal/slotted/kernel"
)

// Near a class's limit, credits run out every few cells. A watch decides there
// without stopping for service: in order of arrival, a cell that finds a content
// n finds the last n cells admitted, so running sums of their units give what
// each class holds. A push-out would spoil the sums, so a full buffer ends the watch.

// longestWatch is the largest content whose sums are worth working out.
const longestWatch = 512

// watchLimits returns the ceilings of the classes as credits, or 0 if the queue cannot be watched.
func watchLimits(s *station) uint64 {
	if p := s.credit; !s.priority && p.shares == nil && slices.Max(p.ceilings) <= p.mostCredit() {
		return p.credits(nil, make([]int, len(p.ceilings)))
	}
	return 0
}

// watches reports whether a watch can begin at the cell at place i.
func (s *station) watches(l *line, i int) bool {
	content := max(l.end-l.turn[i], 0)
	return s.limits != 0 && content >= s.calm && content < min(s.credit.lowestBar, longestWatch)
}

// watch decides on the cells from place i on, until one finds the buffer calm or full, and returns its place.
func (g *Group) watch(s *station, l *line, i int) int {
	g.serve(s, l, i, l.turn[i])
	g.sums = slices.Grow(g.sums, l.tail-l.head+1)
	w := watcher{
		sums:   g.sums[:l.tail-l.head+1],
		units:  s.credit.units,
		limits: s.limits,
		guards: s.credit.guards,
		calm:   max(s.calm, 0),
	}
	w.span = uint32(s.credit.lowestBar - w.calm)
	w.sums[0] = 0
	for _, f := range l.flow[l.head:i] {
		w.sums[w.n+1] = w.sums[w.n] + w.units[f]
		if f != kernel.Lost {
			w.n++
		}
	}
	for {
		var refused bool
		i, refused = w.run(l, i)
		if !refused {
			return i
		}
		g.lose(s, l, i, l.turn[i])
		i++
		l.intact = i
	}
}

type watcher struct {
	sums           []uint64 // of the units of the first 0, 1, ... n cells admitted
	n              int
	units          *[byteSize]uint64
	limits, guards uint64
	calm           int32  // the watch covers contents from calm
	span           uint32 // to below calm + span
}

// run admits cells until the watch ends, or one is over its class's limit.
func (w *watcher) run(l *line, i int) (next int, refused bool) {
	turns := l.turn[:l.tail]
	waits := l.wait[:l.tail]
	flows := l.flow[:l.tail]
	n, end, top := w.n, l.end, w.sums[w.n]
	for ; uint(i) < uint(len(turns)); i++ {
		content := max(end-turns[i], 0)
		if uint32(content-w.calm) >= w.span {
			break
		}
		top += w.units[flows[i]]
		if ^(w.limits-top+w.sums[n-int(content)])&w.guards != 0 {
			refused = true
			break
		}
		n++
		end = max(end, turns[i]) + 1
		w.sums[n], waits[i] = top, content
	}
	w.n, l.end = n, end
	return i, refused
}
