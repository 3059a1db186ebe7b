package sim

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/interval"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/stats"
)

// The flags of a row.
const (
	imprecise  = "imprecise"
	unreliable = "unreliable"
)

// estimate is a row with what the run needs to know of it.
type estimate struct {
	Row
	missing   bool    // there was nothing to divide by, so there is no row
	unsummed  bool    // it is missing because stored sums lack it
	awaited   bool    // a longer run may yet see the event
	corrected bool    // by the control variate
	grain     float64 // the width below which its interval cannot shrink
	unseen    unseen
}

// shortfall returns the factor by which the samples must grow to reach a precision; at most 1 if they have.
func (e *estimate) shortfall(precision float64) float64 {
	switch {
	case e.awaited:
		return math.Inf(1)
	case e.missing || e.Kind != Estimate:
		return 0
	case e.Low == nil:
		return math.Inf(1)
	}
	growth := 0.0
	if reach := max(*e.High-e.Value, e.Value-*e.Low) - e.grain; reach > 0 {
		excess := reach / (precision * e.Value)
		growth = excess * excess
	}
	if e.Flag == unreliable {
		return max(growth, 2)
	}
	return growth
}

// wanting is the shortfall of an estimate that the caller is waiting for.
func (s *simulation) wanting(e *estimate) float64 {
	if s.settled(e) {
		return 0
	}
	return e.shortfall(s.precision)
}

func (s *simulation) settled(e *estimate) bool {
	return s.options.Settled != nil && s.options.Settled(e.Row)
}

// estimateAll works out the rows of the plain simulation.
func (s *simulation) estimateAll(total *summary) []estimate {
	critical := s.critical(total.Time.Effective())
	estimates := make([]estimate, len(s.layout.measures))
	for i := range estimates {
		estimates[i] = s.estimate(i, total, critical)
	}
	if controls, freedom := s.safeControls(total); controls > 0 {
		critical = s.critical(freedom + 1)
		for i := range estimates {
			s.correct(&estimates[i], i, total, controls, freedom, critical)
		}
	}
	s.judgeByStandIns(estimates, total)
	return estimates
}

// critical returns the half-width of an interval in standard errors, or 0 if there are too few samples for one.
func (s *simulation) critical(samples float64) float64 {
	if samples < 1.5 {
		return 0
	}
	return interval.Critical(s.confidence, samples)
}

// perEvent lists the metrics that are means over cells, runs or periods, and not over time.
var perEvent = []string{
	plan.Loss, plan.Delay, plan.Wait, plan.DelayTail, plan.LossBurst, plan.LossBurstTail,
	plan.BusyPeriod, plan.IdlePeriod, plan.BusyTail, plan.IdleTail,
	plan.ArrivalOccupancy, plan.ArrivalFull, plan.ArrivalSlotOccupancy, plan.ArrivalSlotFull,
}

func isOfPeriods(metric string) bool {
	return slices.Contains([]string{plan.BusyPeriod, plan.IdlePeriod, plan.BusyTail, plan.IdleTail}, metric)
}

// independent returns how many separate chances the run gave a measure to differ:
// its stretches of one memory or, for a measure per cell, its clusters of cells if those are fewer.
func (s *simulation) independent(m *measure, r *stats.Ratio, total *summary) float64 {
	if s.plan.Transient() {
		return total.Time.N
	}
	trials := max(total.Time.N*total.Time.Den/s.scales.Memory, total.Time.Effective())
	if s.plan.KeepsPhases() { // all the stretches of a replication share its phases
		trials = total.Time.Effective()
	}
	if m.row.Metric == plan.ByteLoss { // its denominator counts no events
		return min(trials, r.Clusters())
	}
	if !slices.Contains(perEvent, m.row.Metric) {
		return trials
	}
	if s.plan.Time != plan.Fluid || isOfPeriods(m.row.Metric) {
		trials = min(trials, r.N*r.Den)
	}
	return min(trials, r.Clusters())
}

// estimate works out the row of measure i.
func (s *simulation) estimate(i int, total *summary, critical float64) estimate {
	m, r := &s.layout.measures[i], &total.Ratios[i]
	if m.late && total.lacks(i, m) {
		return estimate{Row: m.row, missing: true, unsummed: true}
	}
	if m.read == nil {
		return s.quantile(m, total, critical)
	}
	e := estimate{Row: m.row}
	switch {
	case r.Den <= 0:
		e.missing = true
		ofRuns := m.row.Metric == plan.LossBurst || m.row.Metric == plan.LossBurstTail
		e.awaited = ofRuns && !m.late || m.row.Metric == plan.Loss && m.load > 0 && s.expectsTraffic(m)
	case r.Num <= 0 && m.impossible:
		e.Kind = Exact
	case r.Num <= 0:
		// The rule of three. Events come in clusters, so it counts stretches of time, not cells.
		e.Kind, e.awaited = Bound, isFraction(m.row.Metric) && (m.row.T == nil || *m.row.T > 0)
		e.Value = min(-math.Log1p(-s.confidence)/s.independent(m, r, total), 1) * s.largest(m)
		e.Low, e.High = new(0.0), new(e.Value)
	default:
		e.fill(r, total.Time.Effective(), critical, s.leastError(m, r, total))
	}
	return e
}

