// Package laplace inverts Laplace transforms of functions that may have kinks.
//
// It sums the Fourier series of the damped function under a smooth filter of order 8. Euler summation is
// cheaper, but one kink anywhere spoils it; the filter confines the harm to points near the kink.
package laplace

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
)

// Damping is Re s times the last of the times. With a period of four times that, later
// values leak in by e^−28, and rounding errors grow by e^7.
const Damping = 7

// Estimate is a value with an estimate of its absolute error.
type Estimate struct{ Value, Error float64 }

// Inversion is the work of inverting several transforms that are computed together.
type Inversion struct {
	Transform func(s complex128) ([]complex128, error)
	Times     []float64 // ascending and above 0; those below a quarter of the last converge slowly
	// The samples of the transform double from between Least and twice that, until Most or
	// until every error is within Tolerance times the larger of the value and 1.
	Least, Most int
	Tolerance   float64
	// OnKink, if not nil, tells where a function is known to have a kink exactly, which allows a tighter error.
	OnKink func(t float64, function int) bool
}

// Run returns the estimates by time and function, and the number of samples taken.
func (v Inversion) Run(ctx context.Context) (estimates [][]Estimate, taken int, err error) {
	last := v.Times[len(v.Times)-1]
	n := max(v.Most, v.Least)
	halvings := 0
	for n>>(halvings+1) >= v.Least {
		halvings++
	}
	var samples [][]complex128
	for ; halvings >= 0; halvings-- {
		for len(samples) < n>>halvings {
			sample, err := v.Transform(complex(Damping/last, math.Pi/2*float64(len(samples))/last))
			if err = errors.Join(err, ctx.Err()); err != nil {
				return nil, 0, err
			}
			samples = append(samples, sample)
		}
		estimates = nil
		worst := 0.0
		for _, t := range v.Times {
			at := v.sum(samples, t, last)
			for _, e := range at {
				worst = max(worst, e.Error/max(1, math.Abs(e.Value)))
			}
			if err := ctx.Err(); err != nil {
				return nil, 0, err
			}
			estimates = append(estimates, at)
		}
		if math.IsNaN(worst) {
			return nil, 0, errors.New("a transform overflowed; bring the model's rates and times nearer to 1")
		}
		if worst <= v.Tolerance {
			break
		}
	}
	return estimates, len(samples), nil
}

// cutoffs are the shares of the samples that the sums use, to be compared with each other.
var cutoffs = [...]float64{1, 0.75, 0.5, 0.25, 0.125}

// sum returns the estimates of all functions at time t.
func (v Inversion) sum(samples [][]complex128, t, last float64) []Estimate {
	sums := make([][len(cutoffs)]float64, len(samples[0]))
	sizes := make([]float64, len(sums))
	for k, sample := range samples {
		turn := cmplx.Rect(math.Exp(Damping*t/last)/(2*last), math.Pi/2*math.Mod(float64(k)*(t/last), 4))
		if k == 0 {
			turn /= 2
		}
		var filters [len(cutoffs)]float64
		for c, cutoff := range cutoffs {
			if x := float64(k) / (cutoff * float64(len(samples))); x < 1 {
				x *= x
				filters[c] = math.Exp(-36 * x * x * x * x)
			}
		}
		for j, f := range sample {
			term := real(turn * f)
			sizes[j] += math.Abs(term)
			for c, filter := range filters {
				sums[j][c] += filter * term
			}
		}
	}
	estimates := make([]Estimate, len(sums))
	for j, f := range sums {
		estimates[j] = extrapolate(f, v.OnKink != nil && v.OnKink(t, j))
		estimates[j].Error += 1e-14*sizes[j] + 1e-11*math.Abs(f[0])
	}
	return estimates
}

// extrapolate chooses between the longest sum and Richardson's extrapolation, which removes the errors in
// 1/n and 1/n² that n samples leave on a kink. At a small distance δ from the kink it is instead off by about δ,
// while it moves by nδ² and the plain sum by 1/n; so its error is judged by the geometric mean of the two moves.
func extrapolate(f [len(cutoffs)]float64, onKink bool) Estimate {
	moved := max(math.Abs(f[0]-f[1]), math.Abs(f[0]-f[2]))
	fine, coarse := (8*f[0]-6*f[2]+f[3])/3, (8*f[2]-6*f[3]+f[4])/3
	doubt := 10*math.Sqrt(moved*math.Abs(fine-coarse)) + 0.05*moved // the two may agree by luck
	if onKink {
		doubt = 6*math.Abs(fine-coarse) + 3e-3*moved
	}
	if doubt < moved {
		return Estimate{fine, doubt}
	}
	// Near a kink the sums oscillate, and neighbours may agree by luck; a shorter one keeps the error from vanishing.
	return Estimate{f[0], 4*moved + 0.01*math.Abs(f[0]-f[3])}
}
