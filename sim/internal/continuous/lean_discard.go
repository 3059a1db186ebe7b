package continuous

import (
	"slices"

	"github.com/burstq/burstq/internal/discard"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim/internal/events"
)

// early is the state of a port's early drop.
type early struct {
	rules       []*policies.EarlyDrop
	averages    []float64
	meanService float64 // in ticks
}

// dropsEarly draws whether a newcomer is dropped early.
func (at *port) dropsEarly(class int, now float64) bool {
	e, idle := at.early, 0.0
	if at.total == 0 {
		idle = (now - at.emptied) / e.meanService
		at.emptied = now
	}
	probability := discard.Early(e.rules, e.averages, class, at.content(at.queue.BySize), idle)
	return probability >= 1 || probability > 0 && at.streams[ofVictims].Happens(probability)
}

// makeRoom applies the queue's limits and its push-out to a newcomer, and reports whether it gets in.
func (k *lean) makeRoom(at *port, c *packet) bool {
	class, rule := k.classOf(c.key), &at.queue.Rule
	room, used := c.size, at.sizes
	if !at.queue.BySize {
		room, used = 1, at.counts
	}
	lack, allowed := rule.Shortfall(class, room, used, at.content(at.queue.BySize))
	if !allowed || lack <= 0 || rule.PushOut == nil {
		return allowed && lack <= 0
	}
	k.pushable = pushable{k, at, c.time}
	return discard.PushOut(&k.pushable, class, len(used), lack)
}

// pushable is a port at some time as a [discard.Buffer].
type pushable struct {
	lean *lean
	at   *port
	now  float64
}

func (p *pushable) Spare(class int) float64 {
	at := p.at
	waiting, used := float64(at.lines[class].len()), at.contentOf(class, at.queue.BySize)
	if at.queue.BySize && waiting > 0 {
		waiting = used
		at.eachInService(func(d *departure) {
			if p.lean.classOf(d.key) == class {
				waiting -= d.size
			}
		})
	}
	return discard.Spare(waiting, used, at.queue.Rule.Reserved(class))
}

func (p *pushable) Evict(class int) bool {
	k, at := p.lean, p.at
	if at.order == byRound {
		at.joinRound(events.Never) // the victim may be what gave its class its place
	}
	l := &at.lines[class]
	rank, count := at.queue.PushOut.Victims(l.len())
	if count > 1 {
		rank += at.streams[ofVictims].Below(count)
	}
	c := l.at(rank)
	k.lose(at, c)
	k.account(at.index, c).stay(c, p.now, 1)
	if rank == 0 && l.interrupted {
		l.interrupted = false
		k.account(at.index, c).busy += l.work - l.left
	}
	if at.order == byVirtualTime {
		at.fluid.Advance(p.now)
		left := at.fluid.Withdraw(class, at.service.Mean(c.size), *l.due(rank))
		for behind := rank + 1; behind < l.len(); behind++ {
			*l.due(behind) -= left
		}
	}
	k.release(at, c)
	at.total--
	at.size -= c.size
	if at.pool != nil {
		at.pool.update(at)
	}
	l.remove(rank)
	if at.order == byRound && l.len() == 0 {
		at.round.leave(slices.Index(at.round.turns, class))
	}
	return true
}
