package queues

// tournament finds the longest of some queues, and draws among equals, in a time that grows with the
// logarithm of their number. Node i sums up nodes 2i and 2i+1, and the second half are the queues.
type tournament []match

type match struct {
	length float64 // the greatest below it
	ties   int     // the queues that have it
}

// reserve makes room for n queues, all still empty.
func (t *tournament) reserve(n int) {
	if 2*n > len(*t) {
		*t = make(tournament, max(2*len(*t), 2))
	}
}

func (t tournament) set(queue int, length float64) {
	i := len(t)/2 + queue
	if t[i].length == length {
		return
	}
	best := match{length, 1}
	for ; i > 1; i /= 2 {
		t[i] = best
		switch rival := t[i^1]; {
		case rival.length > best.length:
			best = rival
		case rival.length == best.length:
			best.ties += rival.ties
		}
		if t[i/2] == best { // nothing changes further up
			return
		}
	}
	t[1] = best
}

func (t tournament) top() float64 { return t[1].length }

// winner draws one of the longest queues, whose length must be above 0.
func (t tournament) winner(random Random) int {
	i, rank := 1, 0
	if t[1].ties > 1 {
		rank = random.Below(t[1].ties)
	}
	for i < len(t)/2 {
		i *= 2
		if t[i].length < t[1].length {
			i++
		} else if rank >= t[i].ties {
			rank -= t[i].ties
			i++
		}
	}
	return i - len(t)/2
}
