package linalg

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/trial"
)

func chainOf(p *mat.Dense, phases, down, up int) BandedChain {
	levels := p.RawMatrix().Rows / phases
	return BandedChain{Levels: levels, Phases: phases, Down: down, Up: up, Fill: func(level, phase int, row BandRow) {
		for to := max(level-down, 0); to <= min(level+up, levels-1); to++ {
			copy(row.At(to), p.RawRowView(level*phases + phase)[to*phases:])
		}
	}}
}

// Sparse rows give transient states and several closed sets too.
func TestSolveAgreesWithDenseElimination(t *testing.T) {
	random, reducible := rand.New(rand.NewPCG(1, 1)), 0
	for n := range 600 {
		levels, phases, down, up := 1+random.IntN(9), 1+random.IntN(7)+n%30/29*30, random.IntN(4), random.IntN(5)
		p, density := mat.NewDense(levels*phases, levels*phases, nil), random.Float64()
		p.Apply(func(i, j int, _ float64) float64 {
			if move := j/phases - i/phases; move < -down || move > up || random.Float64() > density {
				return 0
			}
			return math.Exp(-20 * random.Float64())
		}, p)
		law := trial.Must(chainOf(p, phases, down, up).Solve(t.Context()))
		want, err := Stationary(p)
		if law.Reducible != (err != nil) {
			t.Fatalf("Reducible = %v, but the dense solver says %v", law.Reducible, err)
		}
		if err != nil {
			reducible++
			continue
		}
		trial.AllNear(t, "probability", law.P, want, 1e-12)
	}
	if reducible < 20 || reducible > 400 {
		t.Errorf("%d of the chains were reducible; the test needs both sorts", reducible)
	}
}

// The distribution falls by 1e-1000 to the middle and then rises as far again.
func TestSolveCrossesAValleyBeyondTheRangeOfFloats(t *testing.T) {
	const half = 1000
	c := BandedChain{Levels: 2*half + 1, Phases: 1, Down: 1, Up: 1, Fill: func(level, _ int, row BandRow) {
		if level > 0 {
			row.At(level - 1)[0] = map[bool]float64{true: 10, false: 1}[level <= half]
		}
		if level < 2*half {
			row.At(level + 1)[0] = map[bool]float64{true: 1, false: 10}[level < half]
		}
	}}
	law := trial.Must(c.Solve(t.Context()))
	trial.Near(t, "bottom", law.P[0], 0.45, 1e-12)
	trial.Near(t, "near the top", law.P[2*half-250], 0.45e-250, 1e-12)
	if !law.Underflow || law.P[half] != 0 {
		t.Errorf("the middle has %g, and Underflow = %v", law.P[half], law.Underflow)
	}
}

func TestSolveStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	c := BandedChain{Levels: 1000, Phases: 10, Down: 1, Up: 50, Fill: func(int, int, BandRow) {}}
	if _, err := c.Solve(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestVisitsKeepsItsDigitsWhenTheExitIsRare(t *testing.T) {
	const rare = 1e-20
	visits := trial.Must(Fundamental(mat.NewDense(2, 2, []float64{0, 1, 1, 0}), []float64{0, rare}))
	trial.Near(t, "visits", floats.Sum(visits.RawRowView(0)), 2/rare, 1e-14)
	if _, err := Fundamental(mat.NewDense(2, 2, []float64{0, 1, 1, 0}), []float64{0, 0}); !errors.Is(err, ErrTrapped) {
		t.Errorf("without an exit, got %v", err)
	}
}
