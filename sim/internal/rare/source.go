package rare

import (
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/arrivals"
	distribution "github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sources"
	"gonum.org/v1/gonum/mat"
)

// maxMoves bounds the moves of the sources, which every distribution copies.
const maxMoves = 200_000

// source is a number of copies of a Markov chain, followed as a count per state.
type source struct {
	number        int // in the plan
	first, states int // its range in network.phases
	copies        int
	hop           int
	firstCell     int
	set           int // the copy of its queue that it enters, unless it scatters
	emitter       *cells.Emitter
	bucket        int // its place among the policers, or -1
	size          *distribution.Law
	usual         float64 // the greatest size that is no outsize
	// open marks bursts: state 0 is an endless pool, whose count stays at copies.
	open bool
}

// phase is one state of a source.
type phase struct {
	source *source
	weight float64   // its long-run probability, or the mean bursts in it per copy of an open source
	shares []float64 // of the classes
	flow   float64   // fluid only
	port   int       // the queue that its bursts are scattered to, or -1
	moves  []move
}

// move is one thing that a copy can do in a slot, or at an event.
type move struct {
	to          int // phase
	marks       int // phase whose shares give the cells their classes
	cells       int
	probability float64 // a rate, unless time is slotted
	seldom      *seldom // or nil
}

// addSets adds a source once for each copy of its queue. Copies with a policer each are not lumped.
func (n *network) addSets(number, hop int) error {
	const mostApart = 200
	given := &n.plan.Sources[number]
	s := source{number: number, copies: given.Count, hop: hop, firstCell: given.FirstCell, bucket: -1, size: given.Sizes()}
	s.emitter = cells.NewEmitter(n.plan, number)
	if _, largest := s.size.Range(); math.IsInf(largest, 1) {
		s.usual = s.size.Exceeded(outsizeShare)
	}
	apart := 1
	if given.Police != nil {
		apart, s.copies = given.Count, 1
	}
	if apart > mostApart {
		return unsupported(fmt.Sprintf("%s has over %d policers; use fewer copies", given.Place(), mostApart))
	}
	for i := range n.plan.Sets(number) * apart {
		if s.set, s.first = i/apart, len(n.phases); given.Police != nil {
			s.bucket = n.buckets
			n.buckets++
		}
		if err := n.addSource(new(s), given); err != nil {
			return err
		}
	}
	return nil
}

// byPort gives each state in which a source sends one phase for each copy of its queue, if it scatters bursts
// between silences. A move out of a silence draws the copy, and all others keep it.
func (n *network) byPort(s *source, given *plan.Source, phases []phase) []phase {
	entry := n.plan.Entry(s.number)
	rates := given.D.Rates()
	var first []int // by state, the first of its phases
	var spread []phase
	shares := slices.Repeat([]float64{1 / float64(entry.Count)}, entry.Count)
	for k := 0; given.HotSpot > 0 && k < len(shares); k++ {
		shares[k] = []float64{given.HotSpot, (1 - given.HotSpot) / float64(entry.Count-1)}[min(k, 1)]
	}
	isSilent := make([]bool, len(phases))
	for i, p := range phases {
		first, isSilent[i] = append(first, len(spread)), rates[i] == 0
		if isSilent[i] {
			spread = append(spread, p)
		}
		for k := 0; !isSilent[i] && k < len(shares); k++ {
			p.port, p.weight = entry.First+k, phases[i].weight*shares[k]
			spread = append(spread, p)
		}
	}
	for i := range spread {
		p, moves := &spread[i], []move(nil)
		at := func(state, copy int) int {
			if isSilent[state] {
				return first[state]
			}
			return first[state] + copy
		}
		for _, m := range p.moves {
			for copy, share := range shares {
				one := move{to: at(m.to, copy), marks: at(m.marks, copy), cells: m.cells, probability: m.probability}
				if p.port < 0 && !isSilent[m.to] {
					one.probability *= share
				} else if copy != max(p.port-entry.First, 0) {
					continue
				}
				moves = append(moves, one)
			}
		}
		p.moves = moves
	}
	return spread
}

