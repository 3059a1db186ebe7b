package linalg

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// RareStep is the probability below which a batch cannot change the digits of G.
const RareStep = 1e-30

// The limits of the two algorithms, in estimated seconds.
const (
	doubleAtOnce = 0.05
	mostSeconds  = 200
)

var errSlow = errors.New("the G matrix did not converge; give the queue a capacity")

// GMatrixCost estimates [GMatrix] for batches that are negligible beyond batch and
// [RareStep] beyond common, if the phases forget their past in memory steps.
func GMatrixCost(phases, rate, batch, common, memory float64) (seconds, bytes float64) {
	seconds, bytes = doublingCost(phases, rate, common)
	plain := 8 * 4 * phases * phases * (max(batch, rate) + 2)
	if iterating := (40 + 0.9*memory) * stepSeconds(phases, rate, common); seconds > doubleAtOnce && iterating < seconds {
		return iterating, plain
	}
	return seconds, bytes + plain
}

func doublingCost(phases, rate, batch float64) (seconds, bytes float64) {
	const doublings = 16 // enough for excursions of some thousand levels; each tenfold more takes three more
	up, down := max(batch-rate, 1)*phases, rate*phases
	return doublings * SparseSeconds * (up + 3*down) * (up + down) * (up + down), 8 * 4 * (up + down) * (up + down)
}

func stepSeconds(phases, rate, batch float64) float64 {
	return phases * phases * ((max(batch-rate, 0)+3)*(rate*(phases*SparseSeconds+2e-10)+3e-9) + 2e-8)
}

// GMatrix returns the G matrix of Neuts for a Markov-modulated random walk with a downward
// drift. The walk rises by a batch and falls by the rate in each step, and steps holds
// the m × m matrices D0, D1, ... side by side, at least rate + 2 of them.
//
// G is m × rate·m. From a level n and phase i, the walk first
// falls below n at level n − rate + t and in phase j with probability G(i, t·m + j).
func GMatrix(ctx context.Context, steps *mat.Dense, rate int) (*mat.Dense, error) {
	steps = withoutRare(steps, rate)
	m, cols := steps.Dims()
	size := [...]float64{float64(m), float64(rate), float64(cols/m - 1)}
	doubling, _ := doublingCost(size[0], size[1], size[2])
	if doubling > doubleAtOnce && !isStiff(steps) {
		g, err := iterate(ctx, steps, rate, int(min(doubling, mostSeconds)/stepSeconds(size[0], size[1], size[2])))
		if !errors.Is(err, errSlow) {
			return g, err
		}
	}
	if doubling > mostSeconds {
		return nil, errSlow
	}
	return double(ctx, steps, rate)
}

func withoutRare(steps *mat.Dense, rate int) *mat.Dense {
	m, cols := steps.Dims()
	for cols > (rate+2)*m && mat.Max(steps.Slice(0, m, cols-m, cols)) < RareStep {
		cols -= m
	}
	return steps.Slice(0, m, 0, cols).(*mat.Dense)
}

// isStiff reports whether a phase is left so seldom that an iteration's steps
// could sink into rounding while it is still far from its limit.
func isStiff(steps *mat.Dense) bool {
	m, _ := steps.Dims()
	leaving := make([]float64, m)
	Each(steps, func(i, j int, v float64) {
		if j%m != i {
			leaving[i] += v
		}
	})
	return m > 1 && floats.Min(leaving) < 1e-11
}

// Fold returns the steps with each rise followed down by g. Term rate + n of the
// result is the probability of coming to n levels above the start, for n ≥ 0, before
// any lower level; the terms before these are those of falling below the start instead.
func Fold(steps, g *mat.Dense) *mat.Dense {
	folded := mat.DenseCopyOf(steps)
	m, down := g.Dims()
	all := BlockOf(folded)
	for level := all.Cols - m; level > down; level -= m {
		all.Columns(level-down, level).AddSparseProduct(all.Columns(level, level+m), BlockOf(g))
	}
	return folded
}

// Returns gives the mean visits to the starting level before the walk falls below it, from [Fold]'s result.
func Returns(folded *mat.Dense, rate int) (*mat.Dense, error) {
	m, _ := folded.Dims()
	all := BlockOf(folded)
	return Fundamental(all.Columns(rate*m, (rate+1)*m).Mat(), all.Columns(0, rate*m).RowSums())
}

// iterate repeats G ← (I − U)⁻¹·(steps that fall), where U holds the returns under
// the G before. Starting from a stochastic G keeps it fast at loads near 1, but
// it slows with the length of bursts.
func iterate(ctx context.Context, steps *mat.Dense, rate, most int) (*mat.Dense, error) {
	m, _ := steps.Dims()
	g := mat.NewDense(m, rate*m, nil)
	g.Apply(func(int, int, float64) float64 { return 1 / float64(rate*m) }, g)
	for range most {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		folded := Fold(steps, g)
		returns, err := Returns(folded, rate)
		if err != nil {
			return nil, err
		}
		next := product(BlockOf(returns), BlockOf(folded).Columns(0, rate*m)).Mat()
		if floats.EqualFunc(
			g.RawMatrix().Data, next.RawMatrix().Data,
			func(a, b float64) bool { return math.Abs(a-b) <= 5e-14*b+RareStep },
		) {
			return next, nil
		}
		g = next
	}
	return nil, errSlow
}

// product multiplies nonnegative matrices and drops what is negligible.
func product(a, b Block) Block {
	c := SparseProduct(a.Mat(), b.Mat())
	Flush(c)
	return BlockOf(c)
}
