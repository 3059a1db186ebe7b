package arrivals

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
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
	tilted := generatorOf(moves)
	tilted.Scale(math.Exp(-shift), tilted)
	for k := 1; k < len(d); k++ {
		power := theta * float64(k)
		linalg.Each(d[k], func(i, j int, v float64) {
			tilted.RawRowView(i)[j] -= math.Exp(math.Log(v)+power-shift) * math.Expm1(-power)
		})
	}
	root, err := perronRoot(tilted, recurrent)
	switch {
	case err != nil:
		return 0, err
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
	tilted := generatorOf(generator)
	for i, rate := range rates {
		tilted.RawRowView(i)[i] += theta * rate
	}
	root, err := perronRoot(tilted, recurrent)
	return root / theta, err
}

// generatorOf returns a copy of moves with the diagonal that makes each row sum to 0.
func generatorOf(moves *mat.Dense) *mat.Dense {
	q := mat.DenseCopyOf(moves)
	for i := range q.RawMatrix().Rows {
		row := q.RawRowView(i)
		row[i] = 0
		row[i] = -floats.Sum(row)
	}
	return q
}

// perronRoot returns the largest eigenvalue of a tilted generator on some of its states. That
// lies between 0 and the largest sum of a row, and is found by bisection: a general eigensolver
// would lose the digits of matrices so far from normal.
func perronRoot(a *mat.Dense, states []int) (float64, error) {
	b := newBand(a, states)
	low, high := 0.0, 0.0
	for _, row := range b.rows {
		high = max(high, floats.Sum(row))
	}
	if !(high < math.MaxFloat64) {
		return 0, ErrTilt
	}
	const digits, least = 1e-14, 1e-300
	for high-low > digits*high && high > least {
		middle := (low + high) / 2
		if low == 0 { // the root may be many powers of ten lower
			middle = high / 16
		}
		if b.below(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return (low + high) / 2, nil
}

// band holds the part of each row of a square matrix that elimination without pivoting can fill.
type band struct {
	first      []int // the column at which each row begins
	rows, work [][]float64
}

func newBand(a *mat.Dense, states []int) *band {
	b, end := &band{}, 0
	for i, from := range states {
		row := make([]float64, len(states))
		first := i
		end = max(end, i+1)
		for j, to := range states {
			row[j] = a.At(from, to)
			if row[j] != 0 {
				first, end = min(first, j), max(end, j+1)
			}
		}
		b.first = append(b.first, first)
		b.rows = append(b.rows, slices.Clone(row[first:end]))
		b.work = append(b.work, make([]float64, end-first))
	}
	return b
}

// below reports whether all eigenvalues lie below s. For a matrix A with no negative entry off
// its diagonal, that is so just when every pivot in the elimination of A − s·I is negative.
func (b *band) below(s float64) bool {
	for i, row := range b.work {
		first := b.first[i]
		copy(row, b.rows[i])
		row[i-first] -= s
		for j := first; j < i; j++ {
			if entry := row[j-first]; entry != 0 {
				upper := b.work[j][j-b.first[j]:] // from the pivot on
				floats.AddScaled(row[j-first:][:len(upper)], -entry/upper[0], upper)
			}
		}
		if !(row[i-first] < 0) {
			return false
		}
	}
	return true
}