// expectsTraffic reports whether the traffic of a measure is sure to come in the end.
func (s *simulation) expectsTraffic(m *measure) bool {
	return m.source >= 0 || m.queue >= 0 && s.plan.Queues[m.queue].Unthinned
}

// largest returns how large a measure can be in a stretch where it is not 0. An
// unlimited buffer has no such size, and takes the traffic of the model's memory.
func (s *simulation) largest(m *measure) float64 {
	queue := s.queueOf(m)
	if isFraction(m.row.Metric) || queue < 0 {
		return 1
	}
	q := &s.plan.Queues[queue]
	content := q.Places
	if math.IsInf(content, 1) {
		content = q.ServiceRate * s.scales.Memory
	}
	switch m.row.Metric {
	case plan.Occupancy, plan.ArrivalOccupancy, plan.ArrivalSlotOccupancy:
		return content
	case plan.Backlog:
		return content * q.MeanSize(plan.All)
	case plan.Utilization:
		return 1
	case plan.Moment:
		if q.BySize {
			content *= q.MeanSize(plan.All)
		}
		return math.Pow(content, *m.row.X)
	case plan.CrossMoment:
		return content * content / 4
	case plan.Delay, plan.Wait:
		return content / q.ServiceRate
	}
	return q.ServiceRate
}

// queueOf returns the queue whose content or delay a measure is of, or -1.
func (s *simulation) queueOf(m *measure) int {
	if m.source >= 0 && (m.row.Metric == plan.ArrivalOccupancy || m.row.Metric == plan.ArrivalSlotOccupancy) {
		return s.plan.Hops[s.plan.Sources[m.source].Hop].Queue
	}
	return m.queue
}

// leastError returns the relative error that one stretch unlike all those seen
// would cause: samples that agree, or nearly all do, do not show that there is none.
func (s *simulation) leastError(m *measure, r *stats.Ratio, total *summary) float64 {
	if m.row.T != nil && !isFraction(m.row.Metric) && (*m.row.T == 0 || r.NumNum > 0 && !r.Lopsided()) {
		return 0 // the start is given, and contents that do vary show their own error
	}
	return 1 / s.independent(m, r, total)
}

// fill sets the value and interval of a ratio above 0. The relative error is at least floor.
func (e *estimate) fill(r *stats.Ratio, samples, critical, floor float64) {
	if critical == 0 {
		e.Kind, e.Value, e.Flag = Estimate, r.Value(), unreliable
		return
	}
	measured, least := r.StdError(samples), floor*r.Value()
	e.set(r.Value(), max(measured, least), samples, critical)
	if measured > 2*least && r.Lopsided() {
		e.Flag = unreliable
	}
}

func (e *estimate) set(value, stdError, samples, critical float64) {
	low, high := interval.Around(value, stdError, critical, isFraction(e.Metric))
	e.Kind = Estimate
	e.Value = value
	e.Low = &low
	e.High = &high
	e.StdError = stdError
	e.Samples = samples
}

// quantile inverts the tail of the delay, and the two ends of its interval (Woodruff, 1952).
func (s *simulation) quantile(m *measure, total *summary, critical float64) estimate {
	e, bins := estimate{Row: m.row}, total.Delays[m.histogram]
	e.missing = bins[0].Den == 0 || total.lacks(0, m)
	if e.missing {
		return e
	}
	samples, unit := total.Time.Effective(), m.unit
	first := func(errors float64) int {
		for b := range bins {
			tail := bins[b].Value()
			if errors != 0 {
				tail += errors * bins[b].StdError(samples)
			}
			if tail <= 1-*m.row.X {
				return b
			}
		}
		return len(bins) - 1
	}
	bin := first(0)
	e.Kind, e.Value = Estimate, unit*engine.Edge(bin)
	if critical == 0 || bin > 0 && bins[bin-1].Lopsided() && bins[bin-1].Value() < 0.5 {
		e.Flag = unreliable
	}
	if critical == 0 {
		return e
	}
	lowest := first(-critical)
	low, high := unit*engine.Edge(lowest), unit*engine.Edge(first(critical))
	if lowest > 0 {
		low = unit * engine.Edge(lowest-1) // the bin's lower edge, which it does not hold
		if s.plan.Time == plan.Slotted {
			low++
		}
	}
	e.Low = &low
	e.High = &high
	e.StdError = (high - low) / (2 * critical)
	e.Samples = samples
	e.grain = 2 * unit * (engine.Edge(bin+1) - engine.Edge(bin))
	if s.plan.Time == plan.Slotted {
		e.grain /= 2
	}
	return e
}
