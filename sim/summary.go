package sim

import (
	"slices"

	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/stats"
)

// summary is all that is kept of a range of replications. It is stored in
// journals, so a change to it, or to the order of a layout, needs a migration.
type summary struct {
	Time   stats.Ratio   `json:"time"`   // 1 over the measured time
	Ratios []stats.Ratio `json:"ratios"` // one for each measure
	// Ends holds, for each queue, its content at the end over that at the start.
	Ends []stats.Ratio `json:"ends,omitempty"`
	// Delays holds, for each histogram and bin, the cells that waited longer over
	// all cells served. The last bin has none, and stands for all later ones.
	Delays [][]stats.Ratio `json:"delays,omitempty"`
	// Peaks are those of a replay, as in a tally.
	Peaks [][]engine.Peaks `json:"peaks,omitempty"`
	// Martingale sums that of the tallies. A piece stored without it has 0, which has the right mean too.
	Martingale float64 `json:"martingale,omitempty"`

	early   extent   // of a stored summary that lacks the late measures
	control *control // of a run's total, if it has one
}

// extent is a number of ratios and of histograms.
type extent struct{ ratios, histograms int }

func (s *summary) extent() extent { return extent{len(s.Ratios), len(s.Delays)} }

// lacks reports whether some of the samples are missing from measure number i, as stored ones may be from a late one.
func (s *summary) lacks(i int, m *measure) bool {
	if m.read == nil {
		return s.Delays[m.histogram][0].N < s.Time.N
	}
	return s.Ratios[i].N < s.Time.N
}

func (s *summary) merge(o *summary) {
	if s.control != nil {
		s.control.take(s, o)
	}
	s.Time.Merge(&o.Time)
	s.Martingale += o.Martingale
	s.raise(o.Peaks)
	for i := range o.Ratios {
		s.Ratios[i].Merge(&o.Ratios[i])
	}
	for i := range o.Ends {
		s.Ends[i].Merge(&o.Ends[i])
	}
	for h, bins := range o.Delays {
		s.Delays[h] = padded(s.Delays[h], len(bins))
		for b := range s.Delays[h] {
			s.Delays[h][b].Merge(&bins[min(b, len(bins)-1)])
		}
	}
}

// raise takes note of the peaks of a later stretch.
func (s *summary) raise(peaks [][]engine.Peaks) {
	for place := range peaks {
		if place == len(s.Peaks) {
			s.Peaks = append(s.Peaks, make([]engine.Peaks, len(peaks[place])))
		}
		for class := range min(len(peaks[place]), len(s.Peaks[place])) {
			s.Peaks[place][class].Raise(peaks[place][class])
		}
	}
}

// addDelays takes one sample of histogram h.
func (s *summary) addDelays(h int, counts []float64) {
	bins := padded(s.Delays[h], len(counts))
	served, longer := 0.0, 0.0
	for _, n := range counts {
		served += n
	}
	for b := len(bins) - 1; b >= 0; b-- {
		bins[b].Add(longer, served)
		if b < len(counts) {
			longer += counts[b]
		}
	}
	s.Delays[h] = bins
}

func padded(bins []stats.Ratio, n int) []stats.Ratio {
	for len(bins) < n {
		bins = append(bins, bins[len(bins)-1])
	}
	return bins
}

// fits reports whether a stored summary has the shape of s, with or without the late measures.
func (s *summary) fits(o *summary) bool {
	sized := o.extent() == s.extent() || s.early.ratios > 0 && o.extent() == s.early
	return sized && len(o.Ends) == len(s.Ends) &&
		!slices.ContainsFunc(o.Delays, func(bins []stats.Ratio) bool { return len(bins) == 0 })
}
