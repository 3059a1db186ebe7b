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
		l.total, l.left, l.head = f.total, f.left, 0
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
		if l.head++; l.head > 64+l.total {
			l.cells, l.head = append(l.cells[:0], l.cells[l.head:]...), 0
		}
	}
	l.held[c.class()]--
	l.total--
	return c
}

// drop removes the cell of a rank among the waiting cells of a class, of which
// there are n. The first skip cells of the line are not waiting.
func (l *line) drop(class, rank, n, skip int) {
	at, step := l.head+skip, 1
	if 2*rank >= n {
		at, step, rank = len(l.cells)-1, -1, n-1-rank
	}
	for ; ; at += step {
		if l.cells[at].class() == class {
			if rank--; rank < 0 {
				break
			}
		}
	}
	l.cells = slices.Delete(l.cells, at, at+1)
	l.held[class]--
	l.total--
}
