package linalg

import (
	"cmp"
	"context"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// slab says how the walk leaves a range of levels. The walk enters rising or
// falling, with a phase and a number of levels that its step has still to skip.
// Rising states are numbered from the lowest landing up, and falling states too.
//
// Each row is a distribution: first over the falling states that leave at
// the bottom, and then over the rising states that leave at the top.
type slab struct {
	rising  Block // enters at the bottom
	falling Block // enters at the top
}

// bottom returns the columns of some rows that leave at the bottom.
func (s slab) bottom(rows Block) Block { return rows.Columns(0, s.falling.Rows) }

// top returns the columns of some rows that leave at the top.
func (s slab) top(rows Block) Block { return rows.Columns(s.falling.Rows, rows.Cols) }

// double stacks a slab on itself until nothing gets through to its top. Like
// logarithmic reduction it takes as many steps as the height of the walk's
// excursions has bits, whatever the load and the bursts, and it never subtracts.
func double(ctx context.Context, steps *mat.Dense, rate int) (*mat.Dense, error) {
	m, _ := steps.Dims()
	s, err := oneLevel(BlockOf(steps), rate)
	const mostDoublings = 400
	for n := 0; err == nil && n < mostDoublings; n++ {
		if floats.Max(s.top(s.rising).RowSums()[:m]) < RareStep {
			return mat.DenseCopyOf(s.rising.Part(0, 0, m, rate*m).Mat()), nil
		}
		s, err = s.doubled(ctx)
	}
	return nil, cmp.Or(err, errSlow)
}

func oneLevel(steps Block, rate int) (slab, error) {
	m := steps.Rows
	down, n := rate*m, steps.Cols-m
	s := slab{NewBlock(n-down, n), NewBlock(down, n)}
	moves := NewBlock(m, n) // the steps that change the level
	s.bottom(moves).Copy(steps)
	s.top(moves).Copy(steps.Columns(down+m, steps.Cols))
	stays, err := BlockFundamental(steps.Columns(down, down+m), moves.RowSums())
	if err != nil {
		return s, err
	}
	// A walk that lands on the level stays for a while and moves on. Any other has one level less to skip.
	moves = product(stays, moves)
	s.rising.Part(0, 0, m, n).Copy(moves)
	s.falling.Part(down-m, 0, m, n).Copy(moves)
	for i := m; i < s.rising.Rows; i++ {
		s.rising.Row(i)[down+i-m] = 1
	}
	for i := m; i < down; i++ {
		s.falling.Row(i - m)[i] = 1
	}
	return s, nil
}

// doubled returns two copies of s, one on the other. It follows the walk from each fall across their seam.
func (s slab) doubled(ctx context.Context) (slab, error) {
	// After such a fall the walk leaves at the bottom, or bounces into the upper half. There it
	// leaves at the top, or falls across the seam again.
	leave := product(s.top(s.falling), s.rising)
	again := mat.DenseCopyOf(s.bottom(leave).Mat())
	s.bottom(leave).Copy(s.falling)
	crossings, err := Fundamental(again, leave.RowSums())
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return s, err
	}
	leave = product(BlockOf(crossings), leave)

	next := slab{product(s.top(s.rising), s.rising), product(s.bottom(s.falling), leave)}
	turned := product(s.bottom(next.rising), leave) // rose through the lower half, and fell back
	s.bottom(next.rising).Copy(s.rising)
	next.rising.Add(turned)
	s.top(next.falling).Add(s.top(s.falling))
	// Doubling doubles rounding errors too.
	next.rising.Normalise()
	next.falling.Normalise()
	return next, ctx.Err()
}
