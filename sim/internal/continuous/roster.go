package continuous

import (
	"math/bits"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sim/internal/events"
)

// roster lets one chain stand for the copies of a source at all the copies of its queue, so that their traffic
// needs no merging. The chain says in which state a copy jumps. All copies in a state are alike, so the roster draws which.
type roster struct {
	sets    []set
	members [][]int32 // by state: the set of each copy that is in it
	family  stream.Family
	random  stream.Stream
}

// lumpsSets reports whether a source has several sets, whose copies are all alike.
func lumpsSets(p *plan.Plan, t *tables, source int) bool {
	return p.Sets(source) > 1 && t.given.Replay == nil && !t.Apart() && t.given.StartOn < 0
}

// start deals the states, of which counts gives the numbers, to so many copies in each set, in random order.
func (r *roster) start(replication, perSet int, counts []float64) {
	r.random = r.family.Replication(replication)
	left := r.members[0][:0]
	for i := range len(r.sets) * perSet {
		left = append(left, int32(i/perSet))
	}
	r.members[0] = left
	for state := 1; state < len(counts); state++ {
		r.members[state] = r.members[state][:0]
		for range int(counts[state]) {
			r.jump(&events.Stay{From: 0, To: int32(state)}).on++
		}
	}
}

// jump draws the copy that ends a stay, moves it to its next state, and returns its set.
func (r *roster) jump(stay *events.Stay) *set {
	from := r.members[stay.From]
	i := pickCopy(r.random.Uint64(), len(from))
	member := from[i]
	if stay.To != stay.From {
		from[i] = from[len(from)-1]
		r.members[stay.From] = from[:len(from)-1]
		r.members[stay.To] = append(r.members[stay.To], member)
	}
	return &r.sets[member]
}

// pickCopy returns the number below n for a random word. Its probability is off by at most 2⁻⁶⁴.
func pickCopy(word uint64, n int) uint64 {
	i, _ := bits.Mul64(word, uint64(n))
	return i
}

// choose makes s the sender of the set in which a stay ends, if it stands for several.
func (s *source) choose(stay *events.Stay) {
	if s.roster != nil {
		s.set = s.roster.jump(stay)
		s.station = s.set.station
	}
}
