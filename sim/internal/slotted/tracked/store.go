package tracked

import (
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// store is the memory of a line: parallel lists, with an entry for each place.
type store struct {
	turn    []int32 // the first that the cell may have
	wait    []int32 // the turns that it waits beyond that
	flow    []uint8
	class   []uint8  // kept where it is needed after a cell has left
	origins []origin // if the layout follows cells; unused at a queue with one feed
}

// slack is how far the writers of a line may overrun its tail.
const slack = max(traffic.MarkSlack, kernel.Stride)

func (l *Layout) keepsClasses() bool { return l.contents || l.plan.Measure.LossBurst }

// reserve makes room for so many places, and keeps the first used.
func (g *Group) reserve(s *store, places, used int) {
	if places+slack <= len(s.flow) {
		return
	}
	n := places + places/4 + slack
	g.places += n - len(s.flow)
	larger := store{turn: make([]int32, n), wait: make([]int32, n), flow: make([]uint8, n)}
	if g.keepsClasses() {
		larger.class = make([]uint8, n)
	}
	if g.follows {
		larger.origins = make([]origin, n)
	}
	larger.copy(0, s, 0, used)
	*s = larger
}

// copy puts the cells between two places of another store, or of this one, at a place.
func (s *store) copy(to int, other *store, from, until int) {
	if from == until {
		return
	}
	copy(s.turn[to:], other.turn[from:until])
	copy(s.wait[to:], other.wait[from:until])
	copy(s.flow[to:], other.flow[from:until])
	if s.class != nil {
		copy(s.class[to:], other.class[from:until])
	}
	if s.origins != nil {
		copy(s.origins[to:], other.origins[from:until])
	}
}

// extend makes room for n more cells, and returns the place of the first.
func (g *Group) extend(l *line, n int) int {
	from := l.tail
	l.tail += n
	g.reserve(&l.store, l.tail, from)
	return from
}

// swapStores moves a line to the group's spare store, and makes its own the
// spare. A short line does so before and after each block. All such lines then
// work in the same memory, which stays in the cache, and keep little of their own.
func (g *Group) swapStores(l *line) {
	g.reserve(&g.spare, l.tail, 0)
	g.spare.copy(0, &l.store, 0, l.tail)
	l.store, g.spare = g.spare, l.store
}
