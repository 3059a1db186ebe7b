package arrivals

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/linalg"
)

// UntilCells returns (−D0)⁻¹ in continuous time: from each phase, the mean time spent in each before the next cell.
func UntilCells(d []*mat.Dense) (*mat.Dense, error) {
	exit := make([]float64, Phases(d))
	for i, rates := range BatchLaws(d) {
		exit[i] = floats.Sum(rates[1:])
	}
	return linalg.Fundamental(d[0], exit)
}

// Gaps returns the squared coefficient of variation of the times between the cells of a process in
// continuous time, and their autocorrelation at some ascending whole lags. The cells of a batch are 0 apart.
//
// With M = (−D0)⁻¹, a gap ends in each phase at the rates π, and weighted by its length at the rates π·M.
// Each later batch carries that weight on by its size, to the gap that follows it.
func Gaps(
	ctx context.Context, d []*mat.Dense, stationary, lags []float64,
) (scv float64, correlations []float64, err error) {
	load := floats.Dot(stationary, Rates(d))
	wait, err := UntilCells(d)
	if err != nil {
		return 0, nil, err
	}
	var sizes []int
	for k := 1; k < len(d); k++ {
		if mat.Max(d[k]) > 0 {
			sizes = append(sizes, k)
		}
	}
	weights := make([][]float64, len(d)) // of the latest gaps, by their number modulo len(d)
	weights[0] = linalg.Times(stationary, wait)
	scv = 2*load*floats.Sum(weights[0]) - 1
	correlations = make([]float64, len(lags))
	for n := 1; len(lags) > 0 && n <= int(lags[len(lags)-1]) && ctx.Err() == nil; n++ {
		begun := make([]float64, len(stationary))
		for _, k := range sizes {
			if k <= n {
				floats.Add(begun, linalg.Times(weights[(n-k)%len(d)], d[k]))
			}
		}
		weights[n%len(d)] = linalg.Times(begun, wait)
		if i, asked := slices.BinarySearch(lags, float64(n)); asked {
			correlations[i] = (load*floats.Sum(weights[n%len(d)]) - 1) / scv
		}
	}
	return scv, correlations, ctx.Err()
}
