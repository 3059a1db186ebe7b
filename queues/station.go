package queues

import (
	"fmt"

	"github.com/burstq/burstq/policies"
)

// Rules is all that decides what a [Station] does.
type Rules struct {
	Admission policies.Admission
	BySize    bool              // room and limits count the sizes of cells, and not their number
	Pool      *Pool             // room that it shares with other stations as well; or nil
	Admitter  policies.Admitter // or nil
	Scheduler policies.Scheduler
	Servers   int // 0 means 1
}

// Pool is room that several stations share. They must all count it in the same unit.
type Pool struct {
	Room float64
	used float64
}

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
	// numbers holds the four lists after it end to end, so that one copy clones them.
	numbers, used, backlog, scheduling, admitting []float64
	usedInAll                                     float64
	serving                                       []Cell // by server
	idle                                          []int  // the servers among those that are free
	joined                                        uint64
	now                                           float64 // for the ages of cells
	victims                                       []Cell  // of the latest offer
	sawAges                                       bool
	fault                                         error
}

// NewStation returns an empty station for as many classes as its admission has limits.
func NewStation(rules Rules, random Random) *Station {
	classes := max(len(rules.Admission.Limits), 1)
	scheduling, admitting := 0, 0
	if rule, ok := rules.Scheduler.(policies.Stateful); ok {
		scheduling = max(rule.Memory(classes), 0)
	}
	if rule, ok := rules.Admitter.(policies.Stateful); ok {
		admitting = max(rule.Memory(classes), 0)
	}
	rules.Servers = max(rules.Servers, 1)
	s := &Station{rules: rules, random: random, lines: make([]line, classes), held: make([]int, classes)}
	s.numbers = make([]float64, 2*classes+scheduling+admitting)
	s.used, s.backlog = s.numbers[:classes], s.numbers[classes:2*classes]
	s.scheduling, s.admitting = s.Memory()[:scheduling:scheduling], s.Memory()[scheduling:]
	return s
}

// CopyFrom makes s a clone of a station with the same rules. Their pools, if any, are cloned too.
func (s *Station) CopyFrom(from *Station) {
	for c := range s.lines {
		s.lines[c].copyFrom(&from.lines[c])
		s.held[c] = from.held[c]
	}
	copy(s.numbers, from.numbers)
	s.serving = append(s.serving[:0], from.serving...)
	s.idle = append(s.idle[:0], from.idle...)
	s.total = from.total
	s.usedInAll = from.usedInAll
	s.joined = from.joined
	if s.rules.Pool != nil {
		*s.rules.Pool = *from.rules.Pool
	}
}

// Clear empties the station, and resets the memory of its rules.
func (s *Station) Clear() {
	if s.rules.Pool != nil {
		s.rules.Pool.used -= s.usedInAll
	}
	for c := range s.lines {
		s.lines[c].n, s.held[c] = 0, 0
	}
	clear(s.numbers)
	s.serving, s.idle = s.serving[:0], s.idle[:0]
	s.total, s.usedInAll = 0, 0
}

// Put adds a cell at the tail, whatever the rules say.
func (s *Station) Put(c *Cell) {
	s.lines[c.Class].push(c, s.joined)
	s.joined++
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
	room := float64(sign) * s.room(c)
	s.total += sign
	s.held[c.Class] += sign
	s.used[c.Class] += room
	s.usedInAll += room
	s.backlog[c.Class] += float64(sign) * c.Size
	if s.rules.Pool != nil {
		s.rules.Pool.used += room
	}
	if s.total == 0 && s.rules.BySize { // so that rounding does not pile up
		clear(s.numbers[:2*len(s.lines)])
		s.usedInAll = 0
	}
}

// Begin takes the next cell into service, if one waits and a server is free. There
// it keeps its room and cannot be pushed out, until Finish is given its server.
func (s *Station) Begin(now float64) (server int, began bool) {
	busy := len(s.serving) - len(s.idle)
	if busy == s.total || busy == s.rules.Servers {
		return 0, false
	}
	if last := len(s.idle) - 1; last >= 0 {
		server = s.idle[last]
		s.idle = s.idle[:last]
	} else {
		server = len(s.serving)
		s.serving = append(s.serving, Cell{})
	}
	s.serving[server] = *s.next(now).pop()
	return server, true
}

// Finish ends the service at a server. The cell is valid until the station is next changed.
func (s *Station) Finish(server int) *Cell {
	s.idle = append(s.idle, server)
	s.count(&s.serving[server], -1)
	return &s.serving[server]
}

// Serve is Begin and Finish at one instant, as in a slot. A cell must be waiting.
func (s *Station) Serve(now float64) *Cell {
	c := s.next(now).pop()
	s.count(c, -1)
	return c
}

// next returns the line that the scheduler chooses.
func (s *Station) next(now float64) *line {
	if len(s.lines) == 1 && len(s.scheduling) == 0 {
		return &s.lines[0]
	}
	s.now = now
	class := s.rules.Scheduler.Next(s, s.scheduling)
	if !s.isWaiting(class, 0) {
		s.fault = fmt.Errorf(
			"its scheduler chose class %d, of which no cell waits; choose one for which Waiting is above 0", class,
		)
		class = s.Oldest()
	}
	return &s.lines[class]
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
}

// Memory returns the memory of the scheduler and then of the admitter, which may be changed.
func (s *Station) Memory() []float64 { return s.numbers[2*len(s.lines):] }

// SawAges reports whether a rule has ever asked for the age of a cell.
func (s *Station) SawAges() bool { return s.sawAges }

// Err says how a rule broke its contract, if one ever has. The station then went on as best it could.
func (s *Station) Err() error { return s.fault }
