package arrivals

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
)

// Phases returns the number of phases of a process.
func Phases(d []*mat.Dense) int { return d[0].RawMatrix().Rows }

// Sum returns the transition matrix, or the generator, of the phases.
func Sum(d []*mat.Dense) *mat.Dense {
	sum := mat.NewDense(Phases(d), Phases(d), nil)
	for _, dk := range d {
		sum.Add(sum, dk)
	}
	return sum
}

// Rates returns the mean cells per unit time in each phase.
func Rates(d []*mat.Dense) []float64 {
	rates := make([]float64, Phases(d))
	for k := 1; k < len(d); k++ {
		for i := range rates {
			for _, v := range d[k].RawRowView(i) {
				rates[i] += float64(k) * v
			}
		}
	}
	return rates
}

// Zeros returns n matrices of m × m zeros.
func Zeros(n, m int) []*mat.Dense {
	data, d := make([]float64, n*m*m), make([]*mat.Dense, n)
	for k := range d {
		d[k] = mat.NewDense(m, m, data[k*m*m:(k+1)*m*m])
	}
	return d
}

// Trim flushes a list of nonnegative matrices and returns it without the zeros at its end.
func Trim(d []*mat.Dense) []*mat.Dense {
	for _, dk := range d {
		linalg.Flush(dk)
	}
	for len(d) > 1 && mat.Max(d[len(d)-1]) == 0 {
		d = d[:len(d)-1]
	}
	return d
}

// BatchLaws returns the probability, or rate, of k cells in each phase, as [phase][k].
func BatchLaws(d []*mat.Dense) [][]float64 {
	pmfs := make([][]float64, Phases(d))
	for i := range pmfs {
		pmfs[i] = make([]float64, len(d))
		for k, dk := range d {
			pmfs[i][k] = floats.Sum(dk.RawRowView(i))
		}
	}
	return pmfs
}

// Load returns the stationary distribution of the phases and the mean cells per unit time.
func Load(d []*mat.Dense) (phases []float64, load float64, err error) {
	if phases, err = linalg.Stationary(Sum(d)); err != nil {
		return nil, 0, err
	}
	return phases, floats.Dot(phases, Rates(d)), nil
}

// Thin returns the process of the cells that are kept, if each cell drawn in
// phase i is kept with probability keep[i], but the first of a batch with probability first[i].
func Thin(d []*mat.Dense, first, keep []float64) []*mat.Dense {
	thinned := Zeros(len(d), Phases(d))
	for i := range keep {
		kept := make([]float64, 1, len(d)+1) // distribution of the number kept among k cells
		kept[0] = 1
		for k, dk := range d {
			for n, p := range kept {
				if p > 0 {
					floats.AddScaled(thinned[n].RawRowView(i), p, dk.RawRowView(i))
				}
			}
			probability := keep[i]
			if k == 0 {
				probability = first[i]
			}
			kept = append(kept, 0)
			for n := k; n >= 0; n-- {
				if kept[n] < dist.Negligible {
					kept[n] = 0
				}
				kept[n+1] += kept[n] * probability
				kept[n] *= 1 - probability
			}
		}
	}
	for len(thinned) > 1 && mat.Max(thinned[len(thinned)-1]) == 0 {
		thinned = thinned[:len(thinned)-1]
	}
	return thinned
}
