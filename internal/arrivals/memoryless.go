package arrivals

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/linalg"
)

// Memoryless returns the mix as groups of one phase, if the cells of each group
// in disjoint times are independent, and otherwise false.
func (x Mix) Memoryless() (Mix, bool) {
	plain := Mix{Continuous: x.Continuous}
	for _, g := range x.Groups {
		phases, _, err := Load(g.D)
		pmfs := BatchLaws(g.D)
		if err != nil || !sameBatches(pmfs) && (x.Continuous || !forgets(g.D, pmfs, phases)) {
			return Mix{}, false
		}
		plain.Groups = append(plain.Groups, g.Averaged(phases))
	}
	return plain, true
}

// Averaged returns the group of one phase whose batches are those of g, if each copy's state has the given pmf.
func (g Group) Averaged(states []float64) Group {
	d := Zeros(len(g.D), 1)
	for k, dk := range g.D {
		d[k].Set(0, 0, floats.Dot(states, linalg.BlockOf(dk).RowSums()))
	}
	return Group{d, g.Count}
}

// rounding is the relative difference below which two entries are the same.
const rounding = 1e-13

func equal(a, b float64) bool { return scalar.EqualWithinRel(a, b, rounding) }

// sameBatches reports whether all phases draw their batches alike.
func sameBatches(pmfs [][]float64) bool {
	for _, pmf := range pmfs {
		if !floats.EqualFunc(pmf[1:], pmfs[0][1:], equal) {
			return false
		}
	}
	return true
}

// forgets reports whether the next phase is drawn afresh, whatever the phase and the batch.
func forgets(d []*mat.Dense, pmfs [][]float64, phases []float64) bool {
	for k, dk := range d {
		for i, pmf := range pmfs {
			if !floats.EqualFunc(dk.RawRowView(i), phases, func(v, next float64) bool { return equal(v, pmf[k]*next) }) {
				return false
			}
		}
	}
	return true
}

// Pairs returns E[A] and E[A(A − 1)] for the cells A of a slot, if each group has one
// phase. In continuous time it returns the sums of these over the batches of unit time.
func (x Mix) Pairs() (load, pairs float64) {
	for _, g := range x.Groups {
		mean, own, n := 0.0, 0.0, float64(g.Count)
		for k, p := range BatchLaws(g.D)[0] {
			mean += p * float64(k)
			own += p * float64(k) * float64(k-1)
		}
		pairs += n * own
		if !x.Continuous {
			pairs += n*(n-1)*mean*mean + 2*n*mean*load
		}
		load += n * mean
	}
	return load, pairs
}
