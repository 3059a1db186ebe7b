package slab

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/linalg"
)

// packer holds the operands of a product in the form that package linalg takes.
type packer struct{ c, a, b linalg.Block }

// shape makes room for a product of the given sizes, with c zero.
func (p *packer) shape(rows, depth, cols int) {
	resize := func(m *linalg.Block, rows, cols int) {
		*m = linalg.BlockOver(slices.Grow(m.Data[:0], rows*cols), rows, cols)
	}
	resize(&p.c, rows, cols)
	resize(&p.a, rows, depth)
	resize(&p.b, depth, cols)
	clear(p.c.Data)
}

func realProduct(p *packer, c, a, b Matrix[float64]) {
	p.shape(len(c), len(b), len(c[0]))
	for i := range c {
		copy(p.a.Row(i), a[i])
	}
	for k, row := range b {
		copy(p.b.Row(k), row)
	}
	p.c.AddSparseProduct(p.a, p.b)
	for i, row := range c {
		floats.Add(row, p.c.Row(i))
	}
}

// complexProduct writes each number as a pair, and each row of b twice: as it is, and times i.
func complexProduct(p *packer, c, a, b Matrix[complex128]) {
	p.shape(len(c), 2*len(b), 2*len(c[0]))
	for i := range c {
		pairs := p.a.Row(i)
		for k, z := range a[i][:len(b)] {
			pairs[2*k], pairs[2*k+1] = real(z), imag(z)
		}
	}
	for k, row := range b {
		pairs, turned := p.b.Row(2*k), p.b.Row(2*k+1)
		for j, z := range row {
			pairs[2*j], pairs[2*j+1], turned[2*j], turned[2*j+1] = real(z), imag(z), -imag(z), real(z)
		}
	}
	p.c.AddSparseProduct(p.a, p.b)
	for i, row := range c {
		pairs := p.c.Row(i)
		for j := range row {
			row[j] += complex(pairs[2*j], pairs[2*j+1])
		}
	}
}

// addProduct adds a·b to c, using as many columns of a as b has rows. It leaves off if ctx ends.
func (s *Solver[T]) addProduct(ctx context.Context, c, a, b Matrix[T]) {
	const few, many = 4, 512 // rows that are not worth packing, and rows between looks at ctx
	if len(c) < few || len(b) < few {
		s.addSparseProduct(ctx, c, a, b)
		return
	}
	for from := 0; from < len(c) && ctx.Err() == nil; from += many {
		to := min(from+many, len(c))
		s.product(&s.packer, c[from:to], a[from:to], b)
	}
}

// addSparseProduct is addProduct for an a that is mostly zeros.
func (s *Solver[T]) addSparseProduct(ctx context.Context, c, a, b Matrix[T]) {
	for i := 0; i < len(c) && ctx.Err() == nil; i++ {
		for k, v := range a[i][:len(b)] {
			if v != 0 {
				s.addScaled(c[i], v, b[k])
			}
		}
	}
}

// Divide takes [M | B], with M square, and returns M⁻¹B in the place of B. M must be diagonally
// dominant after some scaling, so that no pivot need be chosen. It leaves off if ctx ends.
//
// If M⁻¹B is known to be stochastic, each pivot is the sum of the sizes of the rest of its row,
// as in Grassmann, Taksar and Heyman (1985), so that the smallest entries keep their digits.
// Package linalg has that for real matrices; a transform needs it beside complex ones.
func (s *Solver[T]) Divide(ctx context.Context, m Matrix[T], stochastic bool) Matrix[T] {
	n := len(m)
	if n == 0 {
		return nil
	}
	s.reduce(ctx, m, 0, stochastic)
	return m.columns(n, len(m[0]))
}

// reduce does the work of Divide for a square part that begins at column first. It halves the
// rows, so that most of the work is in products.
func (s *Solver[T]) reduce(ctx context.Context, m Matrix[T], first int, stochastic bool) {
	if len(m) == 1 {
		rest, pivot := m[0][first+1:], m[0][first]
		if stochastic {
			pivot = s.of(s.norm(rest))
		}
		scale(rest, 1/pivot)
		return
	}
	half, end := len(m)/2, len(m[0])
	// eliminate removes the unknowns of the solved rows, which begin at column from, from the other rows.
	eliminate := func(rows, solved Matrix[T], from int) {
		to := from + len(solved)
		s.views = s.views[:0]
		factors := s.view(rows, from, to)
		for _, row := range factors {
			for k := range row {
				row[k] = -row[k]
			}
		}
		s.addProduct(ctx, s.view(rows, to, end), factors, s.view(solved, to, end))
	}
	s.reduce(ctx, m[:half], first, stochastic)
	eliminate(m[half:], m[:half], first)
	s.reduce(ctx, m[half:], first+half, stochastic)
	eliminate(m[:half], m[half:], first+half)
}

// view is m.columns, in memory that is used again.
func (s *Solver[T]) view(m Matrix[T], from, to int) Matrix[T] {
	for _, row := range m {
		s.views = append(s.views, row[from:to])
	}
	return s.views[len(s.views)-len(m):]
}
