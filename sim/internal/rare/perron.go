package rare

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
)

// decay returns the θ > 0 at which the sources' growth rates Λ(θ) add up to θ times
// the rate of the only queue, so that its content has a tail like exp(−θx)
// (Chang, Heidelberger, Juneja and Shahabuddin, 1994), with the logarithms of the
// eigenvectors there. Its θ is 0 if there is none.
func (n *network) decay(stopped func() bool) (theta float64, logH []float64) {
	logH = make([]float64, len(n.phases))
	above := func(theta float64) bool {
		sum := 0.0
		for _, s := range n.sources {
			if stopped() {
				return true
			}
			sum += float64(s.copies) * n.growth(s, n.cellTilt(s, theta), logH[s.first:][:s.states])
		}
		return !(sum < theta*n.last().rate)
	}
	start, most := 1.0, 200.0
	if n.time == plan.Fluid {
		// Fluid has no unit of its own, so take what the queue serves between two moves of a copy.
		start = 0
		for _, r := range n.natural.rows {
			start = max(start, r.rest[0]/n.last().rate)
		}
		most = 1e12 * start
	}
	low, high := start, start
	for !above(high) {
		low, high = high, 2*high
		if high > most {
			return 0, nil
		}
	}
	for above(low) {
		low, high = low/2, low
		if low < 1e-15*start {
			return 0, nil
		}
	}
	for range 24 {
		if middle := (low + high) / 2; above(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	above(low)
	return low, logH
}

// cellTilt returns the logarithm of the factor that favours each cell of a source, at a θ per mean service time.
func (n *network) cellTilt(s *source, theta float64) float64 {
	if !n.packets {
		return theta
	}
	q := n.last()
	return demandOf(q.given, s.size, theta*q.rate/q.given.Servers).logMean
}

// growth returns Λ(θ) = lim log E[exp(θ × one copy's traffic up to t)] / t, and sets
// logH to the logarithm of its eigenvector. It is +Inf if the limit is.
func (n *network) growth(s *source, theta float64, logH []float64) float64 {
	a := mat.NewDense(s.states, s.states, nil)
	for i := range s.states {
		p, row := &n.phases[s.first+i], a.RawRowView(i)
		for _, m := range p.moves {
			row[m.to-s.first] += math.Exp(math.Log(m.probability) + theta*float64(m.cells))
			row[i] -= m.probability
		}
		row[i] += theta * p.flow
	}
	if !(mat.Max(a) < 1e150) || math.IsNaN(theta) {
		return math.Inf(1)
	}
	solve := linalg.Perron
	if s.open {
		solve = untilGone
	}
	growth, h := solve(a)
	for i, v := range h {
		logH[i] = math.Log(max(v, 1e-300))
	}
	if n.time == plan.Slotted {
		return math.Log1p(growth) // the rows above lack the identity
	}
	return growth
}

// untilGone is [linalg.Perron] for an open source. There h is E[exp(θ × what a burst has yet
// to send)], which is 1 in state 0, and only new bursts make the traffic grow.
func untilGone(a *mat.Dense) (float64, []float64) {
	m, _ := a.Dims()
	system, unit := mat.DenseCopyOf(a), mat.NewVecDense(m, nil)
	unit.SetVec(0, 1)
	system.SetRow(0, unit.RawVector().Data)
	var h mat.VecDense
	if err := h.SolveVec(system, unit); err != nil || !(mat.Min(&h) > 0) {
		return math.Inf(1), nil
	}
	return mat.Dot(a.RowView(0), &h), h.RawVector().Data
}
