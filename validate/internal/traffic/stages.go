package traffic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// fittedMoments is the number of moments of a busy period that are fitted, from order 0.
const fittedMoments = 17

// fittedTimes are the t at which P(B > t) is fitted.
var fittedTimes = [...]int{1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48}

// lengths describes a distribution of busy periods, whose total may be below 1: its
// moments as in factored.busyMoments, and then P(B > t) at the fittedTimes.
type lengths [fittedMoments + len(fittedTimes)]float64

// stages holds the increasing mean lengths of geometric stages, the first of them 1.
// A busy period enters at any stage and runs down through all those before it. This
// is Cumani's canonical form: it gives every mixture of the same geometric distributions, and
// also distributions that vary less than any mixture can.
type stages []float64

// entries returns the distribution of a period that enters at each stage.
func (s stages) entries(unit float64) []lengths {
	periods := make([]lengths, len(s))
	var below lengths
	for k, mean := range s {
		periods[k][0] = 1
		for m := 1; m < fittedMoments; m++ {
			periods[k][m] = mean/unit*periods[k][m-1] + below[m]
		}
		below = periods[k]
	}
	alive, t := slices.Repeat([]float64{1}, len(s)), 0
	for i, time := range fittedTimes {
		for ; t < time; t++ {
			for k := len(s) - 1; k > 0; k-- {
				alive[k] += (alive[k-1] - alive[k]) / s[k]
			}
			alive[0] = 0
		}
		for k := range periods {
			periods[k][fittedMoments+i] = alive[k]
		}
	}
	return periods
}

// importance returns the weight of each error in a fit to want. Errors are relative.
// The total and the mean are all but fixed. The second moment sets the delay
// downstream, and the higher ones the losses.
func importance(want *lengths) (weights lengths) {
	for i, v := range want {
		switch {
		case i < 2:
			weights[i] = 1e3 / v
		case i == 2:
			weights[i] = 30 / v
		case i < fittedMoments:
			weights[i] = 1 / v
		default:
			weights[i] = 1 / (v + 1e-3*want[0])
		}
	}
	return weights
}

// enter returns the probabilities of entering at each stage that come nearest to want, and the error left.
func enter(entries []lengths, want *lengths) (probabilities []float64, misfit float64) {
	weights := importance(want)
	columns := make([][]float64, len(entries))
	for k := range entries {
		columns[k] = floats.MulTo(make([]float64, len(weights)), weights[:], entries[k][:])
	}
	return nonnegativeFit(columns, floats.MulTo(make([]float64, len(weights)), weights[:], want[:]))
}

// holdMean corrects probabilities to the exact total and mean of want, so that no cell is
// made or lost, by mixing in the shortest or the longest entry.
func holdMean(probabilities []float64, entries []lengths, want *lengths) {
	floats.Scale(1/floats.Sum(probabilities), probabilities)
	mean, target, end := 0.0, want[1]/want[0], 0
	for k, probability := range probabilities {
		mean += probability * entries[k][1]
	}
	if mean < target {
		end = len(probabilities) - 1
	}
	if gap := entries[end][1] - mean; gap != 0 {
		share := min(max((target-mean)/gap, 0), 1)
		floats.Scale(1-share, probabilities)
		probabilities[end] += share
	}
	floats.Scale(want[0], probabilities)
}

// chooseStages returns count stages that fit want well, and last at least longest in
// all. It starts from means spaced geometrically up to slowest, the unit of its
// moments, and moves each for as long as the fit improves.
func chooseStages(want *lengths, count int, slowest, longest float64) stages {
	s := make(stages, count)
	for k := range s {
		s[k] = math.Pow(slowest, float64(k)/float64(count-1))
	}
	s[count-1] += max(longest-floats.Sum(s), 0)
	_, best := enter(s.entries(slowest), want)
	for step := max(math.Log(slowest)/float64(count), 0.1); step > 0.01; step /= 2 {
		for k := count - 1; k > 0; k-- {
			for _, factor := range []float64{math.Exp(step), math.Exp(-step)} {
				for range 8 {
					tried := slices.Clone(s)
					tried[k] = max(tried[k]*factor, 1)
					slices.Sort(tried)
					_, misfit := enter(tried.entries(slowest), want)
					if !(misfit < 0.999*best) || floats.Sum(tried) < longest {
						break
					}
					s, best = tried, misfit
				}
			}
		}
	}
	return s
}
