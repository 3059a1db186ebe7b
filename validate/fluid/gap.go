package fluid

import (
	"context"
	"errors"
	"math"

	"github.com/burstq/burstq/validate/internal/laplace"
)

// gap is X(below) − X(above): the content of a queue of rate below that is fed by the output of one of rate
// above. It is the low buffer of a priority queue, a high buffer in a tandem, and, with above the peak, the
// buffer of a lone flow.
//
// Its input is an on-off flow, so Liu and Gong's Lemma 1 applies. With δ = above − below, g(θ) =
// Y(δθ)/(below·θ) and ρ = g(0), it is positive with probability load/below, and then has the transform (1 −
// ρ)·g / (ρ·(1 − g)). This is their (15), (18) and (24).
type gap struct {
	flows
	above, below float64
}

// rho returns ρ and 1 − ρ.
func (g gap) rho() (rho, slack float64) {
	whole := g.below * (g.above - g.load)
	return g.load * (g.above - g.below) / whole, g.above * (g.below - g.load) / whole
}

// moment returns the moment of order n.
func (g gap) moment(n int) float64 {
	y := g.busySeries(g.above, n+1)
	rho, slack := g.rho()
	series := []float64{1} // of (1 − ρ)/(1 − g(−θ))
	factorial := 1.0
	for k := 1; k <= n; k++ {
		sum := 0.0
		for j := 1; j <= k; j++ {
			sum += y[j+1] * math.Pow(g.above-g.below, float64(j+1)) / g.below * series[k-j]
		}
		series = append(series, sum/slack)
		factorial *= float64(k)
	}
	return g.load / g.below * factorial * series[n] / rho
}

// at returns g(θ), and whether it was found.
func (g gap) at(b *busyPeriod, theta complex128) (complex128, bool) {
	y, ok := b.at(complex(g.above-g.below, 0) * theta)
	return y / (complex(g.below, 0) * theta), ok
}

// decay returns the exponential rate at which the tail falls, from below; 0 for a heavy tail.
func (g gap) decay() float64 {
	converges := func(decay float64) bool {
		v, ok := g.at(g.busyPeriod(g.above), complex(-decay, 0))
		return ok && real(v) < 1
	}
	low, high := 0.0, 1/((g.above-g.below)*g.types[0].law.mean)
	for converges(high) {
		low, high = high, 2*high
	}
	for range 50 {
		if middle := (low + high) / 2; converges(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// tailSeconds estimates the time to invert for one level. Laws that are not smooth need many more samples.
func (all flows) tailSeconds() (seconds float64) {
	for _, f := range all.types {
		seconds += 1e-3
		if f.law.phases() == 0 {
			seconds += 0.05
		}
	}
	return seconds
}

// tail returns P(gap > x) for each level. It inverts exp(shift·x) times the tail, with shift just below
// the decay, so that the error of a deep tail is relative.
func (g gap) tail(ctx context.Context, levels []float64) ([]Value, error) {
	rho, _ := g.rho()
	decay, positive := g.decay(), g.load/g.below
	values := make([]Value, len(levels))
	for i, x := range levels {
		if x <= 1e-17*(g.above-g.below)*g.shortest() || decay*x > 750 {
			values[i].Value = positive * math.Exp(-decay*x)
			continue
		}
		shift := max(0, decay-1/x)
		if math.Abs(shift*x-laplace.Damping) < 1 { // keep away from θ = 0, where the transform is 0/0
			shift = (laplace.Damping - 1) / x
		}
		b := g.busyPeriod(g.above)
		estimates, _, err := laplace.Inversion{
			Times: []float64{x}, Least: 128, Most: 1 << 15, Tolerance: 1e-9,
			Transform: func(s complex128) ([]complex128, error) {
				theta := s - complex(shift, 0)
				v, ok := g.at(b, theta)
				if !ok {
					return nil, errors.New("the transform of the busy period did not converge")
				}
				return []complex128{(1 - v/complex(rho, 0)) / ((1 - v) * theta)}, nil
			},
		}.Run(ctx)
		if err != nil {
			return nil, err
		}
		const noise = 1e-11 // of the transform, magnified by the inversion
		e, scale := estimates[0][0], positive*math.Exp(-shift*x)
		values[i] = Value{probability(scale * e.Value), scale * (e.Error + noise)}
	}
	return values, nil
}

// shortest returns the least mean on period.
func (all flows) shortest() float64 {
	mean := math.Inf(1)
	for _, f := range all.types {
		mean = min(mean, f.law.mean)
	}
	return mean
}
