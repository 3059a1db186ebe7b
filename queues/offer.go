package queues

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/policies"
)

// Offer offers a cell at the time that it Arrived. It returns the cells of this station that were
// pushed out, which are valid until the next offer, and whether the newcomer joined.
// Its pool may push out those of other stations: see [PoolState.Victims].
func (s *Station) Offer(c *Cell) (victims []Cell, joined bool) {
	s.victims = s.victims[:0]
	s.now = c.Arrived
	pool := s.rules.Pool
	if pool != nil {
		pool.victims = pool.victims[:0]
	}
	if s.rules.EarlyDrop != nil && s.dropsEarly(int(c.Class)) || s.rules.Admitter != nil && !s.consult(c) {
		return nil, false
	}
	lack, allowed := s.rules.Admission.Shortfall(int(c.Class), s.room(c), s.used, s.usedInAll)
	joined = allowed && (lack <= 0 || s.pushOut(int(c.Class), lack)) && (pool == nil || pool.admit(s, c))
	if joined {
		s.Put(c)
	}
	return s.victims, joined
}

// dropsEarly moves RED's averages, which see every arrival, and draws whether a newcomer is dropped.
func (s *Station) dropsEarly(class int) bool {
	// While the buffer is empty, an average decays as if a packet had come in each service time.
	idle := 0.0
	if s.total == 0 && s.rules.MeanService > 0 {
		idle = max(s.now-s.times.emptied, 0) / s.rules.MeanService
		s.times.emptied = s.now
	}
	for c, rule := range s.rules.EarlyDrop {
		if rule == nil || rule.Average == 0 {
			continue
		}
		if idle > 0 {
			s.averages[c] *= math.Pow(1-rule.Average, idle)
		}
		s.averages[c] = float64((1-rule.Average)*s.averages[c]) + float64(rule.Average*s.usedInAll)
	}
	rule, content := s.rules.EarlyDrop[class], s.usedInAll
	if rule == nil {
		return false
	}
	if rule.Average > 0 {
		content = s.averages[class]
	}
	return s.happens(rule.At(content))
}

// happens draws an event, unless it is certain either way.
func (s *Station) happens(probability float64) bool {
	return probability >= 1 || probability > 0 && s.random.Happens(probability)
}

// consult carries out the admitter's decision, and reports whether the newcomer goes on to the other rules.
func (s *Station) consult(c *Cell) bool {
	decision := s.rules.Admitter.Admit(s, s.admitting, int(c.Class), c.Size)
	if !(decision.Drop >= 0 && decision.Drop <= 1) {
		s.fault = fmt.Errorf("its admitter gave a Drop of %v; give a probability from 0 to 1", decision.Drop)
	}
	if s.happens(decision.Drop) {
		return false
	}
	// From the highest rank down, so that no removal moves a victim that is yet to go.
	victims := slices.Clone(decision.Victims)
	slices.SortFunc(victims, func(a, b policies.Victim) int { return cmp.Or(b.Rank-a.Rank, b.Class-a.Class) })
	for _, v := range slices.Compact(victims) {
		s.evict(v.Class, v.Rank)
	}
	return true
}

// pushOut frees room for a class from those below it, the lowest first. If all
// that they can give up would not be enough, it pushes nothing out and returns false.
func (s *Station) pushOut(class int, lack float64) bool {
	rule := &s.rules.Admission
	if rule.PushOut == nil {
		return false
	}
	spare := 0.0
	for c := len(s.lines) - 1; c > class; c-- {
		spare += s.spare(c)
	}
	if spare < lack {
		return false
	}
	for c := len(s.lines) - 1; c > class && lack > 0; c-- {
		for spare := s.spare(c); spare > 0 && lack > 0; {
			rank, count := rule.PushOut.Victims(s.lines[c].n)
			if count > 1 {
				rank += s.random.Below(count)
			}
			if !s.evict(c, rank) {
				return false
			}
			left := s.spare(c)
			lack -= spare - left
			spare = left
		}
	}
	return true
}

// spare returns the room that a class can give up: that of its waiting cells, beyond its reservation.
func (s *Station) spare(class int) float64 {
	waiting := float64(s.lines[class].n)
	if s.rules.BySize && waiting > 0 {
		waiting = s.used[class] - s.sizeInService(class)
	}
	return max(min(waiting, s.used[class]-float64(s.rules.Admission.Reserved(class))), 0)
}

// evict pushes out a waiting cell, and reports whether there is such a one.
func (s *Station) evict(class, rank int) bool {
	if !s.isWaiting(class, rank) {
		s.fault = fmt.Errorf(
			"a rule named rank %d of class %d as a victim, where no cell waits; keep to the ranks below Waiting", rank,
			class,
		)
		return false
	}
	s.victims = append(s.victims, s.remove(class, rank, s.now))
	return true
}

// remove takes a waiting cell out of the station.
func (s *Station) remove(class, rank int, now float64) Cell {
	l := &s.lines[class]
	if s.virtual != nil {
		s.virtual.withdraw(l, rank, now)
	}
	c := l.remove(rank)
	if s.round != nil && l.n == 0 {
		s.round.leave(class)
	}
	s.count(&c, -1)
	s.times.emptied = now
	return c
}

// sizeInService sums the sizes of a class's cells in service.
func (s *Station) sizeInService(class int) (size float64) {
	if s.held[class] == s.lines[class].n {
		return 0
	}
	for server := range s.serving {
		if c := &s.serving[server]; int(c.Class) == class {
			size += c.Size
		}
	}
	for _, server := range s.idle { // these still show their last cell
		if c := &s.serving[server]; int(c.Class) == class {
			size -= c.Size
		}
	}
	return size
}
