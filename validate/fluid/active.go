package fluid

import (
	"context"
	"errors"
	"math"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/laplace"
)

// Active returns, for each of counts, the probability that so many copies or bursts of a source of two states are
// on at time t. A t of math.Inf(1) gives the long run. The on period may have any law.
//
// Those that began on and those that did not are independent: two binomial numbers, Kobayashi and Ren (18),
// or for bursts a binomial and a Poisson number, which extends their (54) to any start.
func (s Source) Active(ctx context.Context, t float64, counts []int) ([]Value, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	if len(s.Flow.Rates) != 2 || !(t >= 0) {
		return nil, errors.New("counting what is on needs a source of two states, and a time of at least 0")
	}
	s.Count = max(s.Count, 1)
	started := 0
	if s.StartOn == nil || math.IsInf(t, 1) {
		t = math.Inf(1)
	} else {
		started = *s.StartOn
	}
	stillOn, turnedOn, err := s.onAt(ctx, t)
	if err != nil {
		return nil, err
	}
	law := func(j int, stillOn, turnedOn float64) (sum float64) {
		for i := range min(j, started) + 1 {
			others := dist.BinomialAt(j-i, s.Count-started, turnedOn)
			if s.isBursts() {
				others = dist.PoissonAt(j-i, float64(s.Count)*turnedOn)
			}
			sum += dist.BinomialAt(i, started, stillOn) * others
		}
		return sum
	}
	values := make([]Value, len(counts))
	for i, j := range counts {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		v := Value{Value: law(j, stillOn.Value, turnedOn.Value)}
		if stillOn.Error+turnedOn.Error > 0 {
			for _, sign := range [][2]float64{{1, 1}, {1, -1}, {-1, 1}, {-1, -1}} {
				moved := law(j, stillOn.Value+sign[0]*stillOn.Error, turnedOn.Value+sign[1]*turnedOn.Error)
				v.Error = max(v.Error, math.Abs(moved-v.Value))
			}
		}
		values[i] = v
	}
	return values, nil
}

// onAt returns the probabilities that a copy is on at time t if it began on, and if it began off.
// For bursts the second is the mean number of one copy's later bursts that are on.
func (s Source) onAt(ctx context.Context, t float64) (stillOn, turnedOn Value, err error) {
	on, alpha := s.on(), s.startRate()
	switch {
	case s.isBursts() && math.IsInf(t, 1):
		return Value{}, Value{Value: alpha * on.mean}, nil
	case s.isBursts():
		beyond, integral := on.survival(t)
		return Value{Value: beyond}, Value{Value: alpha * integral}, nil
	case t == 0:
		return Value{Value: 1}, Value{}, nil
	case on.Kind == sources.Exponential || math.IsInf(t, 1): // Kobayashi and Ren (12) and (16)
		switching := alpha + 1/on.mean
		q := alpha / switching * -math.Expm1(-switching*t)
		return Value{Value: q + math.Exp(-switching*t)}, Value{Value: q}, nil
	}
	return s.renewal(ctx, t)
}

// renewal is onAt for any on law. With S the transform of P(A > t), a copy that begins off is on
// with the transform q = αS/(s·(1 + αS)), and one that begins on with S + (1 − s·S)·q.
func (s Source) renewal(ctx context.Context, t float64) (stillOn, turnedOn Value, err error) {
	on, alpha := s.on(), s.startRate()
	// Nearly regular cycles ring for long, and a short series would miss that without showing it.
	const most = 1 << 17
	cycle := on.mean + 1/alpha
	least := 256.0
	if cycles := t / cycle; cycles < 3*alpha*cycle*alpha*cycle {
		least = max(least, 64*cycles)
	}
	estimates, _, err := laplace.Inversion{
		Times: []float64{t}, Least: int(min(least, most)), Most: most, Tolerance: 1e-10,
		Transform: func(z complex128) ([]complex128, error) {
			tail := on.tailTransform(z)
			q := complex(alpha, 0) * tail / (z * (1 + complex(alpha, 0)*tail))
			return []complex128{(1 - z*tail) * q, q}, nil
		},
	}.Run(ctx)
	if err != nil {
		return Value{}, Value{}, err
	}
	stillOn, turnedOn = Value(estimates[0][0]), Value(estimates[0][1])
	beyond, _ := on.survival(t)
	stillOn.Value += beyond
	if beyond == 1 {
		stillOn = Value{Value: 1}
	}
	if least > most {
		stillOn.Error, turnedOn.Error = 1, 1
	}
	return stillOn, turnedOn, nil
}
