package descriptors

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/burstq/burstq/internal/phasetype"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/laplace"
)

// addGeneralCurves gives on-off fluid its covariances and the variances of its windows, by inverting
// their Laplace transforms. A value that the inversion does not settle is an approximation.
func (w *walk) addGeneralCurves(ctx context.Context, s *stream, o onOff) error {
	const tolerance = 1e-6
	for i, t := range slices.Concat(w.Lags, w.Windows) {
		isLag := i < len(w.Lags)
		// Each function is inverted in a unit that makes it about 1 or more.
		unit := s.variance.Value
		if !isLag {
			unit *= t * min(t, o.mean, 1/o.start) / 100
		}
		inversion := laplace.Inversion{Times: []float64{t}, Least: 64, Most: 4096, Tolerance: tolerance}
		inversion.Transform = func(z complex128) ([]complex128, error) {
			covariance := o.covarianceTransform(z) / complex(unit, 0)
			if isLag {
				return []complex128{covariance}, nil
			}
			return []complex128{2 * covariance / (z * z)}, nil
		}
		estimates, _, err := inversion.Run(ctx)
		if err != nil {
			return err
		}
		found := estimates[0][0]
		n := exact(found.Value * unit)
		if math.Abs(found.Value) < max(found.Error, 1e-9) {
			n.Value = 0
		}
		if !(found.Error <= tolerance*max(found.Value, 1)) {
			n.Basis = Approximate
			w.remark("the numerical inversion does not settle at a kink of a curve, " +
				"so the value there is an approximation")
		}
		if isLag {
			s.covariance = append(s.covariance, n)
		} else {
			s.windows = append(s.windows, n)
		}
	}
	return nil
}

// covarianceTransform returns the Laplace transform of the covariance of the rate.
//
// Let R be the transform of E[max(B − t, 0)], and S = mean − z·R that of P(B > t). Bursts have the covariance
// start·jump²·R. With off periods, the renewal equation divides that by (1 + start·mean)²·(1 + start·S).
func (o onOff) covarianceTransform(z complex128) complex128 {
	rest := o.restTransform(z)
	covariance := complex(o.start*o.jump*o.jump, 0) * rest
	if o.bursts {
		return covariance
	}
	cycle := 1 + o.start*o.mean
	return covariance / (complex(cycle*cycle, 0) * (complex(cycle, 0) - complex(o.start, 0)*z*rest))
}

// restTransform returns the Laplace transform of E[max(B − t, 0)], which is E[exp(−zB) − 1 + zB] / z².
func (o onOff) restTransform(z complex128) (sum complex128) {
	switch o.on.Kind {
	case sources.Deterministic:
		return remainder(z*complex(o.mean, 0)) / (z * z)
	case sources.Pareto:
		least := o.mean * (o.on.Shape - 1) / o.on.Shape
		return paretoRemainder(z*complex(least, 0), o.on.Shape) / (z * z)
	}
	// Each phase of an Erlang distribution adds the mean time that is left, while it lasts.
	for _, b := range phasetype.Branches(o.on, o.mean) {
		rate := complex(b.Rate, 0)
		reach := complex(b.Weight, 0) / (rate + z)
		for left := b.Phases; left > 0; left-- {
			sum += reach * complex(float64(left)/b.Rate, 0)
			reach *= rate / (rate + z)
		}
	}
	return sum
}

// remainder returns exp(−x) − 1 + x, by its series where the difference would lose its digits.
func remainder(x complex128) (sum complex128) {
	if cmplx.Abs(x) > 0.1 {
		return cmplx.Exp(-x) - 1 + x
	}
	term := -x
	for k := complex128(2); real(k) < 12; k++ {
		term *= -x / k
		sum += term
	}
	return sum
}

// paretoRemainder returns E[remainder(xB)] for P(B > b) = b^−shape from b = 1 on, and Re x > 0.
//
// The integral is taken along the ray b = 1 + u/x, on which exp(−xb) does not oscillate. There
// remainder(x + u) = remainder(x) + u·(1 − exp(−x)) + exp(−x)·remainder(u), and by parts the last term has the mean
// exp(−x)·x/(shape − 1)·∫ exp(−u)·(1 + u/x)^(1 − shape) du, which the trapezoidal rule sums over log u.
func paretoRemainder(x complex128, shape float64) complex128 {
	const step = 0.25
	var integral complex128
	for logU := math.Log(min(cmplx.Abs(x)/shape, 1)) - 32; logU < 3.7; logU += step {
		u := math.Exp(logU)
		integral += complex(step*u, 0) * cmplx.Exp(complex(1-shape, 0)*cmplx.Log(1+complex(u, 0)/x)-complex(u, 0))
	}
	return remainder(x) + x/complex(shape-1, 0)*(x-remainder(x)+cmplx.Exp(-x)*integral)
}
