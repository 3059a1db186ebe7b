package queues

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/burstq/burstq/internal/discard"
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

// dropsEarly draws whether a newcomer is dropped early.
func (s *Station) dropsEarly(class int) bool {
	idle := 0.0
	if s.total == 0 && s.rules.MeanService > 0 {
		idle = max(s.now-s.times.emptied, 0) / s.rules.MeanService
		s.times.emptied = s.now
	}
	return s.happens(discard.Early(s.rules.EarlyDrop, s.averages, class, s.usedInAll, idle))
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

// pushOut reports whether the classes below one have given up the room that it lacks.
func (s *Station) pushOut(class int, lack float64) bool {
	return s.rules.Admission.PushOut != nil && discard.PushOut((*pushable)(s), class, len(s.lines), lack)
}

// pushable is a station as a [discard.Buffer].
type pushable Station

func (p *pushable) Spare(class int) float64 {
	s := (*Station)(p)
	waiting := float64(s.lines[class].n)
	if s.rules.BySize && waiting > 0 {
		waiting = s.used[class] - s.sizeInService(class)
	}
	return discard.Spare(waiting, s.used[class], s.rules.Admission.Reserved(class))
}

func (p *pushable) Evict(class int) bool {
	s := (*Station)(p)
	rank, count := s.rules.Admission.PushOut.Victims(s.lines[class].n)
	if count > 1 {
		rank += s.random.Below(count)
	}
	return s.evict(class, rank)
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
