package fluid

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/burstq/burstq/sources"
)

// flows are independent on-off flows with exponential off periods.
type flows struct {
	sources []Source
	types   []flow
	load    float64
	// ceiling is a rate at which nothing waits: the peak of a lone flow, and otherwise +Inf.
	ceiling float64
}

// flow is the copies of one flow. Bursts are the limit of many copies that are each seldom on.
type flow struct {
	law  onLaw
	peak float64
	// starts is the rate at which on periods begin while all copies are off; each copy that is on takes own from it.
	starts, own float64
}

// busy returns the mean number of copies that are on.
func (f flow) busy() float64 { return f.starts * f.law.mean / (1 + f.own*f.law.mean) }

func newFlows(list []Source) (flows, error) {
	all := flows{sources: list, ceiling: math.Inf(1)}
	if len(list) == 0 {
		return all, errors.New("it needs an on-off flow")
	}
	for _, s := range list {
		if len(s.Flow.Rates) != 2 || s.Flow.Rates[0] != 0 || s.startRate() == 0 || s.Flow.Generator.At(1, 0) == 0 {
			return all, errors.New("it needs flows that are either on or off")
		}
		f := flow{law: s.on(), peak: s.Flow.Rates[1], starts: float64(s.Count) * s.startRate()}
		if !s.isBursts() {
			f.own = s.startRate()
		}
		all.types, all.load = append(all.types, f), all.load+f.peak*f.busy()
	}
	if f := all.types[0]; len(list) == 1 && f.starts == f.own {
		all.ceiling = f.peak
	}
	return all, nil
}

// reach checks that any one flow keeps a queue of the given rate busy.
func (all flows) reach(rate float64) error {
	for _, f := range all.types {
		if drift(f.peak, rate) < 0 {
			return fmt.Errorf(
				"%w: with several flows each peak must be at least the rate left to them, and %.6g is below %.6g",
				ErrUncovered, f.peak, rate,
			)
		}
	}
	return nil
}

// finite checks that a content has a moment of order n, for which the on periods need one more.
func (all flows) finite(n int) error {
	for _, f := range all.types {
		if f.law.Kind == sources.Pareto && f.law.Shape <= float64(n+1) {
			return fmt.Errorf(
				"%w: a Pareto on period has a shape of %.6g, and it needs one above %d", ErrInfinite, f.law.Shape, n+1,
			)
		}
	}
	return nil
}

// The output of a queue of rate c that any one flow keeps busy is itself an on-off flow. With π_i the transform
// of a busy period begun by flow i, F_i that of its on period, and Y(θ) = Σ λ_i·(1 − π_i(θ)) over all copies,
//
//	π_i = F_i(u_i),  u_i = (r_i/c)·(θ + Y) − λ_i·(1 − π_i).
//
// This is Liu and Gong's Lemma 3, which prints r_j for r_i in the terms of the other flows.

// busySeries returns the Taylor coefficients of −Y(−θ), up to the given order.
func (all flows) busySeries(rate float64, order int) []float64 {
	series, rests := make([]float64, order+1), make([]float64, len(all.types))
	u := make([][]float64, len(all.types))
	for i := range u {
		u[i] = make([]float64, order+1)
	}
	for k := 1; k <= order; k++ {
		// Coefficient k of π_i is mean·u_ik plus a rest of lower coefficients, which makes the equations linear.
		for i, f := range all.types {
			rests[i] = f.law.compose(u[i][:k+1])
			series[k] += f.starts * rests[i] / (1 + f.own*f.law.mean)
		}
		if k == 1 {
			series[k] = all.load / rate
		}
		series[k] *= rate / (rate - all.load)
		total := series[k]
		if k == 1 {
			total++
		}
		for i, f := range all.types {
			u[i][k] = (f.peak/rate*total - f.own*rests[i]) / (1 + f.own*f.law.mean)
		}
	}
	return series
}

// compose returns the last coefficient of E[exp(A·u(θ))], for a series u whose first and last coefficients are 0.
func (l onLaw) compose(u []float64) (sum float64) {
	last := len(u) - 1
	power := append([]float64(nil), u...) // u^m / m!
	for m := 2; m <= last; m++ {
		for k := last; k >= 0; k-- {
			power[k] = 0
			for j := range k {
				power[k] += power[j] * u[k-j] / float64(m)
			}
		}
		sum += l.moment(m) * power[last]
	}
	return sum
}

// busyPeriod finds Y(θ) along a vertical line of θ, beginning on the real axis.
type busyPeriod struct {
	flows
	rate  float64
	y     []complex128 // 1 − π_i at the last θ
	bound []float64    // π_i on the real axis. The root wanted is the only one with no |π_i| above it
}

func (all flows) busyPeriod(rate float64) *busyPeriod {
	return &busyPeriod{flows: all, rate: rate, y: make([]complex128, len(all.types))}
}

func (b *busyPeriod) sum() (y complex128) {
	for i, f := range b.types {
		y += complex(f.starts, 0) * b.y[i]
	}
	return y
}

// at returns Y(θ), and false if it was not found, as to the left of its last singularity.
// It uses Newton's method, and plain substitution where that would leave the bound.
func (b *busyPeriod) at(theta complex128) (complex128, bool) {
	n := len(b.types)
	plain := make([]complex128, n)
	step := make([]complex128, n)
	gain := make([]complex128, n)
	for range 500 {
		// The Jacobian is diagonal but for the term in Y: the change in y_i is step_i + gain_i times that in Y.
		y := b.sum()
		var change, feedback complex128
		for i, f := range b.types {
			speed, own := complex(f.peak/b.rate, 0), complex(f.own, 0)
			u := speed*(theta+y) - own*b.y[i]
			if !f.law.converges(real(u)) {
				return 0, false
			}
			h := complex(1e-8/f.law.mean+1e-12*cmplx.Abs(u), 0)
			plain[i] = u * f.law.tailTransform(u)
			slope := ((u+h)*f.law.tailTransform(u+h) - plain[i]) / h
			step[i], gain[i] = (plain[i]-b.y[i])/(1+slope*own), slope*speed/(1+slope*own)
			change += complex(f.starts, 0) * step[i]
			feedback += complex(f.starts, 0) * gain[i]
		}
		if b.bound == nil && !(real(feedback) < 1) {
			return 0, false
		}
		moved, inside := 0.0, true
		for i, f := range b.types {
			step[i] += gain[i] * change / (1 - feedback)
			b.y[i] += step[i]
			moved += f.starts * cmplx.Abs(step[i])
			inside = inside && (b.bound == nil || cmplx.Abs(1-b.y[i]) <= b.bound[i]+1e-9)
		}
		if !inside {
			copy(b.y, plain)
		} else if moved <= 1e-9*cmplx.Abs(y)+1e-14*cmplx.Abs(theta) {
			for i := len(b.bound); i < n; i++ {
				b.bound = append(b.bound, 1-real(b.y[i]))
			}
			return b.sum(), true
		}
	}
	return 0, false
}
