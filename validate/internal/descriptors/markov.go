package descriptors

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/internal/wording"
)

// markov describes a source of cells from its matrices.
func (w *walk) markov(ctx context.Context, source *plan.Source) (*stream, error) {
	one, err := w.process(ctx, source.D, source.Stationary, Exact)
	if err != nil {
		return nil, err
	}
	one.bandwidth = w.bandwidthOf(source.D)
	s := one.scaled(float64(source.Count))
	s.parts = []part{{Group: arrivals.Group{D: source.D, Count: source.Count}, basis: Exact}}
	w.addGaps(ctx, s)
	return s, nil
}

// process describes one process of cells, all but its effective bandwidth and its gaps.
func (w *walk) process(ctx context.Context, d []*mat.Dense, stationary []float64, basis Basis) (*stream, error) {
	continuous, rates := w.plan.Time == plan.Continuous, arrivals.Rates(d)
	moments, err := arrivals.MomentsOf(d, stationary, continuous, 0)
	if err != nil {
		return nil, err
	}
	s := &stream{
		rate: Number{moments.Load, basis}, peak: Number{highest(rates, stationary), basis},
		batch: Number{largestBatch(d, stationary), basis}, variance: Number{moments.Variance, basis},
		longRun: Number{moments.LongRun(), basis},
	}
	size := moments.Variance
	if !continuous {
		size += moments.Load * moments.Load
	}
	if moments.LongRun() < 1e-13*size { // periodic or constant, but for rounding
		s.longRun.Value = 0
	}
	return s, w.addCurves(ctx, s, arrivals.CovarianceOf(d, stationary, continuous), basis)
}

// addCurves gives a stream its covariances and the variances of its windows.
func (w *walk) addCurves(ctx context.Context, s *stream, c arrivals.Covariance, basis Basis) error {
	lags := w.Lags
	if w.plan.Time == plan.Continuous { // they count cells
		lags = nil
	}
	covariances, variances, err := c.Over(ctx, slices.Concat(lags, w.Windows))
	if err != nil {
		return err
	}
	s.covariance, s.windows = curveOf(covariances[:len(lags)], basis), curveOf(variances[len(lags):], basis)
	for i, t := range w.Windows {
		if s.windows[i].Value < 1e-13*c.Local*t { // whole periods, but for rounding
			s.windows[i].Value = 0
		}
	}
	return nil
}

// highest returns the highest of the values of the states that recur.
func highest(values, stationary []float64) (most float64) {
	for i, v := range values {
		if stationary[i] > 0 {
			most = max(most, v)
		}
	}
	return most
}

func largestBatch(d []*mat.Dense, stationary []float64) float64 {
	if arrivals.IsCut(d) {
		return math.Inf(1)
	}
	largest := make([]float64, len(stationary))
	for i, pmf := range arrivals.BatchLaws(d) {
		for k, p := range pmf {
			if p > 0 {
				largest[i] = float64(k)
			}
		}
	}
	return highest(largest, stationary)
}

// bandwidthOf returns the effective bandwidth of a process of cells.
func (w *walk) bandwidthOf(d []*mat.Dense) func(float64) Number {
	return remembered(func(theta float64) Number {
		bandwidth, err := arrivals.EffectiveBandwidth(d, w.plan.Time == plan.Continuous, theta)
		if err != nil {
			return Number{}
		}
		return exact(bandwidth)
	})
}

// mixOf returns the superposition of some parts, with equal ones merged, and the least of their bases.
func (w *walk) mixOf(parts []part) (arrivals.Mix, Basis) {
	mix, basis := arrivals.Mix{Continuous: w.plan.Time == plan.Continuous}, Exact
	for _, p := range parts {
		mix.Groups, basis = append(mix.Groups, p.Group), min(basis, p.basis)
	}
	return mix.Merged(), basis
}

// addGaps gives a stream in continuous time the statistics of its gaps, which take the chain of all its parts.
func (w *walk) addGaps(ctx context.Context, s *stream) {
	if w.plan.Time != plan.Continuous {
		return
	}
	if s.parts == nil {
		w.remark("scv and autocorrelation are left out, " +
			"since the gaps of a mixture need the Markov chains of all its parts")
		return
	}
	mix, basis := w.mixOf(s.parts)
	size := mix.Size()
	m := size.Phases
	const callSeconds = 1e-7
	steps := w.Lags[len(w.Lags)-1] * (size.Batch + 1)
	if !w.afford(size.Seconds + 2*m*m*m*linalg.AddSeconds + steps*(m*m*linalg.AddSeconds+callSeconds)) {
		w.remark("scv and autocorrelation are left out, since the gaps would take a chain of " + wording.Phases(m))
		return
	}
	if err := w.gapsOf(ctx, mix, basis, s); err != nil {
		w.remark("scv and autocorrelation are left out: " + err.Error())
	}
}

func (w *walk) gapsOf(ctx context.Context, mix arrivals.Mix, basis Basis, s *stream) error {
	d, err := mix.Build(ctx)
	if err != nil {
		return err
	}
	stationary, _, err := arrivals.Load(d)
	if err != nil {
		return err
	}
	scv, correlations, err := arrivals.Gaps(ctx, d, stationary, w.Lags)
	if err == nil && !floats.HasNaN(correlations) {
		s.gapSCV, s.gapCorrelation = Number{scv, basis}, curveOf(correlations, basis)
	}
	return err
}
