package sources

import (
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
)

// Superposition is a process that is the sum of independent copies of a simpler one.
// A model holds those copies in its place, so that solvers can lump them.
type Superposition interface {
	Process
	Parts() (part Process, copies int, err error)
}

// Minisources is the video model of Maglaris et al.: equal exponential on-off sources whose total
// rate has a given mean, and the autocovariance Variance·exp(−t/CorrelationTime). That is the rate of
// a flow or of Poisson cells. In slotted time it is the continuous process, counted per slot.
type Minisources struct {
	Mean            float64 // above 0
	Variance        float64 // above 0
	CorrelationTime float64 // above 0
	Minisources     int     // at least 1
}

// Kind implements [Process].
func (Minisources) Kind() string { return "minisources" }

// Parts implements [Superposition].
func (s Minisources) Parts() (part Process, copies int, err error) {
	var faults bad.List
	faults.Positive("mean", s.Mean)
	faults.Positive("variance", s.Variance)
	faults.Positive("correlation_time", s.CorrelationTime)
	faults.Whole("minisources", float64(s.Minisources), 1, limits.Copies)
	if faults != nil {
		return nil, 0, faults.Err()
	}
	// M sources of peak A, each on with probability p, have the mean MAp and the variance MA²p(1 − p).
	// Their two rates of switching add up to 1/CorrelationTime.
	m := float64(s.Minisources)
	odds := s.Mean * s.Mean / (m * s.Variance) // p/(1 − p)
	one := OnOff{
		MeanOn:  s.CorrelationTime * (1 + odds),
		MeanOff: s.CorrelationTime * (1 + 1/odds),
		Peak:    s.Variance/s.Mean + s.Mean/m,
	}
	if _, err := one.Flow(); err != nil {
		return nil, 0, bad.Key("variance", "gives a period or a peak beyond 1e±30; bring it nearer the mean")
	}
	return minisource{one}, s.Minisources, nil
}

// minisource is an OnOff whose cells are Poisson in slotted time too, so that its peak may be above 1.
type minisource struct{ onOff OnOff }

func (minisource) Kind() string                 { return Minisources{}.Kind() }
func (s minisource) Flow() (Flow, error)        { return s.onOff.Flow() }
func (s minisource) PerTime() (Matrices, error) { return s.onOff.PerTime() }
func (s minisource) PerSlot() (Matrices, error) { return countedPerSlot(s, "mean") }
