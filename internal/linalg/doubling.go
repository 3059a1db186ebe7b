package linalg

import (
	"context"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// slab says how the walk leaves a range of levels. The walk enters rising or
// falling, with a phase and a number of levels that its step has still to skip.
// Rising states are numbered from the lowest landing up, and falling states too.
type slab struct {
	rise   *mat.Dense // enters at the bottom, leaves at the top
	sink   *mat.Dense // enters at the bottom, leaves at the bottom
	fall   *mat.Dense // enters at the top, leaves at the bottom
	bounce *mat.Dense // enters at the top, leaves at the top
}

// double stacks a slab on itself until nothing gets through to its top. Like
// logarithmic reduction it takes as many steps as the height of the walk's
// excursions has bits, whatever the load and the bursts, and it never subtracts.
func double(ctx context.Context, steps *mat.Dense, rate int) (*mat.Dense, error) {
	m, _ := steps.Dims()
	s, err := oneLevel(steps, rate)
	const mostDoublings = 400
	for n := 0; err == nil && n < mostDoublings; n++ {
		if floats.Max(rowSums(s.rise)[:m]) < RareStep {
			return mat.DenseCopyOf(s.sink.Slice(0, m, 0, rate*m)), nil
		}
		s, err = s.doubled(ctx)
	}
	if err == nil {
		err = errSlow
	}
	return nil, err
}

func oneLevel(steps *mat.Dense, rate int) (slab, error) {
	m, cols := steps.Dims()
	down, up := rate*m, cols-(rate+1)*m
	falls, rises := columns(steps, 0, down), columns(steps, down+m, cols)
	exit := rowSums(falls)
	floats.Add(exit, rowSums(rises))
	stays, err := Fundamental(columns(steps, down, down+m), exit)
	if err != nil {
		return slab{}, err
	}
	falls, rises = product(stays, falls), product(stays, rises)
	s := slab{
		mat.NewDense(up, up, nil),
		mat.NewDense(up, down, nil),
		mat.NewDense(down, down, nil),
		mat.NewDense(down, up, nil),
	}
	for i := range m {
		s.rise.SetRow(i, rises.RawRowView(i))
		s.sink.SetRow(i, falls.RawRowView(i))
		s.fall.SetRow(down-m+i, falls.RawRowView(i))
		s.bounce.SetRow(down-m+i, rises.RawRowView(i))
	}
	for i := m; i < up; i++ {
		s.rise.Set(i, i-m, 1)
	}
	for i := m; i < down; i++ {
		s.fall.Set(i-m, i, 1)
	}
	return s, nil
}

func (s slab) doubled(ctx context.Context) (slab, error) {
	// crossings counts the falls across the seam between the two halves.
	escape := product(s.bounce, s.rise)
	exit := rowSums(s.fall)
	floats.Add(exit, rowSums(escape))
	crossings, err := Fundamental(product(s.bounce, s.sink), exit)
	if err != nil {
		return slab{}, err
	}
	bottom, top := product(crossings, s.fall), product(crossings, escape)
	if err := ctx.Err(); err != nil {
		return slab{}, err
	}
	turned := product(s.rise, s.sink)
	next := slab{
		rise:   product(s.rise, s.rise),
		sink:   product(turned, bottom),
		fall:   product(s.fall, bottom),
		bounce: product(s.fall, top),
	}
	next.rise.Add(next.rise, product(turned, top))
	next.sink.Add(next.sink, s.sink)
	next.bounce.Add(next.bounce, s.bounce)
	renormalise(next.rise, next.sink)
	renormalise(next.fall, next.bounce)
	return next, ctx.Err()
}

// renormalise makes the rows of [a b] sum to 1, since doubling doubles rounding errors too.
func renormalise(a, b *mat.Dense) {
	for i, sum := range rowSums(a) {
		scale := 1 / (sum + floats.Sum(b.RawRowView(i)))
		floats.Scale(scale, a.RawRowView(i))
		floats.Scale(scale, b.RawRowView(i))
	}
}
