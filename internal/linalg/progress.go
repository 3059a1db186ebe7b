package linalg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Progress follows the figures of an iteration from round to round.
type Progress struct {
	Ignored float64 // figures below it need not settle

	last    []float64
	changes [3]float64 // the largest relative change, the latest first
	rounds  int
}

// Change returns the largest relative change in the latest round.
func (p *Progress) Change() float64 { return p.changes[0] }

// Settled reports whether the figures are within 2e-11 of their limits. If the
// changes shrink by ρ a round, those still to come sum to ρ/(1 − ρ) times the last.
func (p *Progress) Settled(figures []float64) bool {
	const rounding, tolerance = 1e-13, 2e-11
	change := 1.0
	if p.last != nil {
		change = 0
		for n, v := range figures {
			if larger := max(v, p.last[n]); larger > p.Ignored {
				change = max(change, math.Abs(v-p.last[n])/larger)
			}
		}
	}
	p.last, p.changes = slices.Clone(figures), [3]float64{change, p.changes[0], p.changes[1]}
	p.rounds++
	if p.rounds < len(p.changes) || floats.HasNaN(figures) {
		return false
	}
	if change < rounding {
		return true
	}
	ratio := max(change/p.changes[1], p.changes[1]/p.changes[2])
	return ratio < 1 && change < 1e-9 && change*ratio/(1-ratio) < tolerance
}
