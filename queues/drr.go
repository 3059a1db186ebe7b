package queues

import (
	"math"
	"slices"
)

// roundRobin is the state of deficit round robin (Shreedhar and Varghese, 1996). It lives in a station's
// memory, in a form that is the same whenever the state is, so that an exact chain can tell states apart.
type roundRobin struct {
	quantum []float64 // by class
	deficit []float64 // by class
	// order lists the classes that have a waiting packet, each plus 1, in the order of their turns. Zeros follow.
	order []float64
	// begun is 1 if the first of them has gained its quantum for this turn.
	begun *float64
}

func roundRobinMemory(classes int) int { return 2*classes + 1 }

func newRoundRobin(quantum, memory []float64) *roundRobin {
	n := len(quantum)
	return &roundRobin{quantum: quantum, deficit: memory[:n], order: memory[n : 2*n], begun: &memory[2*n]}
}

// join puts a class at the end of the round.
func (r *roundRobin) join(class int) {
	if place := slices.Index(r.order, 0); place >= 0 {
		r.order[place] = float64(class + 1)
	}
}

// leave takes a class out of the round.
func (r *roundRobin) leave(class int) {
	r.deficit[class] = 0
	r.remove(slices.Index(r.order, float64(class+1)))
}

func (r *roundRobin) remove(place int) {
	if place == 0 {
		*r.begun = 0
	}
	copy(r.order[place:], r.order[place+1:])
	r.order[len(r.order)-1] = 0
}

// next passes the turn on until it is that of a class whose deficit covers its first packet.
func (r *roundRobin) next(lines []line) int {
	for turns := 1; ; turns++ {
		class := int(r.order[0]) - 1
		if *r.begun == 0 {
			r.deficit[class] += r.quantum[class]
			*r.begun = 1
		}
		if lines[class].at(0).cell.Size <= r.deficit[class] {
			return class
		}
		r.remove(0)
		r.join(class)
		if turns%(2*len(lines)) == 0 {
			r.skipRounds(lines)
		}
	}
}

// skipRounds goes at once through the whole rounds in which no class could send, as with a very small quantum.
func (r *roundRobin) skipRounds(lines []line) {
	rounds := math.Inf(1)
	for class := range lines {
		if lines[class].n > 0 {
			lack := lines[class].at(0).cell.Size - r.deficit[class]
			rounds = min(rounds, math.Ceil(lack/r.quantum[class])-1)
		}
	}
	for class := range lines {
		if lines[class].n > 0 && rounds > 0 {
			r.deficit[class] += float64(rounds * r.quantum[class])
		}
	}
}

// spend takes a packet that goes into service off the deficit of its class.
func (r *roundRobin) spend(class int, size float64, last bool) {
	r.deficit[class] -= size
	if last {
		r.leave(class)
	}
}
