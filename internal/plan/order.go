package plan

import (
	"maps"
	"slices"
	"strings"

	"github.com/burstq/burstq/sources"
)

// link is a way from one queue to another, with the key that made it.
type link struct {
	from int
	key  string
}

// order sorts the queues so that each follows those that feed it, and otherwise
// keeps the order given. It refuses a cycle.
func (b *builder) order(srcs []sources.Source) {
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
	var sorted []Queue
	var trail []int
	open, done := make([]bool, len(into)), make([]bool, len(into))
	var visit func(q int) bool
	visit = func(q int) bool {
		open[q], trail = true, append(trail, q)
		for _, l := range into[q] {
			if open[l.from] {
				b.cycle(l, trail)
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
			return
		}
	}
	b.Queues = sorted
	for i := range sorted {
		b.queueAt[sorted[i].Name] = i
	}
}

// cycle names the cycle that l closes. trail runs against the flow.
func (b *builder) cycle(l link, trail []int) {
	names := []string{b.Queues[l.from].Name}
	for _, q := range slices.Backward(trail[slices.Index(trail, l.from):]) {
		names = append(names, b.Queues[q].Name)
	}
	b.faults.Add(
		l.key,
		"closes the cycle "+strings.Join(names, " → ")+"; networks must be feed-forward, so remove one of these links",
	)
}
