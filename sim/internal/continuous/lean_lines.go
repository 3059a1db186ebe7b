package continuous

import "github.com/burstq/burstq/sim/internal/events"

// line is a ring of waiting packets, from head up to tail. Its size is a power of two.
type line struct {
	ring       []packet
	head, tail int
	dues       []float64 // under byVirtualTime, the finishing times of the ring's packets
	// If the first packet was interrupted: its service, and what is left of that.
	interrupted bool
	work, left  float64
}

func (l *line) len() int { return l.tail - l.head }

func (l *line) at(rank int) *packet { return &l.ring[(l.head+rank)&(len(l.ring)-1)] }

func (l *line) due(rank int) *float64 { return &l.dues[(l.head+rank)&(len(l.ring)-1)] }

// since returns the arrival of the first packet, or Never.
func (l *line) since() float64 {
	if l.head == l.tail {
		return events.Never
	}
	return l.at(0).time
}

func (l *line) grow(withDues bool) {
	wider := *l
	wider.ring, wider.head, wider.tail = make([]packet, max(2*len(l.ring), 8)), 0, l.len()
	if withDues {
		wider.dues = make([]float64, len(wider.ring))
	}
	for i := range l.len() {
		wider.ring[i] = *l.at(i)
		if withDues {
			wider.dues[i] = *l.due(i)
		}
	}
	*l = wider
}

// remove closes the gap of a rank from the nearer end.
func (l *line) remove(rank int) {
	if rank < l.len()/2 {
		for ; rank > 0; rank-- {
			l.move(rank-1, rank)
		}
		l.head++
		return
	}
	for l.tail--; rank < l.len(); rank++ {
		l.move(rank+1, rank)
	}
}

func (l *line) move(from, to int) {
	*l.at(to) = *l.at(from)
	if l.dues != nil {
		*l.due(to) = *l.due(from)
	}
}

// precedes reports whether a packet joined its port before another. The numbers in the
// keys wrap round, so they only decide within an instant, in which too few come for that.
func (c *packet) precedes(other *packet) bool {
	return c.time < other.time || c.time == other.time && int64(c.key-other.key) < 0
}

// dueBefore reports whether WFQ serves a line's first packet before that of another.
func (l *line) dueBefore(other *line) bool {
	own, its := *l.due(0), *other.due(0)
	return own < its || own == its && l.at(0).precedes(other.at(0))
}

// oldest returns the class, of those not in a set, whose first packet came first; or -1 if they have none.
func (at *port) oldest(except uint) int {
	class := -1
	for c := range at.lines {
		l := &at.lines[c]
		if except>>uint(c)&1 == 0 && l.len() > 0 && (class < 0 || l.at(0).precedes(at.lines[class].at(0))) {
			class = c
		}
	}
	return class
}

// nextLine returns the line of the next packet for a server that is free from some time on.
// If no packet is waiting by then, the first to come takes the server.
// Under byRound it also spends that packet's size, so the caller must take it.
func (at *port) nextLine(free float64) *line {
	var best *line
	switch at.order {
	case oneLine:
		return &at.lines[0]
	case byPriority:
		for c := range at.lines {
			if l := &at.lines[c]; l.since() < free {
				return l
			}
		}
	case byVirtualTime:
		for c := range at.lines {
			l := &at.lines[c]
			if l.since() >= free {
				continue
			}
			if best == nil || l.dueBefore(best) {
				best = l
			}
		}
	case byRound:
		at.joinRound(free)
		class := at.passTurn()
		best = &at.lines[class]
		at.spend(class, max(free, best.since()))
	case byArrival:
	}
	if best == nil {
		return &at.lines[at.oldest(0)]
	}
	return best
}
