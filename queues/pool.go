package queues

import (
	"fmt"
	"math"

	"github.com/burstq/burstq/policies"
)

// Pool is a memory that several queues share, as the ports of a switch do.
type Pool struct {
	Name     string
	Capacity float64
	BySize   bool // the capacity, and the reserved room of its queues, count the sizes of packets and not their number
	// Alpha is the dynamic threshold of Choudhury and Hahne: a packet is lost if its class already holds at its queue
	// at least Alpha × the free room. It is by class, and the name "all" stands for each class that has no entry.
	Alpha   map[string]float64
	PushOut policies.PoolPushOut
	Rule    policies.PoolRule // one of your own, or nil
}

// PoolState is a [Pool] with the stations that have it in their rules. It follows their contents by itself.
type PoolState struct {
	// BeforePushOut, if set, is told of a member that is about to lose a packet to the pool's rules.
	BeforePushOut func(member int)

	pool     Pool
	alpha    []float64 // by class, or nil
	members  []*Station
	inPool   []float64 // by member
	used     float64
	occupied int // members that hold anything in it
	longest  tournament
	victims  []PoolVictim
	now      float64 // for the ages that a user's rule sees
}

// PoolVictim is a cell that a pool pushed out, with its station's number among the members.
type PoolVictim struct {
	Member int
	Cell   Cell
}

// NewPoolState returns a pool without members, for cells of the named classes.
func NewPoolState(pool *Pool, classes []string) *PoolState {
	return &PoolState{pool: *pool, alpha: numbersByClass(pool.Alpha, classes, math.Inf(1))}
}

// Used returns the room that is taken.
func (p *PoolState) Used() float64 { return p.used }

// Free implements [policies.PoolView].
func (p *PoolState) Free() float64 { return p.pool.Capacity - p.used }

// Queues implements [policies.PoolView].
func (p *PoolState) Queues() int { return len(p.members) }

// Queue implements [policies.PoolView].
func (p *PoolState) Queue(member int) policies.View {
	p.members[member].now = p.now
	return p.members[member]
}

// InPool implements [policies.PoolView].
func (p *PoolState) InPool(member int) float64 { return p.inPool[member] }

// Victims returns the cells that the pool pushed out in the latest offer to any member. They are valid until the next.
func (p *PoolState) Victims() []PoolVictim { return p.victims }

func (p *PoolState) add(s *Station) (member int) {
	p.members = append(p.members, s)
	p.inPool = append(p.inPool, 0)
	if p.pool.PushOut == policies.Longest {
		p.longest.reserve(len(p.members))
	}
	return len(p.members) - 1
}

// content returns what a station holds, in the pool's unit.
func (p *PoolState) content(s *Station) float64 {
	if p.pool.BySize {
		return s.size
	}
	return float64(s.total)
}

// update takes note of what a member now holds.
func (p *PoolState) update(s *Station) {
	was, is := p.inPool[s.member], max(p.content(s)-s.rules.Reserved, 0)
	p.inPool[s.member] = is
	p.used += is - was
	switch {
	case was == 0 && is > 0:
		p.occupied++
	case was > 0 && is == 0:
		p.occupied--
		if p.occupied == 0 { // so that rounding does not pile up
			p.used = 0
		}
	}
	if p.longest != nil {
		if s.total == s.Busy() { // nothing waits, so nothing can be pushed out
			is = 0
		}
		p.longest.set(s.member, is)
	}
}

// admit applies the pool's rules to a newcomer that has passed those of its station.
func (p *PoolState) admit(s *Station, c *Cell) bool {
	room, ofClass := 1.0, float64(s.held[c.Class])
	if p.pool.BySize {
		room, ofClass = c.Size, s.backlog[c.Class]
	}
	with := func() float64 { return p.content(s) + room - s.rules.Reserved } // what it would hold in the pool
	switch {
	case with() <= 0:
		return true
	case p.pool.Rule != nil && !p.consult(s, c):
		return false
	case p.alpha != nil && min(ofClass, p.inPool[s.member]) >= p.alpha[c.Class]*p.Free(): // never, for +Inf
		return false
	}
	for with()-p.inPool[s.member] > p.Free() {
		if p.longest == nil || p.longest.top() <= with() {
			return false
		}
		p.pushOut(p.longest.winner(s.random), c.Arrived)
	}
	return true
}

// consult carries out the decision of the user's rule, and reports whether the newcomer goes on to the pool's own.
func (p *PoolState) consult(s *Station, c *Cell) bool {
	p.now = c.Arrived
	decision := p.pool.Rule.Admit(p, s.member, int(c.Class), c.Size)
	if !(decision.Drop >= 0 && decision.Drop <= 1) {
		s.fault = fmt.Errorf("the rule of its pool gave a Drop of %v; give a probability from 0 to 1", decision.Drop)
	}
	if s.happens(decision.Drop) {
		return false
	}
	for _, member := range decision.Victims {
		if uint(member) >= uint(len(p.members)) || p.members[member].Oldest() < 0 {
			s.fault = fmt.Errorf("the rule of its pool named queue %d as a victim; name one where a packet waits", member)
			return false
		}
		p.pushOut(member, c.Arrived)
	}
	return true
}

// pushOut takes the last waiting packet of a member.
func (p *PoolState) pushOut(member int, now float64) {
	if p.BeforePushOut != nil {
		p.BeforePushOut(member)
	}
	s, class := p.members[member], -1
	last := func(class int) uint64 { return s.lines[class].at(s.lines[class].n - 1).order }
	for c := range s.lines {
		if s.lines[c].n > 0 && (class < 0 || last(c) > last(class)) {
			class = c
		}
	}
	p.victims = append(p.victims, PoolVictim{member, s.remove(class, s.lines[class].n-1, now)})
}
