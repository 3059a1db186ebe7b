package sim

import (
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

// reportFacts gives the rows of a replay that leaves nothing to chance. They have no error.
func (s *simulation) reportFacts(total *summary) {
	const other = ". Other traffic, however like this, may give very different ones"
	if s.plan.Transient() {
		s.note("one replay: the values are what happened" + other)
	} else {
		s.note("one replay of " + s.plan.Lasting(total.Time.Den, 6) + ", after which the queues drained: " +
			"the values are what happened" + other)
	}
	if s.given.Replications > 1 || s.given.Precision > 0 {
		s.note("a trace is replayed once, whatever run.replications and run.precision ask")
	}
	s.estimates = make([]estimate, len(s.layout.measures))
	for i := range s.estimates {
		e, m, r := &s.estimates[i], &s.layout.measures[i], &total.Ratios[i]
		if m.read == nil {
			*e = s.quantile(m, total, 0)
		} else if *e = (estimate{Row: m.row, missing: r.Den <= 0}); !e.missing {
			e.Value = max(r.Value(), 0)
		}
		if e.Metric == plan.Utilization { // it counts the work of the drain too
			e.Value = min(e.Value, 1)
		}
		e.Kind, e.Flag = Exact, ""
		e.Low, e.High = new(e.Value), new(e.Value)
	}
}

// addPeaks puts the peaks of a replay behind the other rows of their place and class.
func (s *simulation) addPeaks(total *summary) {
	p := s.plan
	if len(total.Peaks) != len(p.Queues)+len(p.Pools) {
		return
	}
	for q := range p.Queues {
		queue := &p.Queues[q]
		for _, class := range p.Reported(queue.Load) {
			slot := engine.Slot(p, class)
			if slot >= len(total.Peaks[q]) {
				return
			}
			peaks := &total.Peaks[q][slot]
			s.addPeak(queue.Place(), class, plan.PeakOccupancy, peaks.Occupancy)
			if p.Sized() {
				s.addPeak(queue.Place(), class, plan.PeakBacklog, peaks.Backlog)
			}
			s.addPeak(queue.Place(), class, plan.LongestDelay, peaks.Delay)
		}
	}
	for i := range p.Pools {
		metric := plan.PeakOccupancy
		if p.Pools[i].BySize {
			metric = plan.PeakBacklog
		}
		for _, peaks := range total.Peaks[len(p.Queues)+i] {
			s.addPeak(p.Pools[i].Place(), plan.All, metric, peaks.Occupancy)
		}
	}
}

func (s *simulation) addPeak(place string, class int, metric string, peak engine.Peak) {
	row := Row{Place: place, Class: s.plan.ClassName(class), Metric: metric, Method: "simulation", Kind: Estimate}
	if row.Value = peak.Value; peak.Value > 0 {
		row.PeakAt = &peak.At
	}
	if s.certain {
		row.Kind, row.Low, row.High = Exact, new(row.Value), new(row.Value)
	}
	for i, before := range slices.Backward(s.result.Rows) {
		if before.Place == row.Place && before.Class == row.Class {
			s.result.Rows = slices.Insert(s.result.Rows, i+1, row)
			return
		}
	}
}
