package rare

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/plan"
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
	// open marks bursts: state 0 is an endless pool, whose count stays at copies.
	open bool
}

// phase is one state of a source.
type phase struct {
	source *source
	weight float64   // its long-run probability, or the mean bursts in it per copy of an open source
	shares []float64 // of the classes
	flow   float64   // fluid only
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

func (n *network) addSource(number, hop int) error {
	given := &n.plan.Sources[number]
	s := &source{number: number, first: len(n.phases), copies: given.Count, hop: hop, firstCell: given.FirstCell}
	var phases []phase
	if given.D != nil {
		phases = cellPhases(given, n.time)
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
		p := phase{weight: given.Stationary[i], shares: given.Shares[i]}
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
