package arrivals

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/linalg"
)

// ErrTilt says that an effective bandwidth rests on numbers that the matrices or the arithmetic do not hold.
var ErrTilt = errors.New("theta is so large that the answer rests on probabilities too small to hold")

// EffectiveBandwidth returns the limit of log E[exp(θ·cells in a time t)] / (θt), for θ above 0.
// It rises with θ from the load to the peak, and those of independent processes add up.
func (x Mix) EffectiveBandwidth(theta float64) (float64, error) {
	sum := 0.0
	for _, g := range x.Groups {
		one, err := EffectiveBandwidth(g.D, x.Continuous, theta)
		if err != nil {
			return 0, err
		}
		sum += float64(g.Count) * one
	}
	return sum, nil
}

// EffectiveBandwidth is [Mix.EffectiveBandwidth] for one process. θ times the result is the largest
// eigenvalue of Σ Dk·exp(θk), or in slotted time its logarithm.
func EffectiveBandwidth(d []*mat.Dense, continuous bool, theta float64) (float64, error) {
	moves := Sum(d)
	recurrent, err := linalg.ClosedSet(moves)
	if err != nil {
		return 0, err
	}
	shift := 0.0 // the tilted matrix is divided by exp(shift), so that it cannot overflow
	if !continuous {
		if shift, err = tiltShift(d, theta); err != nil {
			return 0, err
		}
	}
	// The matrix is taken less the identity in slotted time, as a generator plus Σ Dk·(exp(θk) − 1).
	// That keeps the digits of a small θ.
	tilted := linalg.Generator(moves)
	tilted.Scale(math.Exp(-shift), tilted)
	for k := 1; k < len(d); k++ {
		power := theta * float64(k)
		linalg.Each(d[k], func(i, j int, v float64) {
			tilted.RawRowView(i)[j] -= math.Exp(math.Log(v)+power-shift) * math.Expm1(-power)
		})
	}
	root := linalg.PerronRoot(tilted, recurrent)
	switch {
	case math.IsInf(root, 1):
		return 0, ErrTilt
	case continuous:
		return root / theta, nil
	case shift == 0:
		return math.Log1p(root) / theta, nil
	case root < 1/largestTilt:
		return 0, ErrTilt
	}
	return (shift + math.Log(root+math.Exp(-shift))) / theta, nil
}

// largestTilt bounds the entries of a tilted matrix, so that the product of two is a number.
const largestTilt = 1e100

// tiltShift returns the logarithm of what a slotted process's tilted matrix must be divided by.
// It fails if the tilt gives weight to the end of a distribution of batches that was cut short.
func tiltShift(d []*mat.Dense, theta float64) (float64, error) {
	const harmless = 1e-14
	shift, last := 0.0, len(d)-1
	for _, pmf := range BatchLaws(d) {
		whole := logTransform(pmf, theta)
		if IsCut(d) && math.Log(pmf[last])+theta*float64(last)-whole > math.Log(harmless) {
			return 0, ErrTilt
		}
		shift = max(shift, whole-math.Log(largestTilt))
	}
	return shift, nil
}

// FluidBandwidth is [EffectiveBandwidth] for fluid that flows at rates[i] in state i of a generator Q,
// whose diagonal is not read. θ times the result is the largest eigenvalue of Q + θ·diag(rates).
func FluidBandwidth(generator *mat.Dense, rates []float64, theta float64) (float64, error) {
	recurrent, err := linalg.ClosedSet(generator)
	if err != nil {
		return 0, err
	}
	tilted := linalg.Generator(generator)
	for i, rate := range rates {
		tilted.RawRowView(i)[i] += theta * rate
	}
	root := linalg.PerronRoot(tilted, recurrent)
	if math.IsInf(root, 1) {
		return 0, ErrTilt
	}
	return root / theta, nil
}
