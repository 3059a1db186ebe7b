package slab

import (
	"context"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/dist"
)

// begin makes the thinnest slab from the matrix that carries W across it.
func (l *doubling[T]) begin(ctx context.Context, powers int) {
	n, p := len(l.states), l.filling
	step := l.kept.zeros(n, n)
	for i := range step {
		l.addScaled(step[i], l.of(l.thin), l.slope[i])
	}
	across := l.across(ctx, step)

	// The draining rows of W(h) = across·(W(0), jump) are given; solve them for the draining part of W(0).
	system := l.kept.zeros(n-p, n-p+n+1)
	for i, row := range system {
		copy(row, across[p+i][p:n])
		given := row[n-p:]
		l.addScaled(given[:p], -1, across[p+i][:p])
		given[p+i], given[n] = 1, -across[p+i][n]
	}
	l.start = append(l.kept.zeros(p, n+1), l.Divide(ctx, system, false)...)
	top := l.kept.zeros(p, n+1)
	for i := range p {
		l.start[i][i], top[i][n] = 1, across[i][n]
	}
	l.addProduct(ctx, top, across[:p], l.start)
	l.width, l.scatter = l.thin, slices.Concat(top, l.start[p:])
	l.tidy(l.scatter)
	for i := range n {
		others := crossTerms(across, l.start, i, p, n)
		if i < p {
			l.lessOne[i] += others
		} else {
			l.lessOne[i] = -l.lessOne[i]*l.start[i][i] - others
		}
	}

	l.taylor = l.kept.zeros(terms, n)
	copy(l.taylor[0], l.weight)
	for k := 1; k < terms; k++ {
		l.addProduct(ctx, l.taylor[k:k+1], l.taylor[k-1:k], step)
		scale(l.taylor[k], l.of(1/float64(k)))
	}
	l.integrateThin(ctx, powers)
}

// across returns exp(step), by Horner's rule, and as a last column the jump carried to the top of the slab.
// It leaves its diagonal less 1 in lessOne.
func (l *doubling[T]) across(ctx context.Context, step Matrix[T]) Matrix[T] {
	n := len(step)
	sum, next := l.kept.zeros(n, n+1), l.kept.zeros(n, n+1)
	// The rule runs on terms!/k! times the partial sums, which spares it a division of every entry.
	factor := 1.0
	l.lessOne = make([]T, n)
	for k := terms; k > 0; k-- {
		for i, row := range next {
			clear(row)
			sum[i][n] *= l.of(1 - l.jumpAt/l.thin)
		}
		l.addSparseProduct(ctx, next, step, sum)
		factor *= float64(k)
		for i, row := range next {
			l.lessOne[i] = row[i] / l.of(factor)
			row[i] += l.of(factor)
			row[n] += l.of(factor) * l.jump[i]
		}
		sum, next = next, sum
	}
	for _, row := range sum {
		scale(row, l.of(1/factor))
	}
	return sum
}

// integrateThin integrates the Taylor series of x^j weight·W(x) term by term.
func (l *doubling[T]) integrateThin(ctx context.Context, powers int) {
	n, rest := len(l.states), l.thin-l.jumpAt
	ofBottom := l.kept.zeros(powers, n)
	l.integrals = l.kept.zeros(powers, n+1)
	for k, row := range l.taylor {
		jumped := l.dot(row, l.jump) * l.of(math.Pow(rest/l.thin, float64(k)))
		for j := range powers {
			l.addScaled(ofBottom[j], l.of(math.Pow(l.thin, float64(j+1))/float64(k+j+1)), row)
			for i := range j + 1 {
				l.integrals[j][n] += jumped * l.of(shift(j, i, l.jumpAt)*math.Pow(rest, float64(i+1))/float64(k+i+1))
			}
		}
	}
	l.addProduct(ctx, l.integrals, ofBottom, l.start)
}

// shift returns the coefficient of x^i in (x + by)^j.
func shift(j, i int, by float64) float64 {
	return dist.Choose(float64(j), float64(i)) * math.Pow(by, float64(j-i))
}

// withinThin writes the values at levels within the thinnest slab.
func (l *doubling[T]) withinThin(input []T, levels []float64, values []T) {
	bottom := make([]T, len(l.start))
	for i, row := range l.start {
		bottom[i] = l.dot(row, input)
	}
	carry := func(w []T, distance float64) (sum T) {
		for k := terms - 1; k >= 0; k-- {
			sum = sum*l.of(distance/l.thin) + l.dot(l.taylor[k], w)
		}
		return sum
	}
	for i, x := range levels {
		values[i] = carry(bottom, x)
		if input[len(bottom)] != 0 && x >= l.jumpAt {
			values[i] += carry(l.jump, x-l.jumpAt)
		}
	}
}
