package queues

import (
	"fmt"
	"slices"

	"github.com/burstq/burstq/internal/bucket"
)

// Begin takes the next cell into service, if one waits, a server is free and the shaper allows
// it. There it keeps its room and cannot be pushed out, until Finish is given its server.
func (s *Station) Begin(now float64) (server int, began bool) {
	busy := len(s.serving) - len(s.idle)
	s.times.ready = 0
	if busy == s.total || busy == s.rules.Servers {
		return 0, false
	}
	var class int
	if s.rules.Shape == nil {
		class = s.next(now)
	} else if class, began = s.nextShaped(now); !began {
		return 0, false
	}
	if last := len(s.idle) - 1; last >= 0 {
		server = s.idle[last]
		s.idle = s.idle[:last]
	} else {
		server = len(s.serving)
		s.serving = append(s.serving, Cell{})
	}
	s.serving[server] = *s.take(class)
	s.tellPool()
	return server, true
}

// Finish ends the service at a server. The cell is valid until the station is next changed.
func (s *Station) Finish(server int, now float64) *Cell {
	s.idle = append(s.idle, server)
	s.count(&s.serving[server], -1)
	s.times.emptied = now
	return &s.serving[server]
}

// Serve is Begin and Finish at one instant, as in a slot. A cell must be waiting.
func (s *Station) Serve(now float64) *Cell {
	c := s.take(s.next(now))
	s.count(c, -1)
	s.times.emptied = now
	return c
}

// next returns the class that the scheduler chooses.
func (s *Station) next(now float64) int {
	switch {
	case len(s.lines) == 1 && len(s.scheduling) == 0:
		return 0
	case s.fifo:
		return s.Oldest()
	case s.round != nil:
		return s.round.next(s.lines)
	case s.virtual != nil:
		return earliestDue(s.lines)
	}
	s.now = now
	class := s.rules.Scheduler.Next(s, s.scheduling)
	if !s.isWaiting(class, 0) {
		s.fault = fmt.Errorf(
			"its scheduler chose class %d, of which no cell waits; choose one for which Waiting is above 0", class,
		)
		class = s.Oldest()
	}
	return class
}

// take takes the first cell of a class out of its line.
func (s *Station) take(class int) *Cell {
	c := s.lines[class].pop()
	if s.round != nil {
		s.round.spend(class, c.Size, s.lines[class].n == 0)
	}
	return c
}

// nextShaped is next, if the bucket covers that cell, and then takes its tokens. Otherwise the
// cell goes on waiting, and the scheduler will choose afresh.
func (s *Station) nextShaped(now float64) (class int, covered bool) {
	s.saved = append(s.saved[:0], s.scheduling...)
	class = s.next(now)
	cost, covered := s.tokens(class, now)
	if !covered {
		copy(s.scheduling, s.saved)
	} else if cost > 0 {
		s.times.bucketFull = s.bucket().Take(s.times.bucketFull, cost, now)
	}
	return class, covered
}

func (s *Station) bucket() *bucket.Bucket {
	return &bucket.Bucket{Rate: s.rules.Shape.Rate, Burst: s.rules.Shape.Burst}
}

// tokens returns those that the first cell of a class needs, and whether they are there. If not, it notes when they will be.
func (s *Station) tokens(class int, now float64) (cost float64, covered bool) {
	c := s.First(class)
	if s.rules.Shape == nil || c.Left > 0 { // one that resumes has paid
		return 0, true
	}
	cost = c.Size
	if s.rules.Shape.PerPacket {
		cost = 1
	}
	covered = s.bucket().Covers(s.times.bucketFull, cost, now)
	if !covered {
		s.times.ready = s.bucket().ReadyAt(s.times.bucketFull, cost)
	}
	return cost, covered
}

// HeldBack reports whether the shaper was what stopped the latest Begin, or an Interrupt after it, and until when.
func (s *Station) HeldBack() (until float64, held bool) { return s.times.ready, s.times.ready != 0 }

// Interrupt frees a server, if the rules are preemptive, all servers are busy, and one of them has a lower class
// than a waiting cell. It takes the latest of the lowest class, and returns it at the head of its line; or nil.
func (s *Station) Interrupt(now float64) (c *Cell, server int) {
	if !s.rules.Preemptive || s.Busy() < s.rules.Servers {
		return nil, 0
	}
	highest := slices.IndexFunc(s.lines, func(l line) bool { return l.n > 0 })
	lowest := len(s.lines) - 1
	for s.held[lowest] == s.lines[lowest].n {
		lowest--
	}
	if highest < 0 || highest >= lowest {
		return nil, 0
	}
	if _, covered := s.tokens(highest, now); !covered {
		return nil, 0
	}
	server = -1
	for i := range s.serving {
		if c := &s.serving[i]; int(c.Class) == lowest && (server < 0 || c.Arrived >= s.serving[server].Arrived) {
			server = i
		}
	}
	s.idle = append(s.idle, server)
	return s.lines[lowest].pushFront(&s.serving[server]), server
}
