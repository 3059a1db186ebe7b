// Package surge finds, from the sources' matrices alone, what happens too seldom for a
// run to be sure of seeing it, and judges what that can do to each queue.
//
// A surge is a stay in a seldom-entered state, an outlying batch, an unusual number of
// copies in a state, or the coincidence of several sources. The figures are rough and
// lean to the high side. They raise flags and widen intervals, and never enter an estimate.
package surge

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
)

// Surge is something that a source seldom does.
type Surge struct {
	Sources []int  // that take part; its traffic follows the first
	Name    string // such as "state 1 of source.a"
	// Rate is its occurrences per unit time, and Episodes the independent ones among
	// them: a state that is visited many times in a row counts once.
	Rate, Episodes float64
	Stay           float64   // mean; 0 for a batch
	Extra          []float64 // by class: the traffic beyond the mean, per unit time or in the batch

	// variance is that per unit time of its own sources' traffic, while it lasts.
	variance float64
	// fading is the time over which a count of copies builds up and dies away again, or 0.
	fading float64
}

// Probability returns the share of the time that it takes up.
func (s *Surge) Probability() float64 { return s.Rate * s.Stay }

// Single reports whether it takes just one copy of one source.
func (s *Surge) Single() bool { return s.fading == 0 }

const (
	mostProbability = 0.02  // of a surge; a commoner state shows in the model's time scales
	leastRate       = 1e-40 // of a surge that could matter
)

// Find lists the surges of a plan that have fewer than mostRate episodes per unit time.
func Find(p *plan.Plan, mostRate float64) []Surge {
	var surges []Surge
	peaks := make([][]Surge, len(p.Queues))
	for _, g := range groupSources(p) {
		surges = append(surges, g.states()...)
		surges = append(surges, g.batches()...)
		if busy := g.busyPhases(); busy != nil && !g.chain.Open {
			q := p.Hops[g.source.Hop].Queue
			peaks[q] = append(peaks[q], g.stayIn(busy))
		}
	}
	for _, entering := range peaks {
		surges = append(surges, coincidences(entering)...)
	}
	return slices.DeleteFunc(surges, func(s Surge) bool {
		return !(s.Episodes < mostRate && s.Episodes > leastRate && s.Probability() < mostProbability)
	})
}

// coincidences joins the busy states of different sources at one queue, in all ways among the few strongest.
func coincidences(peaks []Surge) (joined []Surge) {
	const most, commonest = 6, 0.3
	peaks = slices.DeleteFunc(peaks, func(s Surge) bool { return !(s.Probability() < commonest) })
	slices.SortStableFunc(peaks, func(a, b Surge) int { return cmp.Compare(floats.Sum(b.Extra), floats.Sum(a.Extra)) })
	var sets []Surge
	for _, peak := range peaks[:min(len(peaks), most)] {
		for _, set := range sets { // those before this peak
			both := Surge{
				Sources: slices.Concat(set.Sources, peak.Sources), Name: set.Name + " with " + peak.Name,
				Stay: 1 / (1/set.Stay + 1/peak.Stay), variance: set.variance + peak.variance,
				Extra: floats.AddTo(make([]float64, len(set.Extra)), set.Extra, peak.Extra),
			}
			both.Rate = set.Probability() * peak.Probability() / both.Stay
			both.Episodes, both.fading = both.Rate, both.Stay
			sets, joined = append(sets, both), append(joined, both)
		}
		sets = append(sets, peak)
	}
	return joined
}

// Outliers returns the sizes of batch that are seldom, and yet far commoner than a light
// tail would make them, grouped by octave. pmf holds the probabilities of the sizes in a step.
func Outliers(pmf []float64) (groups [][]int) {
	const seldom, heavier = 2e-3, 1.5
	tails := make([]float64, len(pmf)+1)
	for k := len(pmf) - 1; k > 0; k-- {
		tails[k] = tails[k+1] + pmf[k]
	}
	octave := 0
	for k := 1; k < len(pmf); k++ {
		if pmf[k] < leastRate || tails[k] >= seldom {
			continue
		}
		// Under a geometric or lighter tail, twice the size has at most the square of the probability.
		if k > 1 && pmf[k] <= pmf[k-1] && tails[k] <= math.Pow(tails[k/2], heavier) {
			continue
		}
		if own := bits.Len(uint(k)); own != octave {
			octave, groups = own, append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], k)
	}
	return groups
}
