package cells

import (
	"cmp"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
)

// Service gives the service times of a queue on a clock that counts ticks.
type Service struct {
	perSize, perPacket float64 // in ticks
	law                *law.Law
	perTime, tick      float64
	servers            float64
	whole              bool
	preemptive         bool
}

// NewService returns the service of a queue, with so many ticks in a unit of time. With whole, times are rounded to ticks.
func NewService(q *plan.Queue, perTime float64, whole bool) *Service {
	s := &Service{law: q.Law, perTime: perTime, tick: 1 / perTime, whole: whole, servers: q.Servers, preemptive: q.Preemptive}
	s.perSize, s.perPacket = perTime/q.Rate, q.Overhead*perTime/q.Rate
	if q.PerPacket {
		s.perSize, s.perPacket = 0, s.perSize
	}
	return s
}

// Mean returns the mean ticks that a packet of a size takes.
func (s *Service) Mean(size float64) float64 { return float64(size*s.perSize) + s.perPacket }

// Draw returns the ticks that a packet of a size takes.
func (s *Service) Draw(size float64, random law.Random) float64 {
	ticks := s.Mean(size)
	if s.law != nil {
		ticks *= s.law.Draw(random)
	}
	if s.whole {
		return math.RoundToEven(ticks)
	}
	return ticks
}

// Servers gives a station in continuous time the times at which its services end. Each call takes
// the present twice: now, in ticks, and stamp, in the plan's unit and on the clock that stamps cells.
type Servers struct {
	Station *queues.Station
	Service *Service
	// Begins, if set, is told of each service that begins afresh. It may give its ticks, or 0 to have them drawn.
	Begins func(c *queues.Cell) float64
	ends   []ending // a heap: none is earlier than the one at half its place
}

type ending struct {
	time   float64
	server int
}

// Dispatch begins all the services that can begin, and interrupts those that must give way.
// It follows every change of the station, and returns when the station next needs Finish: +Inf for never.
func (s *Servers) Dispatch(now, stamp float64, random law.Random) (next float64) {
	for {
		if server, began := s.Station.Begin(stamp); began {
			s.begin(server, now, random)
		} else if !s.Service.preemptive || !s.interrupt(now, stamp) {
			break
		}
	}
	next = math.Inf(1)
	if len(s.ends) > 0 {
		next = s.ends[0].time
	}
	if until, held := s.Station.HeldBack(); held {
		wait := (until - stamp) * s.Service.perTime
		if s.Service.whole {
			wait = max(math.Ceil(wait), 1)
		}
		next = min(next, max(now+wait, math.Nextafter(now, next)))
	}
	return next
}

// Occupied reports whether a newcomer cannot change what is served, so that Dispatch need not follow its offer.
func (s *Servers) Occupied() bool {
	return float64(len(s.ends)) == s.Service.servers && !s.Service.preemptive
}

func (s *Servers) begin(server int, now float64, random law.Random) {
	c := s.Station.InService(server)
	ticks := c.Left
	if ticks == 0 {
		if s.Begins != nil {
			ticks = s.Begins(c)
		}
		if ticks == 0 {
			ticks = s.Service.Draw(c.Size, random)
		}
		c.Work = ticks * s.Service.tick
	}
	c.Left = 0
	s.ends = append(s.ends, ending{})
	s.settle(len(s.ends)-1, ending{now + ticks, server})
}

// interrupt reports whether a service had to give way.
func (s *Servers) interrupt(now, stamp float64) bool {
	c, server := s.Station.Interrupt(stamp)
	if c == nil {
		return false
	}
	place := slices.IndexFunc(s.ends, func(e ending) bool { return e.server == server })
	c.Left = max(s.ends[place].time-now, math.SmallestNonzeroFloat64)
	s.remove(place)
	return true
}

// Finish ends a service that is due, and returns its cell, which is valid until the station is next changed.
// It returns nil if it was only the shaper that was due.
func (s *Servers) Finish(now, stamp float64) *queues.Cell {
	if len(s.ends) == 0 || s.ends[0].time > now {
		return nil
	}
	server := s.ends[0].server
	s.remove(0)
	return s.Station.Finish(server, stamp)
}

func (s *Servers) remove(place int) {
	last := s.ends[len(s.ends)-1]
	s.ends = s.ends[:len(s.ends)-1]
	if place < len(s.ends) {
		s.settle(place, last)
	}
}

// settle puts an ending into a hole of the heap, which first moves up or down to where that belongs.
func (s *Servers) settle(hole int, e ending) {
	for hole > 0 && s.ends[(hole-1)/2].time > e.time {
		s.ends[hole] = s.ends[(hole-1)/2]
		hole = (hole - 1) / 2
	}
	for child := 2*hole + 1; child < len(s.ends); child = 2*hole + 1 {
		if child+1 < len(s.ends) && s.ends[child+1].time < s.ends[child].time {
			child++
		}
		if s.ends[child].time >= e.time {
			break
		}
		s.ends[hole] = s.ends[child]
		hole = child
	}
	s.ends[hole] = e
}

// CopyFrom gives s the services of other servers. The station is copied apart.
func (s *Servers) CopyFrom(from *Servers) { s.ends = append(s.ends[:0], from.ends...) }

// InService yields the packets that are being served, each with the ticks at which its service ends.
func (s *Servers) InService(yield func(c *queues.Cell, end float64) bool) {
	for _, e := range s.ends {
		if !yield(s.Station.InService(e.server), e.time) {
			return
		}
	}
}

// Redraw draws what is left of each random service again, given how long it has lasted. That changes
// no probability, and parts the futures of clones. Dispatch must follow.
func (s *Servers) Redraw(now float64, random law.Random) {
	for i := 0; s.Service.law != nil && i < len(s.ends); i++ {
		e := &s.ends[i]
		c := s.Station.InService(e.server)
		mean, done := s.Service.Mean(c.Size), max(c.Work*s.Service.perTime-(e.time-now), 0)
		whole := mean * s.Service.law.DrawAbove(random, done/mean)
		c.Work, e.time = whole*s.Service.tick, now+max(whole-done, 0)
	}
	if len(s.ends) > 1 {
		slices.SortFunc(s.ends, func(a, b ending) int { return cmp.Compare(a.time, b.time) })
	}
}

// Clear forgets all services. The station is cleared apart.
func (s *Servers) Clear() { s.ends = s.ends[:0] }

// Shift takes some ticks off the ends of the services.
func (s *Servers) Shift(ticks float64) {
	for i := range s.ends {
		s.ends[i].time -= ticks
	}
}
