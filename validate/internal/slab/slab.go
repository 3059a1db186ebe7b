// Package slab solves the two-point boundary problem of a Markov fluid queue,
//
//	d_i W_i′(x) = (A W(x))_i  for 0 < x < width,
//
// with W_i(0) given in the filling states (d_i > 0) and W_i(width) = 0 in the draining ones.
//
// Its modes grow both ways, so neither a matrix exponential nor a sum over eigenvectors is stable. A slab
// of levels is instead described by the bounded matrix that takes the values entering it (filling states at
// its bottom, draining states at its top) to those leaving it. That of a thin slab comes from a Taylor
// series, and a slab is joined to a copy of itself (Redheffer's star product) until it spans the width.
package slab

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/linalg"
)

const (
	thinness  = 0.5   // ‖D⁻¹A‖ times the width of the thinnest slab
	terms     = 16    // of its Taylor series: thinness^terms / terms! is below 1e-18
	opaque    = 1e-40 // a slab that passes less than this stands for an unlimited one
	mostJoins = 400
)

// Problem is a boundary problem and what to report of it.
type Problem[T Scalar] struct {
	Coupling Matrix[T] // A
	Drift    []float64 // d; zeros are allowed
	Width    float64   // above 0; among Probabilities it may be +Inf
	Bottom   T         // W_i(0) in every filling state
	// Jump, if not nil, is added to W in the moving states at the level JumpAt. W is continuous from the right.
	Jump   []T
	JumpAt float64
	Weight []T       // all answers are of the sum Weight·W(x)
	Levels []float64 // ascending
	Powers int       // the number of integrals
}

// Solution holds values of Weight·W(x).
type Solution[T Scalar] struct {
	AtLevels  []T // 0 from the width on
	AtTop     T
	Jump      T   // the size of its jump
	Integrals []T // of x^j Weight·W(x) over the width, for j below Powers
	Top       []T // W_i(width), in the filling states only
}

// doubling holds slabs of widths h, 2h, 4h, ... The states are the moving ones, the filling first. A slab's
// input has one more entry, which is 1 if the slab holds the jump and otherwise 0.
type doubling[T Scalar] struct {
	*Solver[T]
	states  []int
	filling int
	slope   Matrix[T] // n × n: W′ = slope·W
	weight  []T
	jump    []T

	thin   float64   // h
	start  Matrix[T] // n × (n+1): from the input of the thinnest slab to W at its bottom
	taylor Matrix[T] // row k is weight·(h·slope)^k / k!
	jumpAt float64   // within the thinnest slab
	stacks []stack[T]

	width     float64   // of the thickest slab so far
	scatter   Matrix[T] // n × (n+1): from its input to its output
	lessOne   []T       // the diagonal of scatter, less 1; see mendDiagonal
	integrals Matrix[T] // powers × (n+1): from its input to the integrals over it
}

// stack is a slab made of two halves.
type stack[T Scalar] struct {
	half      float64
	middle    Matrix[T] // n × (n+1): from its input to W between the halves
	jumpAbove bool
}

// Joins returns how many joins span a width, if no row of D⁻¹A has a norm above steepest.
func Joins(steepest, width float64) int {
	return int(max(0, math.Ceil(math.Log2(steepest*width/thinness))))
}

// Solver solves one problem after another in the same memory.
type Solver[T Scalar] struct {
	Field[T]
	kept    store[T]    // lasts for a whole solution
	scratch [2]store[T] // each lasts for two joins
	packer  packer
	views   Matrix[T]
}

// Solver returns a new solver over the field.
func (f Field[T]) Solver() *Solver[T] { return &Solver[T]{Field: f} }

// Solve solves p in about Joins·n³ steps, for n states.
func (solver *Solver[T]) Solve(ctx context.Context, p Problem[T]) (Solution[T], error) {
	solver.kept.reset()
	l := &doubling[T]{Solver: solver}
	l.dropStill(ctx, &p)
	if err := l.build(ctx, &p); err != nil {
		return Solution[T]{}, err
	}
	n := len(l.states)
	input := make([]T, n+1)
	for i := range l.filling {
		input[i] = p.Bottom
	}
	input[n] = 1
	s := Solution[T]{Jump: l.dot(l.weight, l.jump), Top: make([]T, len(p.Drift)), AtLevels: make([]T, len(p.Levels))}
	for i, row := range l.scatter[:l.filling] {
		s.Top[l.states[i]] = l.dot(row, input)
		s.AtTop += l.weight[i] * s.Top[l.states[i]]
	}
	for _, row := range l.integrals {
		s.Integrals = append(s.Integrals, l.dot(row, input))
	}
	inside, _ := slices.BinarySearch(p.Levels, l.width)
	l.descend(l.stacks, input, slices.Clone(p.Levels[:inside]), s.AtLevels)
	return s, ctx.Err()
}

