package rare

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/surge"
)

// seldom is a group of moves from one phase that come so seldom that they must be
// forced: those into one less probable phase, or those of an outlying size of batch.
type seldom struct {
	probability float64 // of the group
	batch       int     // its largest size, or 0 for a change of phase
}

const (
	slowMove   = 2e-3 // the probability in a step below which a move is seldom
	fewInPhase = 0.05 // the mean copies in a phase from which splitting alone climbs their count
)

// pace returns the steps per unit time at the busiest, or 1 in slotted time.
func (n *network) pace() float64 {
	if n.time == plan.Slotted {
		return 1
	}
	pace := 0.0
	for _, p := range n.phases {
		leaving := 0.0
		for _, m := range p.moves {
			leaving += m.probability
		}
		pace = max(pace, leaving*max(p.weight*float64(p.source.copies), 1))
	}
	if n.time == plan.Continuous {
		pace = max(pace, n.last().rate)
	}
	return pace
}

// markSeldom groups the seldom moves of each phase.
func (n *network) markSeldom() {
	pace := n.pace()
	for i := range n.phases {
		p := &n.phases[i]
		perStep := float64(p.source.copies) / pace
		into := map[int]*seldom{}
		for _, m := range p.moves {
			into[m.to] = cmp.Or(into[m.to], new(seldom))
			into[m.to].probability += m.probability
		}
		var pmf []float64
		for k := range p.moves {
			m := &p.moves[k]
			rarer := n.phases[m.to].weight < p.weight || p.source.open && i == p.source.first
			rarer = rarer && n.phases[m.to].weight*float64(p.source.copies) < fewInPhase
			if m.to != i && rarer && into[m.to].probability*perStep < slowMove {
				m.seldom = into[m.to]
				continue
			}
			pmf = append(pmf, make([]float64, max(m.cells+1-len(pmf), 0))...)
			pmf[m.cells] += m.probability * perStep
		}
		for _, sizes := range surge.Outliers(pmf) {
			group := &seldom{batch: slices.Max(sizes)}
			for k := range p.moves {
				if _, found := slices.BinarySearch(sizes, p.moves[k].cells); found && p.moves[k].seldom == nil {
					p.moves[k].seldom = group
					group.probability += p.moves[k].probability
				}
			}
		}
	}
}

// seldomMoves yields each seldom move with the phase that it leaves.
func (n *network) seldomMoves() iter.Seq2[*phase, *move] {
	return func(yield func(*phase, *move) bool) {
		for i := range n.phases {
			for k := range n.phases[i].moves {
				if m := &n.phases[i].moves[k]; m.seldom != nil && !yield(&n.phases[i], m) {
					return
				}
			}
		}
	}
}

// improbable reports whether no copy is in the phase for nearly all of the time.
func (p *phase) improbable() bool {
	const most = 1e-3
	return p.weight*float64(p.source.copies) < most && p.weight > 0
}

// heaviestSurge returns the most traffic that a forced move brings about, or 0 if none is worth the name.
func (n *network) heaviestSurge() (traffic float64) {
	const smallBatch = 3
	for _, m := range n.seldomMoves() {
		if m.seldom.batch > smallBatch {
			traffic = max(traffic, float64(m.seldom.batch))
		}
	}
	pace := n.pace()
	for i := range n.phases {
		p, leaving := &n.phases[i], 0.0
		for _, m := range p.moves {
			if m.to != i {
				leaving += m.probability
			}
		}
		if p.improbable() {
			traffic = max(traffic, max(p.rate(), pace)/leaving)
		}
	}
	return traffic
}

// forcingLaws returns distributions that make the seldom moves common. Outside slotted time each has a
// slower pace than the one before, so that such a move is also drawn late in a long quiet spell.
func (n *network) forcingLaws() (ladders [][]*law) {
	const slower, most = 8, 6
	pace := n.pace()
	for l := n.forcing(pace); l != nil && len(ladders) < most; l = n.forcing(pace) {
		ladders = append(ladders, []*law{l})
		if n.time == plan.Slotted {
			break
		}
		pace /= slower
	}
	return ladders
}

// forcing returns the distribution under which the seldom moves together come at about a pace,
// each group as often as any other; or nil if none is much slower than that.
func (n *network) forcing(pace float64) *law {
	groups, all := make([]map[*seldom]bool, len(n.phases)), 0
	for _, src := range n.sources {
		most := 0
		for i := src.first; i < src.first+src.states; i++ {
			groups[i] = map[*seldom]bool{}
			for _, m := range n.phases[i].moves {
				groups[i][m.seldom] = true
			}
			delete(groups[i], nil)
			most = max(most, len(groups[i]))
		}
		all += most
	}
	l, needed := &law{rows: make([]row, len(n.phases)), forces: true}, false
	for i, p := range n.phases {
		ratios, copies := make([]float64, len(p.moves)), float64(p.source.copies)
		for k, m := range p.moves {
			if m.seldom != nil && copies*m.seldom.probability < slowMove*pace {
				ratios[k] = max(math.Log(pace/(copies*m.seldom.probability*float64(all))), 0)
				needed = true
			}
		}
		l.rows[i].shares = p.shares
		l.rows[i].fill(p.moves, ratios, n.time == plan.Slotted)
	}
	if !needed {
		return nil
	}
	return l
}

// seldomFeatures returns a feature that tells the improbable phases from the others, if there
// are any. Their traffic need not: one may lead to a surge, or change only the classes.
func (n *network) seldomFeatures() []feature {
	const step = 7 // in the logarithm of a probability
	values := make([]float64, len(n.phases))
	for i := range n.phases {
		if p := &n.phases[i]; p.improbable() {
			values[i] = min(math.Round(-math.Log(p.weight*float64(p.source.copies))/step), 4)
		}
	}
	if floats.Max(values) == 0 {
		return nil
	}
	return []feature{
		{
			read:     func(s *state) float64 { return s.score(values) },
			most:     floats.Max(values),
			grain:    1,
			reach:    math.Inf(1),
			fineness: 1,
		},
	}
}
