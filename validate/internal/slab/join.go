package slab

import "context"

// join doubles the thickest slab. With f and d the filling and draining inputs, its outputs are
// Tf·f + Rf·d at the top and Rd·f + Td·d at the bottom. So between two copies of it, the filling values a and
// the draining values b obey a = Tf·f + Rf·b and b = Rd·a + Td·d.
func (l *ladder[T]) join(ctx context.Context, jumpAbove bool) {
	n, p := len(l.states), l.filling
	filling, draining := l.scatter[:p], l.scatter[p:]

	// (I − Rf·Rd)·a = Tf·f + Rf·Td·d.
	bounced := NewMatrix[T](p, n+1)
	l.addProduct(ctx, bounced, filling.columns(p, n), draining)
	system := NewMatrix[T](p, p+n+1)
	for i, row := range system {
		l.addScaled(row[:p], -1, bounced[i][:p])
		row[i]++
		copy(row[p:], filling[i][:p])
		copy(row[2*p:], bounced[i][p:])
		if !jumpAbove {
			row[p+n] = filling[i][n]
		}
	}
	a := l.Divide(ctx, system)
	// upper and lower take rows that act on the input of that half, and make them act on the input of the whole.
	upper := func(rows Matrix[T]) Matrix[T] { return l.substitute(ctx, rows, 0, a, jumpAbove) }
	b := upper(draining)
	lower := func(rows Matrix[T]) Matrix[T] { return l.substitute(ctx, rows, p, b, !jumpAbove) }

	integrals, shifted := lower(l.integrals), upper(l.integrals)
	for j := range integrals {
		for i := range j + 1 {
			l.addScaled(integrals[j], l.of(shift(j, i, l.width)), shifted[i])
		}
	}
	l.rungs = append(l.rungs, rung[T]{half: l.width, middle: append(a, b...), jumpAbove: jumpAbove})
	l.width, l.scatter, l.integrals = 2*l.width, append(upper(filling), lower(draining)...), integrals
	l.tidy(l.scatter)
}

// substitute returns rows with the inputs from the given one on replaced by the rows of values.
func (l *ladder[T]) substitute(ctx context.Context, rows Matrix[T], from int, values Matrix[T], keepJump bool) Matrix[T] {
	n, to := len(l.states), from+len(values)
	out := NewMatrix[T](len(rows), n+1)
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
