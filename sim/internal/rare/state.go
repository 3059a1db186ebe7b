package rare

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
)

// state is all that the future of a network depends on.
type state struct {
	copies []int // in each phase
	lines  []line
	now    float64
	wake   wake // only if surges are forced
}

// line is the content of one queue: a station, a count of cells that are all alike, or fluid.
type line struct {
	station *queues.Station
	count   int
	fluid   []float64 // by class
	left    float64   // continuous time: until the cell in service leaves
	order   order     // only at the target's queue
}

// newState returns a state with empty queues and no copies. Its stations draw from the walker's stream.
func (w *walker) newState() *state {
	s := &state{copies: make([]int, len(w.phases)), lines: make([]line, len(w.queues))}
	for i := range s.lines {
		switch q := &w.queues[i]; {
		case w.time == plan.Fluid:
			s.lines[i].fluid = make([]float64, w.classes)
		case q.tracksCells:
			s.lines[i].station = queues.NewStation(q.rules, &w.random)
		}
	}
	return s
}

func (s *state) set(from *state) {
	copy(s.copies, from.copies)
	s.setQueues(from)
}

func (s *state) setQueues(from *state) {
	s.now, s.wake = from.now, from.wake
	for q := range s.lines {
		l, f := &s.lines[q], &from.lines[q]
		l.count = f.count
		l.left = f.left
		l.order = f.order
		if l.station != nil {
			l.station.CopyFrom(f.station)
		} else {
			copy(l.fluid, f.fluid)
		}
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

// isEmptyLike reports whether s has the same future as an empty state.
func (s *state) isEmptyLike(empty *state) bool {
	if !slices.Equal(s.copies, empty.copies) || !s.empty() {
		return false
	}
	for q := range s.lines {
		if station := s.lines[q].station; station != nil &&
			!slices.Equal(station.Memory(), empty.lines[q].station.Memory()) {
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
	switch {
	case class == plan.All && l.fluid != nil:
		return floats.Sum(l.fluid)
	case class == plan.All:
		return float64(l.count)
	case l.fluid != nil:
		return l.fluid[class]
	}
	return float64(l.station.Held(class))
}

// above returns the content of a class and all higher ones.
func (l *line) above(class int) (sum float64) {
	for c := range class + 1 {
		sum += l.content(c)
	}
	return sum
}

// order follows where the target's own cells stand in their queue, without a look at the
// line. Each cell is tagged with its number in order of arrival, and the tags are summed.
// The sums may wrap round, since only differences from the latest tag are used.
type order struct {
	latest           int32
	own              int32 // cells of the queue's own classes
	ownTags, allTags int32
}

// count adds a cell to the sums, or with a sign of -1 takes it off.
func (o *order) count(q *queue, c *queues.Cell, sign int32) {
	own := sign * int32(q.own>>c.Class&1)
	o.own += own
	o.ownTags += own * c.Tag
	o.allTags += sign * c.Tag
}

// lean tells how far the queue's own cells lean to the tail of a FIFO line, where they will
// stay longest. It is 0 for an even mix, and at most an eighth of the line's length either way.
func (l *line) lean() float64 {
	o := &l.order
	// An age is the number of cells that have joined since. The mean age of all stands for half the line.
	allAges := int32(l.count)*o.latest - o.allTags
	if allAges <= 0 {
		return 0
	}
	ownAges := o.own*o.latest - o.ownTags
	return (float64(o.own) - float64(ownAges)*float64(l.count)/float64(allAges)) / 2
}
