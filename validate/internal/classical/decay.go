package classical

import (
	"context"
	"errors"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/plan"
)

// bandwidth returns the effective bandwidth of the traffic.
func (x *Traffic) bandwidth(theta float64) (float64, error) {
	sum := 0.0
	for _, g := range x.Groups {
		var one float64
		var err error
		if x.Time == plan.Fluid {
			one, err = arrivals.FluidBandwidth(g.Generator, g.Rates, theta)
		} else {
			one, err = arrivals.EffectiveBandwidth(g.D, x.Time == plan.Continuous, theta)
		}
		if err != nil {
			return 0, err
		}
		sum += float64(g.Count) * one
	}
	return sum, nil
}

// DecaySeconds estimates Decay.
func (x *Traffic) DecaySeconds() float64 { return bisections * x.cumulantSeconds() }

// Decay returns the θ at which the effective bandwidth reaches a rate above the load.
func (x *Traffic) Decay(ctx context.Context, rate float64) (float64, error) {
	const reach = 1e12 // either side of the θ of Brownian motion
	guess := 2 * (rate - x.Load) / x.Variance
	theta := bisect(guess/reach, guess*reach, func(theta float64) bool {
		if ctx.Err() != nil {
			return false
		}
		bandwidth, err := x.bandwidth(theta)
		return err == nil && bandwidth < rate // an error says that θ is too large
	})
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if bandwidth, err := x.bandwidth(theta); err != nil || !(bandwidth >= rate) {
		return 0, errors.New("the effective bandwidth does not reach the rate, so the tail is not exponential")
	}
	return theta, nil
}
