package pattern

import (
	"cmp"
	"slices"
	"strings"
)

// space is the patterns that a buffer can hold, and the events between them.
//
// A pattern lists the classes of the cells in their order of arrival. Under priority service
// it is sorted, so it stands for a count per class. It occurs once for each memory of the rules.
type space struct {
	classes  int
	patterns []string // by length, and then in alphabetical order
	start    int
	// events holds the offer of a cell of each class, and then the service of one cell.
	events []event
}

// longest returns the most cells that the buffer can hold.
func (s *space) longest() int { return len(s.patterns[len(s.patterns)-1]) }

// event is a random map of the patterns.
type event struct {
	moves []move // in order of from
	spans []span // for each move
	exits []exit
}

// exit is the mean number of cells of a class that an event loses or serves in a pattern.
type exit struct {
	from   int32
	class  int8
	pushed bool // they had waited, and are lost
	cells  float64
}

type move struct {
	from, to    int32
	probability float64
}

// span holds the places, equally likely, of the cell that a move takes out of
// the pattern. They count from the head of the buffer under FIFO service, and
// from the head of the cell's class under priority. It is empty if none is taken.
type span struct {
	from, to uint16
	class    int8
}

// apply adds weight × the image of the measure src to dst.
func (e *event) apply(dst, src []float64, weight float64) {
	// Each arrival leaves the short patterns empty.
	first := slices.IndexFunc(src, func(v float64) bool { return v != 0 })
	if first < 0 {
		return
	}
	skip, _ := slices.BinarySearchFunc(e.moves, first, func(m move, s int) int { return cmp.Compare(int(m.from), s) })
	for _, m := range e.moves[skip:] {
		dst[m.to] += weight * m.probability * src[m.from]
	}
}

func countCells(held []int, pattern string) {
	clear(held)
	for at := range len(pattern) {
		held[pattern[at]]++
	}
}

func (e *event) add(from int, to int32, probability float64, taken span) {
	e.moves, e.spans = append(e.moves, move{int32(from), to, probability}), append(e.spans, taken)
}

// sort renumbers the patterns, so that an event reads and writes memory nearly in order.
func (s *space) sort() {
	order, rank := make([]int32, len(s.patterns)), make([]int32, len(s.patterns))
	for n := range order {
		order[n] = int32(n)
	}
	slices.SortStableFunc(order, func(a, b int32) int {
		x, y := s.patterns[a], s.patterns[b]
		return cmp.Or(len(x)-len(y), strings.Compare(x, y))
	})
	patterns := make([]string, len(order))
	for to, from := range order {
		patterns[to], rank[from] = s.patterns[from], int32(to)
	}
	s.patterns, s.start = patterns, int(rank[0])
	for n, old := range s.events {
		if old.moves == nil {
			continue
		}
		first := make([]int, len(order)+1)
		for k, m := range old.moves {
			first[m.from+1] = k + 1
		}
		e := event{moves: make([]move, 0, len(old.moves)), spans: make([]span, 0, len(old.moves)), exits: old.exits}
		for k := range e.exits {
			e.exits[k].from = rank[e.exits[k].from]
		}
		slices.SortStableFunc(e.exits, func(a, b exit) int { return cmp.Compare(a.from, b.from) })
		for to, from := range order {
			for k := first[from]; k < first[from+1]; k++ {
				e.add(to, rank[old.moves[k].to], old.moves[k].probability, old.spans[k])
			}
		}
		s.events[n] = e
	}
}