func (n *network) addSource(s *source, given *plan.Source) error {
	var phases []phase
	if given.D != nil {
		phases = cellPhases(given, n.time)
		if given.Scatter == sources.ScatterBursts && slices.Contains(given.D.Rates(), 0) {
			phases = n.byPort(s, given, phases)
		}
	} else {
		var err error
		if phases, err = flowPhases(given); err != nil {
			return err
		}
		s.open = given.Flow.BurstRate > 0
	}
	if n.classes == 1 {
		s.firstCell = -1
	}
	// States that the chain leaves for good play no part in the long run.
	renumbered := make([]int, len(phases))
	for i := range phases {
		renumbered[i] = -1
		if phases[i].weight > 0 || s.open && i == 0 {
			renumbered[i] = len(n.phases)
			n.phases = append(n.phases, phases[i])
		}
	}
	s.states = len(n.phases) - s.first
	for i := s.first; i < len(n.phases); i++ {
		p := &n.phases[i]
		moves := p.moves
		p.source, p.moves = s, nil
		for _, m := range moves {
			m.to, m.marks = renumbered[m.to], renumbered[m.marks]
			if m.to >= 0 {
				p.moves = append(p.moves, m)
			}
		}
		if n.classes == 1 {
			p.shares = []float64{1}
		}
	}
	n.sources = append(n.sources, s)
	n.moves += countMoves(n.phases[s.first:])
	if n.moves > maxMoves {
		return unsupported(
			fmt.Sprintf("the sources have over %d transitions; use count for copies, or fewer states", maxMoves),
		)
	}
	return nil
}

func countMoves(phases []phase) (moves int) {
	for i := range phases {
		moves += len(phases[i].moves)
	}
	return moves
}

// cellPhases lists the moves of a batch Markovian arrival process.
//
// A slotted state that draws its batch and then moves independently is rewritten to
// move first and draw in the new state. The traffic is the same, but the step that
// causes a loss no longer holds a move of the state which a twist would favour for
// the sake of a future that does not count.
func cellPhases(given *plan.Source, time plan.Time) []phase {
	d, m := given.D, given.D.States()
	transition, batches := d.Sum(), arrivals.BatchLaws(d)
	moveFirst := time == plan.Slotted && arrivals.Modulated(d)
	phases := make([]phase, m)
	for i := range phases {
		p := phase{weight: given.Stationary[i], shares: given.Shares[i], port: -1}
		for k, dk := range d {
			for j, v := range dk.RawRowView(i) {
				next := move{to: j, marks: i, cells: k, probability: v}
				if moveFirst {
					next.marks, next.probability = j, transition.At(i, j)*batches[j][k]
				}
				if next.probability > 0 {
					p.moves = append(p.moves, next)
				}
			}
		}
		phases[i] = p
	}
	return phases
}

// flowPhases lists the moves of a fluid source.
func flowPhases(given *plan.Source) ([]phase, error) {
	chain, exact := given.Chain()
	if !exact {
		return nil, unsupported(
			fmt.Sprintf("%s has an on_law of over %d phases; use fewer", given.Place(), plan.MostOnPhases),
		)
	}
	phases := make([]phase, len(chain.Rates))
	for i := range phases {
		phases[i] = phase{weight: chain.Stationary[i], shares: given.Shares[chain.State[i]], flow: chain.Rates[i]}
		for j, rate := range chain.Moves.RawRowView(i) {
			if rate > 0 {
				phases[i].moves = append(phases[i].moves, move{to: j, probability: rate})
			}
		}
	}
	return phases, nil
}

// rate returns the mean traffic of one copy in the phase, per slot or unit of time.
func (p *phase) rate() float64 {
	rate := p.flow
	for _, m := range p.moves {
		rate += m.probability * float64(m.cells)
	}
	return rate
}

// generator returns the generator of one copy, or its transition matrix less the identity.
func (n *network) generator(s *source) *mat.Dense {
	g := mat.NewDense(s.states, s.states, nil)
	for i := range s.states {
		row := g.RawRowView(i)
		for _, m := range n.phases[s.first+i].moves {
			if j := m.to - s.first; j != i {
				row[j] += m.probability
				row[i] -= m.probability
			}
		}
	}
	return g
}
