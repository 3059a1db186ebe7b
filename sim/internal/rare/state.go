package rare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/cells"
)

// state is all that the future of a network depends on.
type state struct {
	copies  []int // in each phase
	lines   []line
	now     float64
	lead    int // of the target's queues, the one that holds most
	pools   []*queues.PoolState
	buckets []float64 // the state of each policer
	wire    []flight  // the cells between two queues
	wake    wake      // only if surges are forced
}

// flight is a cell that comes to its next queue at some time.
type flight struct {
	arrival
	due float64
}

// line is the content of one queue: a station, a count of cells that are all alike, or fluid.
type line struct {
	station *queues.Station
	servers *cells.Servers // of packets
	count   int
	unit    float64   // as its queue has it, if that counts bytes; else 0
	clears  float64   // when its work will be done, if that is foretold
	fluid   []float64 // by class
	left    float64   // continuous time: until the cell in service leaves
	order   order     // only at the target's queue
}

// newState returns a state with empty queues and no copies. Its stations draw from the walker's stream.
func (w *walker) newState() *state {
	s := &state{copies: make([]int, len(w.phases)), lines: make([]line, len(w.queues)), lead: w.aimed[0]}
	s.buckets = make([]float64, w.buckets)
	for i := range w.plan.Pools {
		s.pools = append(s.pools, queues.NewPoolState(&w.plan.Pools[i].Pool, w.plan.ClassNames))
	}
	for i := range s.lines {
		q, l := &w.queues[i], &s.lines[i]
		rules := q.rules
		if q.given.Pool != "" {
			rules.Pool = s.pools[q.given.InPool]
		}
		switch {
		case w.time == plan.Fluid:
			l.fluid = make([]float64, w.classes)
		case q.tracksCells:
			l.station = queues.NewStation(rules, &w.random)
		}
		if q.given.BySize {
			l.unit = q.unit
		}
		if q.service != nil {
			l.servers = &cells.Servers{Station: l.station, Service: q.service, Begins: w.begins}
			l.left = math.Inf(1)
		}
	}
	return s
}

func (s *state) set(from *state) {
	copy(s.copies, from.copies)
	s.setQueues(from)
}

func (s *state) setQueues(from *state) {
	s.now, s.wake, s.lead = from.now, from.wake, from.lead
	copy(s.buckets, from.buckets)
	s.wire = append(s.wire[:0], from.wire...)
	for q := range s.lines {
		l, f := &s.lines[q], &from.lines[q]
		l.count = f.count
		l.left = f.left
		l.order = f.order
		l.clears = f.clears
		if l.servers != nil {
			l.servers.CopyFrom(f.servers)
		}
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
	return len(s.wire) == 0
}

// remembersTimes reports whether an empty network may still hold something of its past, other than the memory of its rules.
func (n *network) remembersTimes() bool {
	return n.buckets > 0 || slices.ContainsFunc(n.queues, func(q queue) bool {
		averages := slices.ContainsFunc(q.rules.EarlyDrop, func(d *policies.EarlyDrop) bool { return d != nil && d.Average > 0 })
		return q.tracksCells && (averages || q.given.Shape != nil || q.given.ServesBy(policies.WFQ) && q.given.Law != nil)
	})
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
func (s *state) last() *line { return &s.lines[s.lead] }

// score returns the sum over all copies of a value of their phase.
func (s *state) score(values []float64) float64 {
	sum := 0.0
	for i, n := range s.copies {
		sum += float64(n) * values[i]
	}
	return sum
}

// content returns the cells or fluid of a class, or of plan.All. Bytes count in packets of the mean size.
func (l *line) content(class int) float64 {
	switch {
	case class == plan.All && l.fluid != nil:
		return floats.Sum(l.fluid)
	case l.unit > 0:
		return l.room(class) / l.unit
	case class == plan.All:
		return float64(l.count)
	case l.fluid != nil:
		return l.fluid[class]
	}
	return float64(l.station.Held(class))
}

// room is content in the queue's own unit, for cells.
func (l *line) room(class int) float64 {
	switch {
	case l.unit == 0:
		return l.content(class)
	case class == plan.All:
		return l.station.Content()
	}
	return l.station.ContentOf(class)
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
