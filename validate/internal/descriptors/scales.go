package descriptors

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/trace"
)

// Options is validate.DescribeOptions, which documents it.
type Options struct {
	Lags, Windows, Thetas []float64
	SourcesOnly           bool
}

// LongestLag bounds a lag that counts slots or cells, since a sample path is remembered for so long.
const LongestLag = 1e6

// filled returns the lists sorted, with those that are empty chosen for the plan.
func (o Options) filled(p *plan.Plan) Options {
	brief, memory, recorded := timeScales(p)
	load := 0.0
	for i := range p.Sources {
		load += plan.LoadOf(p.Sources[i].Load, plan.All)
	}
	const longestWindow, longestInCells = 1e12, 1e4
	lag := 100.0
	if recorded > 0 {
		lag = longestInCells
	}
	lags := series(1, min(max(lag, 10*memory), LongestLag))
	times := series(1, min(max(1e4, 100*memory, recorded), longestWindow))
	// The bandwidth leaves the mean where θ times the traffic of a burst comes near 1.
	burst := max(peakOfOne(p)*memory, load*recorded*trace.LeastWindows/bandwidthWindows, 1e-100)
	thetas := series(min(1e-3, 0.1/burst), 1)
	switch p.Time {
	case plan.Continuous:
		gap := 1 / max(load, 1e-100)
		lags = series(1, min(max(lag, 10*memory/gap), longestInCells))
		times = series(min(gap, brief)/10, max(1e3*gap, 100*memory, recorded))
	case plan.Fluid:
		if memory == 0 { // nothing varies
			brief, memory, burst = 1, 1, 1
		}
		lags, times = series(brief/100, 10*memory), series(brief/10, 1000*memory)
		thetas = series(0.01/burst, 100/burst)
	}
	if p.Time != plan.Fluid {
		lags = append(lags, 3, 4, 6, 7, 8, 9)
	}
	choose := func(given, usual []float64) []float64 {
		if len(given) == 0 {
			given = usual
		}
		return slices.Compact(slices.Sorted(slices.Values(given)))
	}
	return Options{choose(o.Lags, lags), choose(o.Windows, times), choose(o.Thetas, thetas), o.SourcesOnly}
}

// timeScales returns the shortest and longest times in which a Markov source forgets its
// state, and the longest window that a recording has enough of.
func timeScales(p *plan.Plan) (brief, memory, recorded float64) {
	brief = math.Inf(1)
	for i := range p.Sources {
		s := &p.Sources[i]
		if s.Replay != nil {
			recorded = max(recorded, sampledTime(s, p.Time)/trace.LeastWindows)
			continue
		}
		chain, _ := s.Chain()
		mixing := 0.0
		if chain.Open {
			mixing = 1 / s.Flow.Generator.At(1, 0)
		} else if outlook, err := arrivals.OutlookOf(chain.Moves, chain.Stationary, chain.Rates, 0); err == nil {
			mixing = outlook.Mixing
		}
		if mixing > 0 {
			brief, memory = min(brief, mixing), max(memory, mixing)
		}
	}
	return brief, memory, recorded
}

// peakOfOne returns the highest rate of one copy of any Markov source.
func peakOfOne(p *plan.Plan) (peak float64) {
	for i := range p.Sources {
		if s := &p.Sources[i]; s.Replay == nil {
			chain, _ := s.Chain()
			peak = max(peak, slices.Max(chain.Rates))
		}
	}
	return peak
}

// series returns 1, 2 and 5 times the powers of ten, from the power at or below low to that at or above high.
func series(low, high float64) (values []float64) {
	const slack, mostDecades = 1e-9, 20
	last := int(math.Ceil(math.Log10(high) - slack))
	first := max(int(math.Floor(math.Log10(low)+slack)), last-mostDecades)
	for power := first; power <= last; power++ {
		for _, digit := range []int{1, 2, 5} {
			if digit == 1 || power < last {
				v, _ := strconv.ParseFloat(fmt.Sprintf("%de%d", digit, power), 64) // the number that a user would type
				values = append(values, v)
			}
		}
	}
	return values
}
