package methods

import (
	"context"
	"errors"
	"math"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
)

// addDecayRate adds, if it is asked for, the decay rate of all the content of a queue that only sources feed.
func (s *Sheet) addDecayRate(ctx context.Context, q *plan.Queue) error {
	if !s.plan.Measure.DecayRate {
		return nil
	}
	theta, err := decayRate(ctx, s.plan, q)
	if err != nil {
		s.note("left out " + q.Place() + " " + plan.DecayRate + ": " + err.Error())
		return ctx.Err()
	}
	for _, class := range wholeClasses(s.plan, q) {
		s.add(sim.Exact, q.Place(), class, plan.DecayRate, theta)
	}
	return nil
}

// bandwidthInto returns the effective bandwidth of the sources that enter q, as a function of θ.
func bandwidthInto(p *plan.Plan, q *plan.Queue) func(theta float64) (float64, error) {
	if p.Time != plan.Fluid {
		return mixOf(p).EffectiveBandwidth // the solvers of cells are given the queue alone
	}
	return func(theta float64) (sum float64, err error) {
		for _, i := range q.Entering {
			own, err := fluidSource(&p.Sources[i]).EffectiveBandwidth(theta)
			if err != nil {
				return 0, err
			}
			sum += own
		}
		return sum, nil
	}
}

// decayRate returns the θ at which the effective bandwidth reaches the rate (Kobayashi and Ren (96) at s = 0).
func decayRate(ctx context.Context, p *plan.Plan, q *plan.Queue) (float64, error) {
	if !q.Unlimited() {
		return 0, errors.New("only an unlimited buffer has one; remove the capacity")
	}
	if p.PeakInto(q) <= q.Rate*(1+1e-12) {
		return 0, errors.New("the sources cannot exceed the rate, so the content has no tail")
	}
	bandwidth := bandwidthInto(p, q)
	// Bisect the logarithm of θ, which has no scale of its own. One that is too large to compute counts as too high.
	const widest, halvings = 80, 56
	low, high := -1.0*widest, 1.0*widest
	for i := 0; i < halvings && ctx.Err() == nil; i++ {
		middle := (low + high) / 2
		if b, err := bandwidth(math.Exp(middle)); err == nil && b < q.Rate {
			low = middle
		} else {
			high = middle
		}
	}
	// The root counts only if the bandwidth passes the rate close to it, by more than its rounding.
	const near, rounding = 1e-6, 1e-13
	below, errBelow := bandwidth(math.Exp(low - near))
	above, errAbove := bandwidth(math.Exp(high + near))
	switch {
	case errBelow != nil:
		return 0, errBelow
	case errAbove != nil || !(above > q.Rate*(1+rounding) && below < q.Rate*(1-rounding)):
		return 0, errors.New("the content is bounded, or its tail falls too fast or too slowly for the arithmetic")
	}
	return math.Exp(high), ctx.Err()
}
