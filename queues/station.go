package queues

import (
	"slices"

	"github.com/burstq/burstq/policies"
)

// Random is the source of a station's choices. A simulator draws them, and a solver tries each in turn.
type Random interface {
	Below(n int) int // uniform in [0, n)
	Happens(probability float64) bool
}

// Station is a buffer with its servers: the one state machine that every general engine
// drives. It knows what happens to a cell, and leaves to its driver when things happen.
//
// It keeps a line for each class, so serving and pushing out at either end cost the same at any capacity.
type Station struct {
	rules  Rules
	random Random
	lines  []line
	held   []int // by class, those in service included
	total  int
	size   float64 // of all that it holds
	// numbers holds the five lists after it end to end, so that one copy clones them.
	numbers               []float64
	used, backlog         []float64 // by class: the room taken, and the sum of the sizes
	scheduling, admitting []float64 // the memory of the rules
	averages              []float64 // by class: RED's moving average of the content
	usedInAll             float64

	serving []Cell // by server
	idle    []int  // the servers among those that are free
	joined  uint64
	fifo    bool         // the scheduler is policies.FIFO
	round   *roundRobin  // nil but under DRR
	virtual *virtualTime // nil but under WFQ
	times   times
	member  int // its number in its pool

	now     float64 // for the ages of cells
	saved   []float64
	victims []Cell // of the latest offer
	sawAges bool
	fault   error
}

// times holds the instants that a station remembers.
type times struct {
	emptied    float64 // since when RED's average has not seen that it is empty
	bucketFull float64 // the state of the shaper's bucket
	ready      float64 // when that will cover the packet that it last held back, or 0 if it held none
}

// NewStation returns an empty station for as many classes as its admission has limits.
// It becomes the next member of its pool, if it has one.
func NewStation(rules Rules, random Random) *Station {
	classes := max(len(rules.Admission.Limits), 1)
	rules.Servers = max(rules.Servers, 1)
	if rules.Shares == nil {
		rules.Shares = slices.Repeat([]float64{1}, classes)
	}
	s := &Station{rules: rules, random: random, lines: make([]line, classes), held: make([]int, classes)}
	service, builtIn := rules.Scheduler.(policies.Service)
	s.fifo = builtIn && service == policies.FIFO
	scheduling := memoryOf(rules.Scheduler, classes)
	if service == policies.DRR && classes > 1 {
		scheduling = roundRobinMemory(classes)
	}
	sizes := []int{classes, classes, len(rules.EarlyDrop), scheduling, memoryOf(rules.Admitter, classes)}
	s.numbers = make([]float64, 2*classes+sizes[2]+sizes[3]+sizes[4])
	rest := s.numbers
	for i, list := range []*[]float64{&s.used, &s.backlog, &s.averages, &s.scheduling, &s.admitting} {
		*list, rest = rest[:sizes[i]:sizes[i]], rest[sizes[i]:]
	}
	switch {
	case classes == 1:
	case service == policies.DRR:
		s.round = newRoundRobin(rules.Shares, s.scheduling)
	case service == policies.WFQ:
		s.virtual = newVirtualTime(&s.rules, classes)
	}
	if rules.Pool != nil {
		s.member = rules.Pool.add(s)
	}
	return s
}

// memoryOf returns the numbers that a rule keeps.
func memoryOf[Rule any](rule Rule, classes int) int {
	if stateful, ok := any(rule).(policies.Stateful); ok {
		return max(stateful.Memory(classes), 0)
	}
	return 0
}

// CopyFrom makes s a clone of a station with the same rules. Its pool, if it has one, follows.
func (s *Station) CopyFrom(from *Station) {
	for c := range s.lines {
		s.lines[c].copyFrom(&from.lines[c])
		s.held[c] = from.held[c]
	}
	copy(s.numbers, from.numbers)
	s.serving = append(s.serving[:0], from.serving...)
	s.idle = append(s.idle[:0], from.idle...)
	s.total = from.total
	s.size = from.size
	s.usedInAll = from.usedInAll
	s.joined = from.joined
	s.times = from.times
	if s.virtual != nil {
		s.virtual.CopyFrom(&from.virtual.Clock)
	}
	s.tellPool()
}

// Clear empties the station, and resets the memory of its rules.
func (s *Station) Clear() {
	for c := range s.lines {
		s.lines[c].n, s.held[c] = 0, 0
	}
	clear(s.numbers)
	s.serving, s.idle = s.serving[:0], s.idle[:0]
	s.total = 0
	s.size = 0
	s.usedInAll = 0
	s.times = times{}
	if s.virtual != nil {
		s.virtual.Restart(0)
	}
	s.tellPool()
}

// Put adds a cell at the tail, whatever the rules say.
func (s *Station) Put(c *Cell) {
	l := &s.lines[c.Class]
	e := l.push(c, s.joined)
	s.joined++
	if s.round != nil && l.n == 1 {
		s.round.join(int(c.Class))
	}
	if s.virtual != nil {
		e.due = s.virtual.admit(c, s.total == 0)
	}
	s.count(c, 1)
}

// room returns the room that a cell takes.
func (s *Station) room(c *Cell) float64 {
	if s.rules.BySize {
		return c.Size
	}
	return 1
}

// count adds a cell to the sums, or with a sign of -1 takes it off.
func (s *Station) count(c *Cell, sign int) {
	room, size := float64(sign)*s.room(c), float64(sign)*c.Size
	s.total += sign
	s.held[c.Class] += sign
	s.used[c.Class] += room
	s.usedInAll += room
	s.backlog[c.Class] += size
	s.size += size
	if s.held[c.Class] == 0 { // so that rounding does not pile up
		s.used[c.Class], s.backlog[c.Class] = 0, 0
	}
	if s.total == 0 {
		s.usedInAll, s.size = 0, 0
	}
	s.tellPool()
}

// tellPool follows every change of the content, or of what waits.
func (s *Station) tellPool() {
	if s.rules.Pool != nil {
		s.rules.Pool.update(s)
	}
}

// Shift takes a time off the stamps of all cells, for a clock that is set back.
func (s *Station) Shift(by float64) {
	shift := func(c *Cell) {
		c.Born -= by
		c.Arrived -= by
	}
	for server := range s.serving {
		shift(&s.serving[server])
	}
	for c := range s.lines {
		for rank := range s.lines[c].n {
			shift(&s.lines[c].at(rank).cell)
		}
	}
	s.times.emptied -= by
	s.times.bucketFull -= by
	if s.virtual != nil {
		s.virtual.Shift(by)
	}
}

// Memory returns the memory of the scheduler and then of the admitter, which may be changed. DRR keeps
// all its state there. WFQ, a shaper and RED's average remember times, and keep nothing there.
func (s *Station) Memory() []float64 { return s.numbers[2*len(s.lines)+len(s.averages):] }

// SawAges reports whether a rule has ever asked for the age of a cell.
func (s *Station) SawAges() bool { return s.sawAges }

// Err says how a rule broke its contract, if one ever has. The station then went on as best it could.
func (s *Station) Err() error { return s.fault }
