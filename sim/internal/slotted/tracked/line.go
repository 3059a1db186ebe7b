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
	store

	head, tail int
	// intact is a place from which no cell has been lost, or has had one ahead of
	// it pushed out. So the waits that admission foresaw for these still hold.
	intact int
	// The line counts slots and turns from an epoch, which moves up so that they fit in 32 bits.
	epoch int64
	now   int32 // the time at which the present block begins
	free  int32 // the first turn that service has not given out
	end   int32 // the first turn that no admitted cell will need

	ranks []ranking // by class
	// held is the content by class, as of the last decision that needed it. With
	// credits, it counts the cells between two places.
	held    []int
	counted struct{ from, until int }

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
	delay        int64   // of those served
	waited       float64 // by those pushed out
	left         int64   // served, and gone from the network
	leftDelay    float64 // of those, from their birth
}

// classSum is what is measured of a class, or of all.
type classSum struct {
	content int32 // at the end of the last block, if the layout needs contents
	levels  cells.Levels
	delays  cells.Levels // the short ones
}

// ranking lists the places of a class's waiting cells, from first on. It is
// brought up to date only when priority or a push-out needs it.
type ranking struct {
	places []int32
	first  int
	until  int // the place up to which the line has been listed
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

// rank returns the ranking of a class among the cells before place until.
func (l *line) rank(s *station, class, until int) *ranking {
	r := &l.ranks[class]
	if r.until <= l.head {
		r.places = r.places[:0]
		r.first = 0
		r.until = l.head
	}
	for r.len() > 0 && int(r.places[r.first]) < l.head {
		r.first++
	}
	if more := until - r.until; more > 0 {
		known := len(r.places)
		places := slices.Grow(r.places, more)[:known+more]
		r.places = places[:known+listClass(places[known:], l.flow[r.until:until], int32(r.until), &s.classOf, uint8(class))]
		r.until = until
	}
	return r
}

// listClass writes the places of the cells of a class, and returns their number.
//
//go:noinline
func listClass(places []int32, flows []uint8, first int32, classOf *[byteSize]uint8, class uint8) (n int) {
	for i, f := range flows {
		places[n] = first + int32(i)
		n += int((uint32(classOf[f]^class) - 1) >> 31) // they are equal; no branch, for it is a toss-up
	}
	return n
}

// forgetPlaces drops what was worked out from the places of cells.
func (l *line) forgetPlaces() {
	l.counted.until = 0
	for c := range l.ranks {
		l.ranks[c] = ranking{places: l.ranks[c].places[:0]}
	}
}

// compact moves the held cells to the front, and the epoch to the present. It
// waits until they are the lesser part of the line, so that each is moved a few
// times at most. It reports false if a cell is too old for the line to count its turns.
func (g *Group) compact(s *station, l *line, held int) bool {
	for l.head < l.tail && l.flow[l.head] >= gone {
		l.head++
	}
	// Runs of losses are read off the line, so for them it keeps its gaps.
	gaps, passed := g.plan.Measure.LossBurst, l.now*s.rate
	if gaps {
		held = l.tail - l.head
	}
	if 2*held > l.tail && passed < maxTurns/2 {
		return true
	}
	if gaps {
		l.runs.scan(l.flow[:l.head], l.class)
	}
	kept := l.closeGaps(gaps)
	turns := l.turn[:kept]
	for i := range turns {
		turns[i] -= passed
	}
	l.head, l.tail = 0, kept
	l.epoch += int64(l.now)
	l.now = 0
	l.free = max(l.free-passed, 0)
	l.end = max(l.end-passed, 0)
	l.forgetPlaces()
	return kept == 0 || turns[0] > -maxTurns
}

// closeGaps moves the cells from the head on to the front, and returns their number.
func (l *line) closeGaps(keepGaps bool) (kept int) {
	move := func(from, until int) {
		l.copy(kept, &l.store, from, until)
		kept += until - from
	}
	from, intact := l.head, max(l.intact, l.head)
	for i := from; i < intact && !keepGaps; i++ {
		if l.flow[i] >= gone {
			move(from, i)
			from = i + 1
		}
	}
	move(from, l.tail)
	l.intact = kept - (l.tail - intact)
	return kept
}
