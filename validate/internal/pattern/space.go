package pattern

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/validate/internal/marked"
)

// space is the patterns that a buffer can hold, and the events between them.
//
// A pattern lists the classes of the cells in the order that they will be
// served. Under priority service it is sorted, so it stands for a count per class.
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
	// gone is, for each pattern, the class of the cell that is lost or served, or -1.
	gone []int8
}

type move struct {
	from, to int32
	chance   float64
}

// span holds the places, equally likely, of the cell that a move takes out of
// the pattern. They count from the head of the buffer under FIFO service, and
// from the head of the cell's class under priority. It is empty if none is taken.
type span struct{ from, to uint16 }

// apply adds weight × the image of the measure src to dst.
func (e *event) apply(dst, src []float64, weight float64) {
	// Each arrival leaves the short patterns empty.
	first := slices.IndexFunc(src, func(v float64) bool { return v != 0 })
	if first < 0 {
		return
	}
	skip, _ := slices.BinarySearchFunc(e.moves, first, func(m move, s int) int { return cmp.Compare(int(m.from), s) })
	for _, m := range e.moves[skip:] {
		dst[m.to] += weight * m.chance * src[m.from]
	}
}

// explorer finds the patterns that can be reached from the start.
type explorer struct {
	space
	queue marked.Queue
	index map[string]int32
	next  []byte
}

func explore(ctx context.Context, q marked.Queue, present []bool) (*space, error) {
	classes := len(present)
	x := explorer{space: space{classes: classes, events: make([]event, classes+1)}, queue: q, index: map[string]int32{}}
	x.number(bytes.Repeat([]byte{byte(classes - 1)}, q.Start))
	held := make([]int, classes)
	for s := 0; s < len(x.patterns); s++ { //nolint:intrange // the list grows as it is read
		if s%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		countCells(held, x.patterns[s])
		for class := range classes {
			if !present[class] {
				continue
			}
			if err := x.offer(s, class, held); err != nil {
				return nil, err
			}
		}
		x.serve(s)
	}
	x.sort()
	return &x.space, nil
}

func countCells(held []int, pattern string) {
	clear(held)
	for at := range len(pattern) {
		held[pattern[at]]++
	}
}

func (x *explorer) number(pattern []byte) int32 {
	s, ok := x.index[string(pattern)]
	if !ok {
		s = int32(len(x.patterns))
		x.patterns = append(x.patterns, string(pattern))
		x.index[x.patterns[s]] = s
	}
	return s
}

func (e *event) add(from int, to int32, chance float64, taken span) {
	e.moves, e.spans = append(e.moves, move{int32(from), to, chance}), append(e.spans, taken)
}

func (x *explorer) serve(s int) {
	e, pattern := &x.events[x.classes], x.patterns[s]
	if pattern == "" {
		e.gone = append(e.gone, -1)
		e.add(s, int32(s), 1, span{})
		return
	}
	e.gone = append(e.gone, int8(pattern[0]))
	e.add(s, x.number(append(x.next[:0], pattern[1:]...)), 1, span{0, 1})
}

func (x *explorer) offer(s, class int, held []int) error {
	e, pattern := &x.events[class], x.patterns[s]
	victim, ok := x.queue.Rule.Offer(class, held, len(pattern), -1)
	if !ok {
		e.gone = append(e.gone, int8(class))
		e.add(s, int32(s), 1, span{})
		return nil
	}
	e.gone = append(e.gone, int8(victim))
	if victim < 0 {
		e.add(s, x.join(pattern, "", class), 1, span{})
		return nil
	}
	first, count := x.queue.Rule.PushOut.Victims(held[victim])
	if first < 0 || count < 1 || first+count > held[victim] {
		return fmt.Errorf("the push-out rule names %d victims from rank %d among %d cells", count, first, held[victim])
	}
	// Any victim in a run of neighbours leaves the same pattern, so a run is one move.
	for at, rank := 0, 0; rank < first+count; {
		run := 0
		for at+run < len(pattern) && int(pattern[at+run]) == victim {
			run++
		}
		if from, to := max(rank, first), min(rank+run, first+count); from < to {
			ahead := at - rank
			if x.queue.Service == policies.Priority {
				ahead = 0
			}
			e.add(s, x.join(pattern[:at], pattern[at+1:], class), float64(to-from)/float64(count), span{uint16(ahead + from), uint16(ahead + to)})
		}
		at, rank = at+max(run, 1), rank+run
	}
	return nil
}

// join returns the pattern front + back after a cell of the class has joined it.
func (x *explorer) join(front, back string, class int) int32 {
	x.next = append(append(x.next[:0], front...), back...)
	at := len(x.next)
	if x.queue.Service == policies.Priority {
		at, _ = slices.BinarySearch(x.next, byte(class+1))
	}
	x.next = slices.Insert(x.next, at, byte(class))
	return x.number(x.next)
}

// sort renumbers the patterns, so that an event reads and writes memory nearly in order.
func (s *space) sort() {
	order, rank := make([]int32, len(s.patterns)), make([]int32, len(s.patterns))
	for n := range order {
		order[n] = int32(n)
	}
	slices.SortFunc(order, func(a, b int32) int {
		if c := cmp.Compare(len(s.patterns[a]), len(s.patterns[b])); c != 0 {
			return c
		}
		return cmp.Compare(s.patterns[a], s.patterns[b])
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
		e := event{moves: make([]move, 0, len(old.moves)), spans: make([]span, 0, len(old.moves)), gone: make([]int8, len(order))}
		for to, from := range order {
			e.gone[to] = old.gone[from]
			for k := first[from]; k < first[from+1]; k++ {
				e.add(to, rank[old.moves[k].to], old.moves[k].chance, old.spans[k])
			}
		}
		s.events[n] = e
	}
}
