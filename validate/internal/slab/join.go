package slab

import "context"

// join doubles the thickest slab. With f and d the filling and draining inputs, its outputs are
// Tf·f + Rf·d at the top and Rd·f + Td·d at the bottom. So between two copies of it, the filling values a and
// the draining values b obey a = Tf·f + Rf·b and b = Rd·a + Td·d.
func (l *doubling[T]) join(ctx context.Context, jumpAbove bool) {
	n, p := len(l.states), l.filling
	filling, draining := l.scatter[:p], l.scatter[p:]
	scratch := &l.scratch[len(l.stacks)%2]
	scratch.reset()

	// (I − Rf·Rd)·a = Tf·f + Rf·Td·d.
	bounced := scratch.zeros(p, n+1)
	l.addProduct(ctx, bounced, filling.columns(p, n), draining)
	system := scratch.zeros(p, p+n+1)
	for i, row := range system {
		l.addScaled(row[:p], -1, bounced[i][:p])
		row[i]++
		copy(row[p:], filling[i][:p])
		copy(row[2*p:], bounced[i][p:])
		if !jumpAbove {
			row[p+n] = filling[i][n]
		}
	}
	middle := l.kept.zeros(n, n+1)
	a, b := middle[:p], middle[p:]
	for i, row := range l.Divide(ctx, system, l.stochastic) {
		copy(a[i], row)
	}
	l.substitute(ctx, b, draining, 0, a, jumpAbove)

	// upper and lower take rows that act on the input of that half, and make them act on the input of the whole.
	upper := func(rows Matrix[T]) Matrix[T] {
		return l.substitute(ctx, scratch.zeros(len(rows), n+1), rows, 0, a, jumpAbove)
	}
	lower := func(rows Matrix[T]) Matrix[T] {
		return l.substitute(ctx, scratch.zeros(len(rows), n+1), rows, p, b, !jumpAbove)
	}

	integrals, shifted := lower(l.integrals), upper(l.integrals)
	for j := range integrals {
		for i := range j + 1 {
			l.addScaled(integrals[j], l.of(shift(j, i, l.width)), shifted[i])
		}
	}
	l.stacks = append(l.stacks, stack[T]{half: l.width, middle: middle, jumpAbove: jumpAbove})
	joined := append(upper(filling), lower(draining)...)
	l.mendDiagonal(joined, middle, bounced)
	l.tidy(joined)
	l.width = 2 * l.width
	l.scatter = joined
	l.integrals = integrals
}

// mendDiagonal recomputes the diagonal entries of a joined slab that are near 1. A state of small drift makes the
// first slab very thin, so the other states cross it almost surely; each squaring would double the rounding
// error in 1 − tiny. So the distance from 1 is followed by itself. Among Probabilities, tidy does this job.
func (l *doubling[T]) mendDiagonal(joined, middle, bounced Matrix[T]) {
	n, p := len(l.states), l.filling
	for i, once := range l.lessOne {
		if l.stochastic || l.size(once) > 0.25 {
			continue
		}
		// half is middle[i][i] − 1, from a = Tf·f + Rf·Rd·a + ... or from b = Td·d + Rd·a.
		half, from, to := once, p, n
		if i < p {
			half = half + crossTerms(bounced, middle, i, 0, p) + bounced[i][i]*middle[i][i]
			from = 0
			to = p
		} else {
			half += crossTerms(l.scatter, middle, i, 0, p)
		}
		l.lessOne[i] = once + half + once*half + crossTerms(l.scatter, middle, i, from, to)
		joined[i][i] = 1 + l.lessOne[i]
	}
}

// crossTerms returns the sum of a[i][k]·b[k][i] over k ≠ i, from from to to−1.
func crossTerms[T Scalar](a, b Matrix[T], i, from, to int) (sum T) {
	for k := from; k < to; k++ {
		if k != i {
			sum += a[i][k] * b[k][i]
		}
	}
	return sum
}

// substitute returns, in out, rows with the inputs from the given one on replaced by the rows of values.
func (l *doubling[T]) substitute(
	ctx context.Context, out, rows Matrix[T], from int, values Matrix[T], keepJump bool,
) Matrix[T] {
	n, to := len(l.states), from+len(values)
	for i, row := range out {
		copy(row, rows[i])
		clear(row[from:to])
		if !keepJump {
			row[n] = 0
		}
	}
	l.addProduct(ctx, out, rows.columns(from, to), values)
	return out
}
