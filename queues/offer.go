package queues

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/burstq/burstq/policies"
)

// Offer offers a cell at the time that it Arrived. It returns the cells that were pushed
// out, which are valid until the next offer, and whether the newcomer joined.
func (s *Station) Offer(c *Cell) (victims []Cell, joined bool) {
	s.victims = s.victims[:0]
	if s.rules.Admitter != nil && !s.consult(c) {
		return nil, false
	}
	room := s.room(c)
	lack, allowed := s.rules.Admission.Shortfall(int(c.Class), room, s.used, s.usedInAll)
	if pool := s.rules.Pool; pool != nil {
		lack = max(lack, pool.used+room-pool.Room)
	}
	joined = allowed && (lack <= 0 || s.pushOut(int(c.Class), lack))
	if joined {
		s.Put(c)
	}
	return s.victims, joined
}

// consult carries out the admitter's decision, and reports whether the newcomer goes on to the other rules.
func (s *Station) consult(c *Cell) bool {
	s.now = c.Arrived
	decision := s.rules.Admitter.Admit(s, s.admitting, int(c.Class), c.Size)
	if !(decision.Drop >= 0 && decision.Drop <= 1) {
		s.fault = fmt.Errorf("its admitter gave a Drop of %v; give a probability from 0 to 1", decision.Drop)
	}
	if decision.Drop >= 1 || decision.Drop > 0 && s.random.Happens(decision.Drop) {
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
		waiting = s.used[class]
		for server := range s.serving {
			if c := &s.serving[server]; int(c.Class) == class && !slices.Contains(s.idle, server) {
				waiting -= c.Size
			}
		}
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
	s.victims = append(s.victims, s.lines[class].remove(rank))
	s.count(&s.victims[len(s.victims)-1], -1)
	return true
}
