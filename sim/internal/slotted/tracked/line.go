package tracked

import (
	"slices"

	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// line is one queue in one lane: its cells in order of arrival, in parallel
// lists, and what has been counted. All before head have left.
type line struct {
	// turn is the first turn that a cell may have. Beyond tail it holds only turns
	// that have passed, which lets a batch write it for its first cell alone.
	turn  []int64
	flow  []uint8
	class []uint8 // kept where it is needed after a cell has left
	born  []int64 // if the layout follows cells: the slot in which it left its source, or 0 if it came straight here

	head, tail int
	free       int64 // the first turn that service has not given out
	end        int64 // the first turn that no admitted cell will need

	// ranks lists the places of each class's waiting cells. It is brought up to
	// date, as far as ranked, only when priority or a push-out needs it.
	ranks  []ranking
	ranked int
	held   []int // by class, as of the last service; valid if the queue has limits or was just ranked

	marks          []traffic.Marks // by feed of the queue
	order, victims stream.Stream

	sums   []sums     // by flow
	byKind []classSum // by class, and then of all
	cross  float64
	runs   lossRuns
}

// sums is what the cells of a flow have done at a queue in a stretch.
type sums struct {
	served, lost int64
	delay        float64 // of those served
	waited       float64 // by those pushed out
	left         int64   // served, and gone from the network
	leftDelay    float64 // of those, from their birth
}

// classSum is what is measured of a class, or of all.
type classSum struct {
	content int // at the end of the last block, if the layout needs contents
	levels  cells.Levels
	delays  cells.Levels // the short ones
}

// ranking is a list that is mostly taken from at its front.
type ranking struct {
	places []int32
	first  int
}

func (r *ranking) len() int { return len(r.places) - r.first }

// remove takes out and returns the place of a rank, and closes the gap from the nearer end.
func (r *ranking) remove(rank int) int {
	at := r.first + rank
	place := r.places[at]
	if rank < r.len()/2 {
		copy(r.places[r.first+1:], r.places[r.first:at])
		r.first++
	} else {
		r.places = slices.Delete(r.places, at, at+1)
	}
	return int(place)
}

// rank brings the rankings up to the cell before place until.
func (l *line) rank(s *station, until int) {
	if !s.priority {
		for c := range l.ranks {
			r := &l.ranks[c]
			if n := len(r.places); n > 0 && int(r.places[n-1]) < l.head {
				r.places, r.first = r.places[:0], 0
			}
			for r.len() > 0 && int(r.places[r.first]) < l.head {
				r.first++
			}
		}
	}
	for i := max(l.ranked, l.head); i < until; i++ {
		if f := l.flow[i]; f < gone {
			r := &l.ranks[s.classOf[f]]
			r.places = append(r.places, int32(i))
		}
	}
	l.ranked = until
}

func (l *line) forgetRanks() {
	for c := range l.ranks {
		l.ranks[c].places, l.ranks[c].first = l.ranks[c].places[:0], 0
	}
	l.ranked = 0
}

// extend makes room for n more cells, and returns the place of the first.
func (g *Group) extend(l *line, n int) int {
	from := l.tail
	if l.tail += n; l.tail+traffic.MarkSlack > len(l.flow) {
		more := l.tail + l.tail/2 + traffic.MarkSlack - len(l.flow)
		g.places += more
		l.turn, l.flow = grown(l.turn, more), grown(l.flow, more)
		if g.keepsClasses() {
			l.class = grown(l.class, more)
		}
		if g.follows {
			l.born = grown(l.born, more)
		}
	}
	return from
}

func grown[T int64 | uint8](list []T, more int) []T {
	longer := make([]T, len(list)+more)
	copy(longer, list)
	return longer
}

func (l *Layout) keepsClasses() bool { return l.contents || l.plan.Measure.LossBurst }

// compact moves the held cells to the front once they are the lesser part of the
// line, so that each is moved a few times at most.
func (g *Group) compact(l *line, held int) {
	for l.head < l.tail && l.flow[l.head] >= gone {
		l.head++
	}
	// Runs of losses are read off the line, so for them it keeps its gaps.
	gaps := g.plan.Measure.LossBurst
	if gaps {
		held = l.tail - l.head
	}
	if 2*held > l.tail {
		return
	}
	if gaps {
		l.runs.scan(l.flow[:l.head], l.class)
	}
	kept := 0
	for i := l.head; i < l.tail; i++ {
		if l.flow[i] >= gone && !gaps {
			continue
		}
		l.turn[kept], l.flow[kept] = l.turn[i], l.flow[i]
		if l.class != nil {
			l.class[kept] = l.class[i]
		}
		if l.born != nil {
			l.born[kept] = l.born[i]
		}
		kept++
	}
	l.head, l.tail = 0, kept
	l.forgetRanks()
}
