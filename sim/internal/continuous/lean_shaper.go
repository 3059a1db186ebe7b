package continuous

import (
	"math"

	"github.com/burstq/burstq/internal/bucket"
	"github.com/burstq/burstq/sim/internal/events"
)

// shaper is that of a port with one server. Its times are in ticks.
type shaper struct {
	bucket.Bucket
	perPacket bool
	fullAt    float64
	chosenAt  float64 // when the scheduler before it last chose
}

func (s *shaper) cost(size float64) float64 {
	if s.perPacket {
		return 1
	}
	return size
}

// ready returns when a packet that could otherwise begin at some time has its tokens.
func (s *shaper) ready(size, earliest float64) float64 {
	if s.Covers(s.fullAt, s.cost(size), earliest) {
		return earliest
	}
	return max(math.Ceil(s.ReadyAt(s.fullAt, s.cost(size))), earliest+1)
}

// release is ready, and takes the tokens.
func (s *shaper) release(size, earliest float64) (begins float64) {
	begins = s.ready(size, earliest)
	s.fullAt = s.Take(s.fullAt, s.cost(size), begins)
	return begins
}

// reconsider has a port that reconsiders choose afresh at an arrival, if its server is then free.
func (at *port) reconsider(now float64) {
	if at.total == 0 {
		at.heldBack, at.shaper.chosenAt = true, now
	}
	if at.heldBack {
		at.serving.leaves = min(at.serving.leaves, now)
	}
}

// serveShaped is serveAny for a port that reconsiders.
func (k *lean) serveShaped(at *port, until float64) {
	for first := &at.serving; k.logged < len(k.log) && first.leaves <= until; {
		if !at.heldBack {
			k.log[k.logged].set(first.packet, first.leaves, first.work)
			k.logged++
			at.size -= first.size
			at.total--
			at.shaper.chosenAt = first.leaves
		}
		if at.total == 0 {
			first.leaves = events.Never
			return
		}
		at.awaitTokens(until)
	}
}

// awaitTokens begins the next service of a port that reconsiders, or holds back if that is not certain by a time.
//
// Only a packet that comes to an empty line can change the scheduler's choice. So the loop lets such
// packets join the round one by one, until the choice has its tokens before the next of them comes.
func (at *port) awaitTokens(until float64) {
	r, s := &at.round, at.shaper
	for {
		rival, comes := at.oldest(r.members), events.Never
		if rival >= 0 {
			comes = at.lines[rival].since()
		}
		class, begins := -1, events.Never
		if r.members != 0 && comes >= s.chosenAt {
			class = at.choice()
			begins = s.ready(at.lines[class].at(0).size, s.chosenAt)
		}
		switch next := min(begins, comes); {
		case next > until:
			at.heldBack, at.serving.leaves = true, next
			return
		case begins <= comes:
			at.beginShaped(class)
			return
		}
		r.join(rival)
		s.chosenAt = max(s.chosenAt, comes)
	}
}

// choice returns the member of the round that the scheduler would take, and changes nothing.
func (at *port) choice() int {
	if at.order == byRound {
		return at.nextTurn()
	}
	best := at.round.turns[0]
	for _, class := range at.round.turns[1:] {
		if at.order == byPriority && class < best || at.order == byVirtualTime && at.lines[class].dueBefore(&at.lines[best]) {
			best = class
		}
	}
	return best
}

// beginShaped gives the server to the first packet of the class that the scheduler has chosen.
func (at *port) beginShaped(class int) {
	if at.order == byRound {
		at.passTurn()
	}
	l := &at.lines[class]
	leaves, work := at.schedule(l.at(0).size, at.shaper.chosenAt)
	at.serving.set(*l.at(0), leaves, work)
	at.heldBack = false
	at.spend(class, leaves-work)
	l.head++
}
