package continuous

import (
	"math"
	"slices"

	"github.com/burstq/burstq/sim/internal/events"
)

// round is the state of deficit round robin. Deficits are whole numbers of a small unit,
// since the compiler can choose between two of those without a branch.
type round struct {
	turns           []int // the classes that wait, in their order
	members         uint  // the same, as a set
	begun           bool  // the first has gained its quantum
	quanta, deficit []int64
	perSize         float64 // units; a power of two, so that whole sizes and their halves stay exact
}

func newRound(quanta []float64) round {
	const quantumBits = 30
	r := round{deficit: make([]int64, len(quanta)), perSize: math.Ldexp(1, quantumBits-math.Ilogb(slices.Min(quanta)))}
	for _, quantum := range quanta {
		r.quanta = append(r.quanta, r.units(quantum))
	}
	return r
}

func (r *round) units(size float64) int64 { return int64(size * r.perSize) }

func (r *round) clear() {
	r.turns, r.members, r.begun = r.turns[:0], 0, false
	clear(r.deficit)
}

func (r *round) join(class int) {
	r.turns = append(r.turns, class)
	r.members |= 1 << uint(class)
}

func (r *round) leave(place int) {
	class := r.turns[place]
	r.deficit[class] = 0
	r.members &^= 1 << uint(class)
	r.begun = r.begun && place > 0
	for ; place+1 < len(r.turns); place++ {
		r.turns[place] = r.turns[place+1]
	}
	r.turns = r.turns[:place]
}

// joinRound lets the classes join whose packets came before a time, or if the round is
// then empty the first to come. It returns when the next will join, or Never.
func (at *port) joinRound(before float64) (next float64) {
	r := &at.round
	for len(r.turns) < len(at.lines) {
		class := at.oldest(r.members)
		if class < 0 {
			break
		}
		if since := at.lines[class].since(); since >= before && len(r.turns) > 0 {
			return since
		}
		r.join(class)
	}
	return events.Never
}

// passTurn passes the turn on until a class's deficit covers its first packet, and returns that class.
func (at *port) passTurn() int {
	r := &at.round
	for {
		class := r.turns[0]
		if !r.begun {
			r.deficit[class] += r.quanta[class]
			r.begun = true
		}
		if r.units(at.lines[class].at(0).size) <= r.deficit[class] {
			return class
		}
		for i := 1; i < len(r.turns); i++ {
			r.turns[i-1] = r.turns[i]
		}
		r.turns[len(r.turns)-1], r.begun = class, false
	}
}

// spend takes the first packet of a class, whose service begins at some time, off its deficit.
// The class leaves the round unless its next packet has come by then.
func (at *port) spend(class int, begins float64) {
	r, l := &at.round, &at.lines[class]
	r.deficit[class] -= r.units(l.at(0).size)
	if l.len() == 1 || l.at(1).time >= begins {
		r.leave(slices.Index(r.turns, class))
	}
}

// nextTurn returns the class at which passTurn would stop, and changes nothing.
func (at *port) nextTurn() int {
	r := &at.round
	for rounds := int64(1); ; rounds++ {
		for place, class := range r.turns {
			gains := rounds
			if place == 0 && r.begun {
				gains--
			}
			if r.units(at.lines[class].at(0).size) <= r.deficit[class]+gains*r.quanta[class] {
				return class
			}
		}
	}
}

// serveTurn is serveInOrder for the class whose turn it is. A packet must be waiting.
//
// A class that is alone in the round keeps the server until another joins. Meanwhile its deficit
// gains a quantum when it falls short, and is lost whenever no packet of the class is left waiting.
func (k *lean) serveTurn(at *port, until float64) {
	r := &at.round
	rival := at.joinRound(at.serving.leaves)
	class := at.passTurn()
	alone := len(r.turns) == 1
	l, deficit, quantum := &at.lines[class], r.deficit[class], r.quanta[class]
	c, leaves, work := at.serving.packet, at.serving.leaves, at.serving.work
	log := k.log[k.logged:]
	log = log[:min(len(log), l.len())]
	n, size := 0, at.size
	var waits bool // whether the class still has a packet waiting
	for {
		log[n].set(c, leaves, work)
		size -= c.size
		c = *l.at(n)
		n++
		deficit -= r.units(c.size)
		deficit += quantum & (deficit >> 63)
		for deficit < 0 {
			deficit += quantum
		}
		work = math.RoundToEven(at.service.Mean(c.size))
		if at.random {
			work = at.service.Draw(c.size, at.variates)
		}
		begins := max(leaves, c.time)
		leaves = begins + work
		if n == l.len() {
			waits = false
			break
		}
		next := l.at(n)
		waits = next.time < begins
		if !waits {
			deficit = 0
		}
		if n == len(log) || leaves > until || leaves >= rival || next.time >= rival || !alone && r.units(next.size) >= deficit {
			break
		}
	}
	at.serving.set(c, leaves, work)
	l.head += n
	at.total -= n
	at.size = size
	k.logged += n
	r.deficit[class] = deficit
	if !waits {
		r.leave(0)
	}
}
