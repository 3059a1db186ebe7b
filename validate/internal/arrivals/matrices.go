package arrivals

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/markov"
	"github.com/burstq/burstq/sources"
)

// Phases returns the number of phases of a process.
func Phases(d []*mat.Dense) int { return sources.Matrices(d).States() }

// Sum returns the transition matrix, or the generator, of the phases.
func Sum(d []*mat.Dense) *mat.Dense { return sources.Matrices(d).Sum() }

// Zeros returns n matrices of m × m zeros.
func Zeros(n, m int) []*mat.Dense {
	data, d := make([]float64, n*m*m), make([]*mat.Dense, n)
	for k := range d {
		d[k] = mat.NewDense(m, m, data[k*m*m:(k+1)*m*m])
	}
	return d
}

// Each calls visit for each entry of a that is not 0.
func Each(a *mat.Dense, visit func(i, j int, v float64)) {
	rows, _ := a.Dims()
	for i := range rows {
		for j, v := range a.RawRowView(i) {
			if v != 0 {
				visit(i, j, v)
			}
		}
	}
}

// Flush sets the negligible entries of a nonnegative matrix to 0.
func Flush(a *mat.Dense) {
	rows, _ := a.Dims()
	for i := range rows {
		row := a.RawRowView(i)
		for j, v := range row {
			if v < markov.Negligible {
				row[j] = 0
			}
		}
	}
}

// Trim flushes a list of nonnegative matrices and returns it without the zeros at its end.
func Trim(d []*mat.Dense) []*mat.Dense {
	for _, dk := range d {
		Flush(dk)
	}
	for len(d) > 1 && mat.Max(d[len(d)-1]) == 0 {
		d = d[:len(d)-1]
	}
	return d
}

// BatchLaws returns the chance, or rate, of k cells in each phase, as [phase][k].
func BatchLaws(d []*mat.Dense) [][]float64 {
	laws := make([][]float64, Phases(d))
	for i := range laws {
		laws[i] = make([]float64, len(d))
		for k, dk := range d {
			laws[i][k] = floats.Sum(dk.RawRowView(i))
		}
	}
	return laws
}

// Load returns the stationary law of the phases and the mean cells per unit time.
func Load(d []*mat.Dense) (phases []float64, load float64, err error) {
	if phases, err = markov.Stationary(Sum(d)); err != nil {
		return nil, 0, err
	}
	return phases, floats.Dot(phases, sources.Matrices(d).Rates()), nil
}

// Thin returns the process of the cells that are kept, if each cell drawn in
// phase i is kept with chance keep[i], but the first of a batch with chance first[i].
func Thin(d []*mat.Dense, first, keep []float64) []*mat.Dense {
	thinned := Zeros(len(d), Phases(d))
	for i := range keep {
		kept := make([]float64, 1, len(d)+1) // law of the number kept among k cells
		kept[0] = 1
		for k, dk := range d {
			for n, p := range kept {
				if p > 0 {
					floats.AddScaled(thinned[n].RawRowView(i), p, dk.RawRowView(i))
				}
			}
			chance := keep[i]
			if k == 0 {
				chance = first[i]
			}
			kept = append(kept, 0)
			for n := k; n >= 0; n-- {
				if kept[n] < markov.Negligible {
					kept[n] = 0
				}
				kept[n+1] += kept[n] * chance
				kept[n] *= 1 - chance
			}
		}
	}
	for len(thinned) > 1 && mat.Max(thinned[len(thinned)-1]) == 0 {
		thinned = thinned[:len(thinned)-1]
	}
	return thinned
}
