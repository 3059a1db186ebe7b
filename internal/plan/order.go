package plan

import (
	"maps"
	"slices"
	"strings"

	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

// link is a way from one queue to another, with the key that made it.
type link struct {
	from int
	key  string
}

// order sorts the queues so that each follows those that feed it, and otherwise keeps the order given.
// If routes form a cycle, only the cut-through queues are sorted so, since they pass a cell on within its slot.
func (b *builder) order(srcs []sources.Source) {
	into := b.links(srcs)
	sorted, closing, trail := b.sort(into)
	if b.Cyclic = trail != nil; b.Cyclic && b.Time == Fluid {
		b.cycle(closing, trail, "fluid networks must be feed-forward, so remove one of these links")
		return
	}
	if b.Cyclic {
		isGated := func(q int) bool { return b.Queues[q].Timing != queues.CutThrough }
		for q := range into {
			into[q] = slices.DeleteFunc(into[q], func(l link) bool { return isGated(q) || isGated(l.from) })
		}
		if sorted, closing, trail = b.sort(into); trail != nil {
			b.cycle(closing, trail, "a cell could go round it without end in one slot, so make one of these queues gated")
			return
		}
	}
	b.Queues = sorted
	for i := range sorted {
		b.queueAt[sorted[i].Name] = i
	}
}

// links returns those into each queue.
func (b *builder) links(srcs []sources.Source) [][]link {
	into := make([][]link, len(b.Queues))
	for i := range b.Queues {
		q := &b.Queues[i]
		for _, name := range slices.Sorted(maps.Keys(q.Next)) {
			if q.Next[name] > 0 {
				into[b.queueAt[name]] = append(into[b.queueAt[name]], link{i, q.Place() + ".next"})
			}
		}
	}
	for i := range srcs {
		route, key := srcs[i].Route, b.Sources[i].Place()+".route"
		for k := 1; k < len(route); k++ {
			to := b.queueAt[route[k]]
			into[to] = append(into[to], link{b.queueAt[route[k-1]], key})
		}
	}
	return into
}

// sort returns the queues in the order of some links. If those form a cycle, it returns
// instead the link that closes it, and a trail that runs against the flow and holds it.
func (b *builder) sort(into [][]link) (sorted []Queue, closing link, trail []int) {
	open, done := make([]bool, len(into)), make([]bool, len(into))
	var visit func(q int) bool
	visit = func(q int) bool {
		open[q], trail = true, append(trail, q)
		for _, l := range into[q] {
			if open[l.from] {
				closing = l
				return false
			}
			if !done[l.from] && !visit(l.from) {
				return false
			}
		}
		open[q] = false
		done[q] = true
		trail = trail[:len(trail)-1]
		sorted = append(sorted, b.Queues[q])
		return true
	}
	for q := range into {
		if !done[q] && !visit(q) {
			return nil, closing, trail
		}
	}
	return sorted, link{}, nil
}

// cycle refuses the cycle that l closes.
func (b *builder) cycle(l link, trail []int, cure string) {
	names := []string{b.Queues[l.from].Name}
	for _, q := range slices.Backward(trail[slices.Index(trail, l.from):]) {
		names = append(names, b.Queues[q].Name)
	}
	b.faults.Add(l.key, "closes the cycle "+strings.Join(names, " → ")+"; "+cure)
}
