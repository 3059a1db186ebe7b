package linalg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Generator returns a copy of moves with the diagonal that makes each row sum to 0.
func Generator(moves *mat.Dense) *mat.Dense {
	q := mat.DenseCopyOf(moves)
	for i := range q.RawMatrix().Rows {
		row := q.RawRowView(i)
		row[i] = 0
		row[i] = -floats.Sum(row)
	}
	return q
}

// PerronRoot returns the largest eigenvalue of a tilted generator on some of its states, or +Inf if the
// entries are too large. A tilted generator is a generator plus a nonnegative matrix.
func PerronRoot(a *mat.Dense, states []int) float64 { return newEnvelope(a, states).root() }

// Perron is [PerronRoot] on all states, with the right eigenvector, whose largest entry is 1.
// It has no vector if the root is +Inf.
func Perron(a *mat.Dense) (root float64, vector []float64) {
	states := make([]int, a.RawMatrix().Rows)
	for i := range states {
		states[i] = i
	}
	e := newEnvelope(a, states)
	root = e.root()
	if math.IsInf(root, 1) {
		return root, nil
	}
	// Inverse iteration, with a shift as close above the root as rounding allows.
	gap := max(rootDigits*max(root, -mat.Min(a)), 1e-100)
	for !e.below(root + gap) {
		gap *= 16
	}
	vector = slices.Repeat([]float64{1}, len(states))
	// Each step gains about as many powers of ten as the root has digits, so these reach the least entries.
	const steps = 40
	for range steps {
		e.solve(vector)
		floats.Scale(1/floats.Max(vector), vector)
	}
	return root, vector
}

// rootDigits is the relative width at which the bisection for a root ends.
const rootDigits = 1e-14

// root returns the largest eigenvalue. That lies between 0 and the largest sum of a row, and is
// found by bisection: a general eigensolver would lose the digits of matrices so far from normal.
func (e *envelope) root() float64 {
	low, high := 0.0, 0.0
	for _, row := range e.rows {
		high = max(high, floats.Sum(row))
	}
	if !(high < math.MaxFloat64) {
		return math.Inf(1)
	}
	const least = 1e-300
	for high-low > rootDigits*high && high > least {
		middle := (low + high) / 2
		if low == 0 { // the root may be many powers of ten lower
			middle = high / 16
		}
		if e.below(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return (low + high) / 2
}

// envelope holds the part of each row of a square matrix that elimination without pivoting can fill.
type envelope struct {
	first      []int // the column at which each row begins
	rows, work [][]float64
}

func newEnvelope(a *mat.Dense, states []int) *envelope {
	e, end := &envelope{}, 0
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
		e.first = append(e.first, first)
		e.rows = append(e.rows, slices.Clone(row[first:end]))
		e.work = append(e.work, make([]float64, end-first))
	}
	return e
}

// below reports whether all eigenvalues lie below s. For a matrix A with no negative entry off
// its diagonal, that is so just when every pivot in the elimination of A − s·I is negative.
// If so, it leaves the factors in work: U from the diagonal on, and before it L times the pivots.
func (e *envelope) below(s float64) bool {
	for i, row := range e.work {
		first := e.first[i]
		copy(row, e.rows[i])
		row[i-first] -= s
		for j := first; j < i; j++ {
			if entry := row[j-first]; entry != 0 {
				upper := e.work[j][j-e.first[j]:] // from the pivot on
				floats.AddScaled(row[j-first+1:][:len(upper)-1], -entry/upper[0], upper[1:])
			}
		}
		if !(row[i-first] < 0) {
			return false
		}
	}
	return true
}

// solve replaces x by (s·I − A)⁻¹·x, for the s of the last call of below, which must have held.
// All the terms of each sum have one sign, so small entries keep their digits.
func (e *envelope) solve(x []float64) {
	for i, row := range e.work {
		first := e.first[i]
		x[i] = -(x[i] + floats.Dot(row[:i-first], x[first:i])) / row[i-first]
	}
	for i, row := range slices.Backward(e.work) {
		upper := row[i-e.first[i]:]
		x[i] -= floats.Dot(upper[1:], x[i+1:][:len(upper)-1]) / upper[0]
	}
}
