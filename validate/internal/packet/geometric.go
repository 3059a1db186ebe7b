package packet

import (
	"context"
	"slices"

	"github.com/burstq/burstq/internal/linalg"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// GeometricLevels is the number of levels whose elimination takes about as long as finding the G matrix.
const GeometricLevels = 500

// Geometric reports whether [SolvePhases] takes the contents above the servers as a matrix-geometric series,
// given the largest batch. It does so for a long unlimited buffer that admits every packet, and gets them singly.
func (q *Queue) Geometric(batch int) bool {
	return q.Unlimited && q.Admit == nil && batch == 1 && q.Top-q.Servers > 2*GeometricLevels
}

// solveGeometric returns the distribution of an unlimited chain on its first Levels, which must hold nearly all of it.
// The chain moves by one level at a time, and its rows are the same at each level from first on.
//
// A rise from level first returns to it in a phase given by the G matrix, so the levels up to first make a small
// chain of their own. Each level above is the one below times R, the time spent there for a unit of time spent
// below (Neuts). Neither step subtracts.
func solveGeometric(ctx context.Context, chain linalg.BandedChain, first int) ([]float64, error) {
	width := chain.Phases
	steps, speed := uniformSteps(chain, first)
	g, err := linalg.GMatrix(ctx, steps, 1)
	if err != nil {
		return nil, err
	}
	folded := linalg.Fold(steps, g)
	visits, err := linalg.Returns(folded, 1)
	if err != nil {
		return nil, err
	}
	low := chain
	low.Levels = first + 1
	low.Fill = func(level, state int, row linalg.BandRow) {
		if level < first {
			chain.Fill(level, state, row)
			return
		}
		floats.AddScaled(row.From(first-1), speed, folded.RawRowView(state)[:2*width])
	}
	solved, err := low.Solve(ctx)
	if err != nil {
		return nil, err
	}
	r := linalg.Product(linalg.BlockOf(steps).Columns(2*width, 3*width), linalg.BlockOf(visits))
	p := linalg.NewBlock(chain.Levels, width)
	copy(p.Data, solved.P)
	for level := first; level+1 < chain.Levels; level++ {
		for state, probability := range p.Row(level) {
			if probability > linalg.Underflow {
				floats.AddScaled(p.Row(level+1), probability, r.Row(state))
			}
		}
	}
	floats.Scale(1/floats.Sum(p.Data), p.Data)
	return p.Data, nil
}

// uniformSteps returns the probabilities of falling from a level, staying and rising, side
// by side, for steps that come as a Poisson process. speed is the rate of that process.
func uniformSteps(chain linalg.BandedChain, level int) (steps *mat.Dense, speed float64) {
	rates := chain.Rows(level)
	leaving := rates.RowSums()
	speed = slices.Max(leaving)
	for state, rate := range leaving {
		rates.Row(state)[chain.Phases+state] += speed - rate
	}
	floats.Scale(1/speed, rates.Data)
	return rates.Mat(), speed
}
