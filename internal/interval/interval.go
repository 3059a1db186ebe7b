// Package interval turns an estimate and its standard error into a confidence interval.
package interval

import (
	"math"

	"github.com/burstq/burstq/internal/dist"
)

// Critical returns Student's two-sided critical value for a mean of n > 1 samples.
func Critical(confidence, n float64) float64 { return dist.StudentQuantile((1-confidence)/2, n-1) }

// Around returns the interval of critical standard errors about a value above 0.
//
// It is symmetric in the logarithm, or for a fraction in the log-odds. Losses and
// delays are skewed to the right: a run that saw too few large episodes gives both
// a low value and a low error, and a plain symmetric interval misses from below.
func Around(value, stdError, critical float64, fraction bool) (low, high float64) {
	const widest = 30 // in the logarithm; it keeps the ends finite
	reach := critical * stdError
	switch {
	case fraction && value >= 1:
		return max(value-reach, 0), value
	case fraction:
		odds, factor := value/(1-value), math.Exp(min(reach/(value*(1-value)), widest))
		low, high = odds/(factor+odds), odds*factor/(1+odds*factor)
		// Next to 1, the log-odds would stretch a tiny error over the whole range.
		return min(max(low, value-2*reach), value), max(high, value)
	}
	factor := math.Exp(min(reach/value, widest))
	return value / factor, value * factor
}
