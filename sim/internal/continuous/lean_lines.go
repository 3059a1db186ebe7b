package continuous

import (
	"math"

	"github.com/burstq/burstq/internal/limits"
)

// line is a ring of waiting packets, from head up to tail. Its size is a power of two.
type line struct {
	ring       []packet
	head, tail int
	quantum    float64
	deficit    float64
}

func (l *line) len() int { return l.tail - l.head }

func (l *line) at(rank int) *packet { return &l.ring[(l.head+rank)&(len(l.ring)-1)] }

func (l *line) grow() {
	ring := make([]packet, max(2*len(l.ring), 8))
	for i := range l.len() {
		ring[i] = *l.at(i)
	}
	l.ring, l.head, l.tail = ring, 0, l.len()
}

// remove closes the gap of a rank from the nearer end.
func (l *line) remove(rank int) {
	if rank < l.len()/2 {
		for ; rank > 0; rank-- {
			*l.at(rank) = *l.at(rank - 1)
		}
		l.head++
		return
	}
	for l.tail--; rank < l.len(); rank++ {
		*l.at(rank) = *l.at(rank + 1)
	}
}

// join returns a new place at the end of the line of a class.
func (at *port) join(class int) *packet {
	if at.order == oneLine {
		class = 0
	}
	l := &at.lines[class]
	if at.order == byRound && l.len() == 0 {
		at.round = append(at.round, class)
	}
	if l.len() == len(l.ring) {
		l.grow()
	}
	c := l.at(l.len())
	l.tail++
	at.joined++
	c.rank = at.joined
	return c
}

// nextLine returns the line whose first packet is to be served.
func (at *port) nextLine() *line {
	class := 0
	switch at.order {
	case oneLine:
	case byArrival:
		first := math.MaxInt // its rank, and in the low bits its class, which needs no branch
		for c := range at.lines {
			if l := &at.lines[c]; l.len() > 0 {
				first = min(first, l.at(0).rank*limits.Classes+c)
			}
		}
		class = first % limits.Classes
	case byPriority:
		for at.lines[class].len() == 0 {
			class++
		}
	case byRound:
		class = at.nextInRound()
	}
	return &at.lines[class]
}

// nextInRound passes the turn on until a class's deficit covers its first packet, and charges it for that.
func (at *port) nextInRound() int {
	for {
		class := at.round[0]
		l := &at.lines[class]
		if !at.begun {
			l.deficit += l.quantum
			at.begun = true
		}
		if size := l.at(0).size; size <= l.deficit {
			if l.deficit -= size; l.len() == 1 {
				at.leaveRound(0)
			}
			return class
		}
		for i := 1; i < len(at.round); i++ {
			at.round[i-1] = at.round[i]
		}
		at.round[len(at.round)-1], at.begun = class, false
	}
}

func (at *port) leaveRound(place int) {
	at.lines[at.round[place]].deficit = 0
	at.begun = at.begun && place > 0
	for ; place+1 < len(at.round); place++ {
		at.round[place] = at.round[place+1]
	}
	at.round = at.round[:place]
}
