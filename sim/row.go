package sim

import (
	"fmt"

	"github.com/burstq/burstq/internal/plan"
)

// Kind says what sort of number a row holds.
type Kind string

// The kinds of rows.
const (
	Estimate      Kind = "estimate"      // simulated, with an interval
	Exact         Kind = "exact"         // exact for this model, to rounding or a stated numerical error
	Approximation Kind = "approximation" // analytic, with an error that only simulation can tell
	Bound         Kind = "bound"         // an upper bound: the event was never seen, or its probability is too small for a number
	Printed       Kind = "printed"       // quoted from a paper
)

// The metrics of rows.
const (
	MetricLoad          = plan.Load
	MetricThroughput    = plan.Throughput
	MetricLoss          = plan.Loss
	MetricDelay         = plan.Delay
	MetricOccupancy     = plan.Occupancy
	MetricTail          = plan.Tail
	MetricFull          = plan.Full
	MetricMoment        = plan.Moment
	MetricCrossMoment   = plan.CrossMoment
	MetricDelayTail     = plan.DelayTail
	MetricDelayQuantile = plan.DelayQuantile
	MetricLossBurst     = plan.LossBurst
	MetricActive        = plan.Active

	MetricPmf                  = plan.Pmf
	MetricBusyPeriod           = plan.BusyPeriod
	MetricIdlePeriod           = plan.IdlePeriod
	MetricBusyTail             = plan.BusyTail
	MetricIdleTail             = plan.IdleTail
	MetricDecayRate            = plan.DecayRate
	MetricLossBurstTail        = plan.LossBurstTail
	MetricArrivalOccupancy     = plan.ArrivalOccupancy
	MetricArrivalFull          = plan.ArrivalFull
	MetricArrivalSlotOccupancy = plan.ArrivalSlotOccupancy
	MetricArrivalSlotFull      = plan.ArrivalSlotFull
	MetricActiveAbove          = plan.ActiveAbove

	MetricWait        = plan.Wait
	MetricUtilization = plan.Utilization
	MetricByteLoss    = plan.ByteLoss
	MetricBacklog     = plan.Backlog

	MetricPeakOccupancy = plan.PeakOccupancy
	MetricPeakBacklog   = plan.PeakBacklog
	MetricLongestDelay  = plan.LongestDelay
)

// AllClasses is the class of the rows that count all classes together.
const AllClasses = plan.AllName

// The place of a row is one of these, followed by the name of a queue, a source or a pool, or
// by the names of a path's queues with dots between them.
const (
	PlaceQueue  = "queue."
	PlaceSource = "source."
	PlacePath   = "path."
	PlacePool   = "pool."
)

// Row is one result, of a simulation or a solver.
type Row struct {
	Place  string   `json:"place"` // "queue.NAME", "source.NAME", "pool.NAME" or "path.A.B.D"
	Class  string   `json:"class"` // a class, or "all"
	Metric string   `json:"metric"`
	X      *float64 `json:"x,omitempty"` // the level, order, fraction or count that the metric takes
	T      *float64 `json:"t,omitempty"` // the time, in a transient
	Method string   `json:"method"`
	Kind   Kind     `json:"kind"`
	Value  float64  `json:"value"`
	// Low and High are the confidence interval of an estimate or a bound. On an
	// analytic row they are the solver's own estimate of its numerical error.
	Low  *float64 `json:"low,omitempty"`
	High *float64 `json:"high,omitempty"`
	// StdError and Samples, the effective number of independent samples, belong to an estimate.
	StdError float64 `json:"std_error,omitempty"`
	Samples  float64 `json:"samples,omitempty"`
	// Error, relative to the simulation, and Verdict are set on analytic rows by package validate.
	Error   *float64 `json:"error,omitempty"`
	Verdict string   `json:"verdict,omitempty"`
	// Against, on a printed row, is the method of the row that its Error and Verdict refer to.
	Against string `json:"against,omitempty"`
	// Flag is empty, or says in a word why this row deserves care: "imprecise" if
	// it missed the precision asked for, "unreliable" if its interval may be too narrow.
	Flag string `json:"flag,omitempty"`
	// PeakAt is the time at which a replay first reached a peak, or ended its longest delay.
	PeakAt *float64 `json:"peak_at,omitempty"`
	// In a model with [Units], these are those of X, of the times, and of the value: "s", "B", "B/s", "1/s",
	// a power of "B", or none for a count or a ratio.
	XUnit string `json:"x_unit,omitempty"`
	TUnit string `json:"t_unit,omitempty"`
	Unit  string `json:"unit,omitempty"`
}

// Name says what the row is about, as in "queue.port.high.tail(50)", with "@t" added in a transient.
func (r *Row) Name() string {
	name := r.Place + "." + r.Class + "." + r.Metric
	if r.X != nil {
		name += fmt.Sprintf("(%g)", *r.X)
	}
	if r.T != nil {
		name += fmt.Sprintf("@%g", *r.T)
	}
	return name
}

// Result is the answer to one model.
type Result struct {
	Rows     []Row    `json:"results"`
	Notes    []string `json:"notes,omitempty"`    // how the answer was reached, and what was left out
	Warnings []string `json:"warnings,omitempty"` // reasons to distrust it
}

// Find returns the first row of a place, class and metric, and whether there is
// one. at holds the row's x and then its t, as far as it has them.
func (r *Result) Find(place, class, metric string, at ...float64) (Row, bool) {
	for _, row := range r.Rows {
		if row.Place == place && row.Class == class && row.Metric == metric && row.isAt(at) {
			return row, true
		}
	}
	return Row{}, false
}

func (r *Row) isAt(at []float64) bool {
	for _, v := range []*float64{r.X, r.T} {
		if v != nil {
			if len(at) == 0 || at[0] != *v {
				return false
			}
			at = at[1:]
		}
	}
	return len(at) == 0
}
