package sim

import (
	"slices"

	"github.com/burstq/burstq/internal/plan"
)

// Package surge knows what a surge does to the basic metrics. Any other is judged by a stand-in.

// movesWith names, for a metric, the row of the same place and class that a surge moves by about the same fraction.
var movesWith = map[string]string{
	plan.BusyPeriod:           plan.Throughput,
	plan.IdlePeriod:           plan.Throughput,
	plan.BusyTail:             plan.Occupancy,
	plan.IdleTail:             plan.Throughput,
	plan.LossBurst:            plan.Loss,
	plan.LossBurstTail:        plan.Loss,
	plan.ArrivalOccupancy:     plan.Delay,
	plan.ArrivalSlotOccupancy: plan.Delay,
	plan.ArrivalFull:          plan.Loss,
	plan.ArrivalSlotFull:      plan.Loss,
	plan.Utilization:          plan.Throughput,
	plan.ByteLoss:             plan.Loss,
	plan.Backlog:              plan.Occupancy,
}

// judgeByStandIns is judgeSurges for estimates of any metric.
func (s *simulation) judgeByStandIns(estimates []estimate, total *summary) {
	type name struct{ place, class, metric string }
	basic := map[name]*estimate{}
	for i := range estimates {
		if e := &estimates[i]; e.X == nil && e.T == nil {
			basic[name{e.Place, e.Class, e.Metric}] = e
		}
	}
	judged := slices.Clone(estimates)
	scales := map[int]float64{} // of each row that has a stand-in, over that of the stand-in
	for i := range judged {
		e, m := &judged[i], &s.layout.measures[i]
		metric, moves := movesWith[e.Metric]
		switch {
		case e.Metric == plan.LossBurst && m.queue >= 0: // judgeSurges knows it
		case e.unsummed:
			e.Kind = Exact // which is not judged
		case moves:
			scales[i] = e.becomeLike(basic[name{e.Place, e.Class, metric}])
		case e.Metric == plan.Pmf: // a surge adds no more to it than to the tail that holds it
			e.Metric, e.X = plan.Tail, new(max(*e.X-s.contentStep(), 0))
			scales[i] = 1
		case e.Metric == plan.Wait: // and as much to it as to the delay
			e.Metric = plan.Delay
			scales[i] = 1
		case e.Metric == plan.ActiveAbove:
			e.Metric, e.X = plan.Tail, s.plan.Measure.ActiveAbove
			scales[i] = 1
		}
	}
	s.judgeSurges(judged, total)
	for i := range estimates {
		u := judged[i].unseen
		if scale, stoodIn := scales[i]; stoodIn {
			u.shift *= scale
			u.surges = nil // forcing them does not count such a row
		}
		estimates[i].unseen = u
	}
	s.judgeOutliers(estimates, total)
}

// contentStep returns the least amount by which a content changes.
func (s *simulation) contentStep() float64 {
	if s.plan.Time == plan.Fluid {
		return 0
	}
	return 1
}

// becomeLike turns e into another row, but with its own relative error, and returns the ratio of their values.
func (e *estimate) becomeLike(other *estimate) (scale float64) {
	if other == nil || e.Kind == Exact || e.missing || !(other.Value > 0) {
		e.Kind = Exact // which is not judged
		return 0
	}
	own := *e
	*e = *other
	scale = own.Value / other.Value
	if own.Kind == Estimate && other.Kind == Estimate {
		e.StdError = own.StdError / scale
	}
	return scale
}
