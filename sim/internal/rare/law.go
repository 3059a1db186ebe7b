package rare

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
)

// law is a way to draw the sources' moves: the model's own, or a tilted one.
type law struct {
	rows   []row     // by phase
	theta  []float64 // each cell of a class is favoured by a factor of exp(theta)
	forces bool      // it favours the seldom moves, and has neither theta nor logH
	logH   []float64 // a move is favoured by h of the phase that it leads to; nil if h is 1
}

// row is the distribution of one copy in one phase.
type row struct {
	moves []tilted  // likeliest first
	rest  []float64 // rest[k] is the probability, or the rate, of moves k and later; it ends with 0
	// shift is, in slotted time, the logarithm of the sum that normalised the row,
	// and otherwise the row's total rate less the natural one.
	shift     float64
	logRatios []float64 // of each move's rate to its natural one, in the order of the phase's moves
	shares    []float64 // of the classes, for the cells that this phase marks
}

type tilted struct {
	move
	index int // among the moves of its phase
}

// newLaw tilts the probability p of a move from phase i to j to p·exp(θ·cells)·h(j),
// and then divides by the row's sum in slotted time, or else by h(i). Nil stands for no tilt.
func (n *network) newLaw(theta, logH []float64) *law { return n.lawBySource(theta, logH, nil) }

// lawBySource is newLaw, but if bySource is set it gives the θ of all the cells of each source.
func (n *network) lawBySource(theta, logH []float64, bySource func(*source) float64) *law {
	if theta == nil {
		theta = make([]float64, n.classes)
	}
	l := &law{rows: make([]row, len(n.phases)), theta: theta, logH: logH}
	perCell := make([]float64, len(n.phases)) // log E[exp θ(class)]
	for i := range n.phases {
		shares := slices.Clone(n.phases[i].shares)
		for c := range shares {
			shares[c] *= math.Exp(theta[c])
		}
		perCell[i] = math.Log(floats.Sum(shares))
		if bySource != nil {
			perCell[i] = bySource(n.phases[i].source)
		}
		floats.Scale(1/floats.Sum(shares), shares)
		l.rows[i].shares = shares
	}
	for i := range n.phases {
		p := &n.phases[i]
		logRatios := make([]float64, len(p.moves))
		for k, m := range p.moves {
			logRatios[k] = float64(m.cells) * perCell[m.marks]
			if first := p.source.firstCell; first >= 0 && m.cells > 0 && bySource == nil {
				logRatios[k] += theta[first] - perCell[m.marks]
			}
			if logH != nil {
				logRatios[k] += logH[m.to]
				if n.time != plan.Slotted {
					logRatios[k] -= logH[i]
				}
			}
		}
		l.rows[i].fill(p.moves, logRatios, n.time == plan.Slotted)
	}
	return l
}

// fill sets the row to the given moves, each scaled by the exponential of its ratio.
func (r *row) fill(moves []move, logRatios []float64, normalise bool) {
	logs := make([]float64, len(moves))
	r.logRatios = logRatios
	for k, m := range moves {
		logs[k] = math.Log(m.probability) + logRatios[k]
	}
	if normalise {
		r.shift = floats.LogSumExp(logs)
		floats.AddConst(-r.shift, logs)
	}
	for k, m := range moves {
		natural := m.probability
		m.probability = math.Exp(logs[k])
		if !normalise {
			r.shift += m.probability - natural
		}
		if m.probability > 0 {
			r.moves = append(r.moves, tilted{m, k})
		}
	}
	slices.SortStableFunc(r.moves, func(a, b tilted) int { return cmp.Compare(b.probability, a.probability) })
	r.rest = make([]float64, len(r.moves)+1)
	for k, m := range slices.Backward(r.moves) {
		r.rest[k] = r.rest[k+1] + m.probability
	}
}

// pace returns the rate at which some copies move, outside slotted time.
func (l *law) pace(copies []int) float64 {
	total := 0.0
	for i, n := range copies {
		total += float64(n) * l.rows[i].rest[0]
	}
	return total
}

// pick returns the move, among k and later, that a number u below rest[k] stands for.
func (r *row) pick(k int, u float64) *tilted {
	for u < r.rest[k+1] {
		k++
	}
	return &r.moves[k]
}
