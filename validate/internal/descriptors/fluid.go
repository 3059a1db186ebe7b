package descriptors

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/phasetype"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sources"
)

// flow describes a source of fluid.
func (w *walk) flow(ctx context.Context, source *plan.Source) (*stream, error) {
	chain, markovian := source.Chain()
	mean := floats.Dot(chain.Stationary, chain.Rates)
	c := arrivals.Covariance{Moves: chain.Moves, Continuous: true, Excess: slices.Clone(chain.Rates)}
	one := &stream{rate: exact(mean), peak: exact(highest(chain.Rates, chain.Stationary))}
	if chain.Open { // a burst tells only of its own future, which ends in phase 0
		c.Moves = mat.DenseCopyOf(c.Moves)
		clear(c.Moves.RawRowView(0))
		c.Excess[0] = 0
		one.peak.Value = math.Inf(1)
		w.remark("has no peak, since any number of bursts may overlap")
	} else {
		floats.AddConst(-mean, c.Excess)
	}
	c.After = floats.MulTo(make([]float64, len(c.Excess)), chain.Stationary, c.Excess)
	one.variance = exact(floats.Dot(c.After, c.Excess))
	var err error
	switch {
	case chain.Open || source.Flow.OnLaw.Kind != sources.Exponential:
		err = w.addOnPeriods(ctx, one, newOnOff(source.Flow), !markovian)
	default:
		err = addFluidChain(one, chain, c.After)
	}
	if markovian && err == nil {
		err = w.addCurves(ctx, one, c, Exact)
	}
	return one.scaled(float64(source.Count)), err
}

// addFluidChain gives Markov fluid its long-run variance and its effective bandwidth.
func addFluidChain(s *stream, chain plan.Chain, after []float64) error {
	outlook, err := arrivals.OutlookOf(chain.Moves, chain.Stationary, chain.Rates, 0)
	if err != nil {
		return err
	}
	s.longRun = exact(max(2*floats.Dot(after, outlook.Excess), 0))
	s.bandwidth = remembered(func(theta float64) Number {
		bandwidth, err := arrivals.FluidBandwidth(chain.Moves, chain.Rates, theta)
		if err != nil {
			return Number{}
		}
		return exact(bandwidth)
	})
	return nil
}

// onOff is fluid whose on periods have any distribution. They follow
// exponential off periods, or if they are bursts begin as a Poisson process.
type onOff struct {
	on        sources.Law
	mean      float64 // of an on period
	start     float64 // the rate at which one begins, while one can
	low, jump float64 // the flow while off, and what an on period adds
	bursts    bool
}

func newOnOff(f *sources.Flow) onOff {
	o := onOff{on: f.OnLaw, mean: 1 / f.Generator.At(1, 0), start: f.BurstRate, jump: f.Rates[1]}
	o.bursts = f.BurstRate > 0
	if !o.bursts {
		o.start = f.Generator.At(0, 1)
		o.low, o.jump = f.Rates[0], f.Rates[1]-f.Rates[0]
	}
	return o
}

// addOnPeriods gives a stream the descriptors that follow from its on periods, with its curves if they are asked for.
func (w *walk) addOnPeriods(ctx context.Context, s *stream, o onOff, curves bool) error {
	// By renewal and reward, the long-run variance is that of a cycle's traffic less the mean rate times its length.
	s.longRun = exact(o.jump * o.jump * o.start * o.meanSquare())
	if !o.bursts {
		cycle := 1 + o.start*o.mean // in off periods
		s.longRun.Value /= cycle * cycle * cycle
	}
	if math.IsInf(s.longRun.Value, 1) {
		w.remark("the index of dispersion grows without limit, since the on periods have no finite variance")
	}
	if o.bursts && o.on.Kind == sources.Pareto {
		w.remark("the effective bandwidth is infinite, since the bursts have a heavy tail")
	}
	s.bandwidth = remembered(func(theta float64) Number { return exact(o.growth(theta) / theta) })
	if !curves {
		return nil
	}
	return w.addGeneralCurves(ctx, s, o)
}

// meanSquare returns E[B²] for an on period B.
func (o onOff) meanSquare() (sum float64) {
	switch shape := o.on.Shape; {
	case o.on.Kind == sources.Deterministic:
		return o.mean * o.mean
	case o.on.Kind == sources.Pareto && shape <= 2:
		return math.Inf(1)
	case o.on.Kind == sources.Pareto:
		return o.mean * o.mean * (shape - 1) * (shape - 1) / (shape * (shape - 2))
	}
	for _, b := range phasetype.Branches(o.on, o.mean) {
		sum += b.Weight * float64(b.Phases*(b.Phases+1)) / (b.Rate * b.Rate)
	}
	return sum
}

// gain returns E[exp(uB)] − 1 for an on period B and u above 0. It may be +Inf.
func (o onOff) gain(u float64) (sum float64) {
	switch o.on.Kind {
	case sources.Deterministic:
		return math.Expm1(u * o.mean)
	case sources.Pareto:
		return math.Inf(1)
	}
	for _, b := range phasetype.Branches(o.on, o.mean) {
		if u >= b.Rate {
			return math.Inf(1)
		}
		sum += b.Weight * math.Expm1(-float64(b.Phases)*math.Log1p(-u/b.Rate))
	}
	return sum
}

// growth returns θ times the effective bandwidth. For bursts that is the rate of a compound Poisson
// process. Otherwise it is the least g for which a cycle has E[exp(θ·traffic − g·length)] ≤ 1,
// which with exponential off periods reads start·gain(θ·jump − g) ≤ g.
func (o onOff) growth(theta float64) float64 {
	if o.bursts {
		return o.start * o.gain(theta*o.jump)
	}
	if o.jump < 0 { // a kind of the user's own, whose on periods are pauses
		return math.NaN()
	}
	low, high := 0.0, theta*o.jump
	for range 100 {
		if g := (low + high) / 2; o.start*o.gain(theta*o.jump-g) <= g {
			high = g
		} else {
			low = g
		}
	}
	return theta*o.low + high
}
