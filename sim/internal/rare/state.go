package rare

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
)

// state is all that the future of a network depends on.
type state struct {
	copies []int // in each phase
	lines  []line
}

// line is the content of one queue.
type line struct {
	total int
	held  []int     // cells, by class
	cells []cell    // from head on, in order of arrival; only if the queue is listed
	head  int       // in continuous time, the cell here is in service
	left  float64   // continuous time: until that cell leaves
	fluid []float64 // by class
	// own counts the cells of the queue's own classes, and moment sums their places from the head.
	own, moment int
}

// cell is a hop and a class in one number.
type cell uint32

const classBits = 4 // enough for limits.Classes

func newCell(hop, class int) cell { return cell(hop<<classBits | class) }
func (c cell) class() int         { return int(c & (1<<classBits - 1)) }
func (c cell) hop() int           { return int(c >> classBits) }

// newState returns a state with empty queues and no copies.
func (n *network) newState() *state {
	s := &state{copies: make([]int, len(n.phases)), lines: make([]line, len(n.queues))}
	for q := range s.lines {
		if n.time == plan.Fluid {
			s.lines[q].fluid = make([]float64, n.classes)
		} else {
			s.lines[q].held = make([]int, n.classes)
		}
	}
	return s
}

func (s *state) set(from *state) {
	copy(s.copies, from.copies)
	for q := range s.lines {
		l, f := &s.lines[q], &from.lines[q]
		l.total, l.left, l.head, l.own, l.moment = f.total, f.left, 0, f.own, f.moment
		l.cells = append(l.cells[:0], f.cells[f.head:]...)
		copy(l.held, f.held)
		copy(l.fluid, f.fluid)
	}
}

// empty reports whether all queues are empty.
func (s *state) empty() bool {
	for q := range s.lines {
		if s.lines[q].content(plan.All) > 0 {
			return false
		}
	}
	return true
}

// last returns the line of the target's queue.
func (s *state) last() *line { return &s.lines[len(s.lines)-1] }

// score returns the sum over all copies of a value of their phase.
func (s *state) score(values []float64) float64 {
	sum := 0.0
	for i, n := range s.copies {
		sum += float64(n) * values[i]
	}
	return sum
}

// content returns the cells or fluid of a class, or of plan.All.
func (l *line) content(class int) float64 {
	if class == plan.All {
		return l.above(math.MaxInt)
	}
	if l.fluid != nil {
		return l.fluid[class]
	}
	return float64(l.held[class])
}

// above returns the content of a class and all higher ones.
func (l *line) above(class int) float64 {
	sum := float64(l.total)
	for c := len(l.held) - 1; c > class; c-- {
		sum -= float64(l.held[c])
	}
	for c, v := range l.fluid {
		if c <= class {
			sum += v
		}
	}
	return sum
}

// advance brings the cell that is next to be served to the head.
func (l *line) advance(q *queue) {
	if !q.priority || !q.listed {
		return
	}
	class, cells := 0, l.cells[l.head:]
	for l.held[class] == 0 {
		class++
	}
	at := slices.IndexFunc(cells, func(c cell) bool { return c.class() == class })
	next := cells[at]
	copy(cells[1:], cells[:at])
	cells[0] = next
}

// take removes the cell at the head.
func (l *line) take(q *queue) cell {
	c := newCell(q.hop, 0)
	if q.listed {
		c = l.cells[l.head]
		l.own -= q.owns(c)
		l.moment -= l.own
		if l.head++; l.head > 64+l.total {
			l.cells, l.head = append(l.cells[:0], l.cells[l.head:]...), 0
		}
	}
	l.held[c.class()]--
	l.total--
	return c
}

// put adds a cell at the tail.
func (l *line) put(q *queue, c cell) {
	if q.listed {
		l.cells = append(l.cells, c)
		l.own, l.moment = l.own+q.owns(c), l.moment+q.owns(c)*l.total
	}
	l.held[c.class()]++
	l.total++
}

// drop removes the cell of a rank among the waiting cells of a class, of which
// there are n. The first skip cells of the line are not waiting.
func (l *line) drop(q *queue, class, rank, n, skip int) {
	at, step, passed := l.head, 1, 0
	if 2*rank >= n {
		at, step, rank = len(l.cells)-1, -1, n-1-rank
	} else if skip > 0 {
		at, passed = at+1, q.owns(l.cells[at])
	}
	for ; ; at += step {
		c := l.cells[at]
		if c.class() == class {
			rank--
		}
		if rank < 0 {
			break
		}
		passed += q.owns(c)
	}
	own, behind := q.owns(l.cells[at]), passed
	if l.own -= own; step > 0 {
		behind = l.own - passed
	}
	l.moment -= behind + own*(at-l.head)
	l.cells = l.cells[:at+copy(l.cells[at:], l.cells[at+1:])]
	l.held[class]--
	l.total--
}

// lean tells how far the queue's own cells lean to the tail of a FIFO line, where they will
// stay longest. It is 0 for an even mix, and at most an eighth of the line's length either way.
func (l *line) lean() float64 {
	return float64(2*l.moment-l.own*(l.total-1)) / float64(2*max(l.total, 1))
}
