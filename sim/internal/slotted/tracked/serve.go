package tracked

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
)

// departure is a served cell.
type departure struct {
	place int32
	flow  uint8
}

// serve gives out the turns before beyond, to the cells before place until.
func (g *Group) serve(s *station, l *line, until int, beyond int32) {
	if !s.priority {
		g.waitInOrder(l, until, beyond)
		return
	}
	waiting := 0
	for c := range l.ranks {
		waiting += l.rank(s, c, until).len()
	}
	g.departures = l.serveByPriority(slices.Grow(g.departures, min(waiting, g.slots*int(s.rate))), beyond)
	l.intact = until
}

// waitInOrder moves the head on, and sets the waits of the cells that it passes.
func (g *Group) waitInOrder(l *line, until int, beyond int32) {
	if l.head < l.intact {
		g.waitAgain(l, beyond)
		if l.head < l.intact {
			return
		}
	}
	// The cells that are left have all the turns from beyond to the end.
	l.head, l.free = until-int(max(l.end-beyond, 0)), min(l.end, beyond)
}

// waitAgain is Lindley's recursion up to the intact cells.
func (g *Group) waitAgain(l *line, beyond int32) {
	turns := l.turn[:l.intact]
	kernels := g.blocks.Kernels
	steps := kernel.Stride
	i := l.head
	free := l.free
	if !kernels.Strides() {
		steps = len(turns)
	}
	for stop := i; i == stop && i < len(turns); {
		if beyond-free >= kernel.Stride {
			var done int
			done, free = kernels.Wait(turns[i:], l.flow[i:], l.wait[i:], free, beyond)
			i += done
		}
		stop = min(i+steps, len(turns))
		i, free = waitSingly(turns[:stop], l.flow, l.wait, i, free, beyond)
	}
	l.head, l.free = i, free
}

func waitSingly(turns []int32, flows []uint8, waits []int32, i int, free, beyond int32) (int, int32) {
	flows, waits = flows[:len(turns)], waits[:len(turns)]
	for ; uint(i) < uint(len(turns)); i++ {
		if flows[i] == kernel.Lost {
			continue
		}
		turn := max(free, turns[i])
		if turn >= beyond {
			break
		}
		waits[i], free = turn-turns[i], turn+1
	}
	return i, free
}

// sumWaits counts the cells from a place to the head, which were served in order at rate 1.
func (g *Group) sumWaits(s *station, l *line, from int) {
	const (
		fewFlows = 6
		fewCells = 2 * kernel.Stride
	)
	waits, flows := l.wait[from:l.head], l.flow[from:l.head]
	kernels := g.blocks.Kernels
	// At most a block of cells has been served, and none has waited longer than the oldest's age.
	if len(waits) >= fewCells && len(l.sums) <= fewFlows && kernels.Strides() &&
		l.free-l.turn[from] < math.MaxInt32/longestBlock {
		for f := range l.sums {
			n, waited := kernels.SumFlow(waits, flows, uint8(f))
			l.count(s, uint8(f), n, waited)
		}
		done := len(waits) &^ (kernel.Stride - 1)
		waits, flows = waits[done:], flows[done:]
	}
	for i, f := range flows {
		if f != kernel.Lost {
			l.count(s, f, 1, waits[i])
		}
	}
}

func (l *line) count(s *station, f uint8, served, waited int32) {
	l.sums[f].served += int64(served)
	l.sums[f].delay += int64(waited) + int64(served*s.gate)
}

// serveByPriority gives each turn to the highest class whose first cell may have it, and appends the departures.
func (l *line) serveByPriority(list []departure, beyond int32) []departure {
	var all [limits.Classes]int32
	firsts, free := all[:len(l.ranks)], l.free
	for c := range firsts {
		firsts[c] = l.firstTurn(&l.ranks[c])
	}
	for {
		class, turn := 0, max(free, firsts[0])
		for c := 1; c < len(firsts); c++ {
			earliest := max(free, firsts[c])
			class += (c - class) & int((earliest-turn)>>31) // c if it is earlier; no branch, for it is a toss-up
			turn = min(turn, earliest)
		}
		if turn >= beyond {
			break
		}
		r := &l.ranks[class]
		place := r.places[r.first]
		r.first++
		list = append(list, departure{place, l.flow[place]})
		l.wait[place], l.flow[place] = turn-firsts[class], gone
		firsts[class], free = l.firstTurn(r), turn+1
	}
	l.free = free
	return list
}

func (l *line) firstTurn(r *ranking) int32 {
	if r.len() == 0 {
		return math.MaxInt32
	}
	return l.turn[r.places[r.first]]
}