// dropStill removes the states of zero drift, where 0 = (A W)_i, by a Schur complement.
func (l *doubling[T]) dropStill(ctx context.Context, p *Problem[T]) {
	var still, draining []int
	for i, d := range p.Drift {
		switch {
		case d > 0:
			l.states = append(l.states, i)
		case d < 0:
			draining = append(draining, i)
		default:
			still = append(still, i)
		}
	}
	l.filling = len(l.states)
	l.states = append(l.states, draining...)
	n := len(l.states)

	system := l.pick(p.Coupling, still, slices.Concat(still, l.states))
	for _, row := range system {
		scale(row[:len(still)], -1)
	}
	rows := append(slices.Clone(p.Coupling), p.Weight)
	kept := append(slices.Clone(l.states), len(p.Coupling))
	reduced := l.pick(rows, kept, l.states)
	l.addProduct(ctx, reduced, l.pick(rows, kept, still), l.Divide(ctx, system, l.stochastic))
	l.slope = reduced[:n]
	l.weight = reduced[n]
	l.jump = make([]T, n)
	for i, row := range l.slope {
		if l.stochastic {
			row[i] = 0
			row[i] = l.of(-l.norm(row))
		}
		scale(row, l.of(1/p.Drift[l.states[i]]))
		if p.Jump != nil {
			l.jump[i] = p.Jump[l.states[i]]
		}
	}
}

func (l *doubling[T]) pick(m Matrix[T], rows, cols []int) Matrix[T] {
	part := l.kept.zeros(len(rows), len(cols))
	for i, row := range rows {
		for j, col := range cols {
			part[i][j] = m[row][col]
		}
	}
	return part
}

var errDeep = errors.New("the content does not settle at any level that can be computed; the load is too near the rate")

// build joins slabs until one spans the width.
func (l *doubling[T]) build(ctx context.Context, p *Problem[T]) error {
	steepest := linalg.Underflow
	for _, row := range l.slope {
		steepest = max(steepest, l.norm(row))
	}
	unlimited := math.IsInf(p.Width, 1)
	joins := mostJoins
	l.thin = thinness / steepest
	if !unlimited {
		joins = Joins(steepest, p.Width)
		l.thin = math.Ldexp(p.Width, -joins)
	}
	above := make([]bool, joins)
	l.jumpAt = p.JumpAt
	for k := joins - 1; k >= 0; k-- {
		if half := math.Ldexp(l.thin, k); l.jumpAt >= half {
			above[k] = true
			l.jumpAt -= half
		}
	}
	l.begin(ctx, p.Powers)
	for k := 0; k < joins && ctx.Err() == nil; k++ {
		if unlimited && l.deepEnough(p.Levels) {
			return nil
		}
		l.join(ctx, above[k])
	}
	if unlimited && ctx.Err() == nil {
		return errDeep
	}
	return ctx.Err()
}

// deepEnough reports whether moving the top further up would change no answer. W(x) feels the
// top through what a slab of width − x passes, which is at most about √opaque.
func (l *doubling[T]) deepEnough(levels []float64) bool {
	passed := 0.0
	for _, row := range l.scatter[:l.filling] {
		passed = max(passed, l.norm(row[:l.filling]))
	}
	return passed == 0 || passed < opaque && (len(levels) == 0 || l.width >= 2*levels[len(levels)-1])
}

// descend writes the values at levels, which it uses up, within the last of stacks.
func (l *doubling[T]) descend(stacks []stack[T], input []T, levels []float64, values []T) {
	if len(levels) == 0 {
		return
	}
	if len(stacks) == 0 {
		l.withinThin(input, levels, values)
		return
	}
	r, n := stacks[len(stacks)-1], len(l.states)
	below, _ := slices.BinarySearch(levels, r.half)
	if below > 0 {
		l.descend(stacks[:len(stacks)-1], l.halfInput(r, input, l.filling, n, !r.jumpAbove), levels[:below], values)
	}
	if below < len(levels) {
		for i := below; i < len(levels); i++ {
			levels[i] -= r.half
		}
		l.descend(stacks[:len(stacks)-1], l.halfInput(r, input, 0, l.filling, r.jumpAbove), levels[below:], values[below:])
	}
}

// halfInput returns the input of the half that states from to to−1 enter at the middle.
func (l *doubling[T]) halfInput(r stack[T], input []T, from, to int, hasJump bool) []T {
	half := slices.Clone(input)
	for i := from; i < to; i++ {
		half[i] = l.dot(r.middle[i], input)
	}
	if !hasJump {
		half[len(half)-1] = 0
	}
	return half
}
