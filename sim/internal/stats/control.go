package stats

import "math"

// Controls holds a number for each of the two control variates. The second may be 0 throughout.
type Controls = [2]float64

// Control corrects ratios by control variates: sums of the same samples whose means are known to be 0.
//
// A Ratio does not hold its covariance with another sum. But the pieces that it is merged from are
// independent, and the means of a piece of n samples have 1/n of their covariances. So the regression
// is taken over the pieces, each with the weight of its samples.
type Control struct {
	Pieces  float64
	samples float64
	mean    Controls
	squares Controls
	cross   float64 // of the two controls
	ratios  []between

	shift  Controls // of the latest piece
	weight float64
}

// between holds the centred moments, between pieces, of a ratio's num and den and of the controls c.
type between struct {
	nn, nd, dd float64
	nc, dc     Controls
}

// NewControl returns the control of so many ratios.
func NewControl(ratios int) *Control { return &Control{ratios: make([]between, ratios)} }

// Piece begins a piece of some samples, in which the controls have these means.
func (c *Control) Piece(samples float64, mean Controls) {
	share := samples / (c.samples + samples)
	c.weight = c.samples * share
	for k := range mean {
		c.shift[k] = mean[k] - c.mean[k]
		c.squares[k] += float64(c.shift[k] * c.shift[k] * c.weight)
		c.mean[k] += float64(c.shift[k] * share)
	}
	c.cross += float64(c.shift[0] * c.shift[1] * c.weight)
	c.samples += samples
	c.Pieces++
}

// Take takes ratio number i of that piece, before it is merged into the total.
func (c *Control) Take(i int, total, piece *Ratio) {
	b, dn, dd := &c.ratios[i], piece.Num-total.Num, piece.Den-total.Den
	b.nn += float64(dn * dn * c.weight)
	b.nd += float64(dn * dd * c.weight)
	b.dd += float64(dd * dd * c.weight)
	for k, shift := range c.shift {
		b.nc[k] += float64(dn * shift * c.weight)
		b.dc[k] += float64(dd * shift * c.weight)
	}
}

// apart takes out of the second control what the first explains of it (Gram–Schmidt), in anything that is linear
// in the controls. The two are then uncorrelated, and each can correct a ratio by itself.
func (c *Control) apart(v Controls) Controls {
	return Controls{v[0], v[1] - float64(c.cross/c.squares[0]*v[0])}
}

// spread returns the sums of squares of the controls, once they are apart.
func (c *Control) spread() Controls {
	const rounding = 1e-9
	left := c.apart(Controls{c.cross, c.squares[1]})[1]
	if left <= rounding*c.squares[1] {
		left = 0
	}
	return Controls{c.squares[0], left}
}

// Mean returns the mean of control k, beyond what an earlier one explains, and its standard error.
// There must be two pieces.
func (c *Control) Mean(k int) (mean, stdError float64) {
	return c.apart(c.mean)[k], math.Sqrt(c.spread()[k] / (c.Pieces - 1) / c.samples)
}

// Correct returns ratio number i as it would be had the means of the first so many controls come out at 0, and the
// standard error of that, which is the error of a regression's intercept.
// freedom is at most the pieces, less one, and less one for each control.
func (c *Control) Correct(i int, total *Ratio, controls int, freedom float64) (value, stdError float64) {
	b := &c.ratios[i]
	mean, squares := c.apart(c.mean), c.spread()
	nc, dc := c.apart(b.nc), c.apart(b.dc)
	num, den := total.Num, total.Den
	for k := range controls {
		num -= float64(nc[k] / squares[k] * mean[k])
		den -= float64(dc[k] / squares[k] * mean[k])
	}
	value = num / den
	residuals := b.nn - float64(2*value*b.nd) + float64(value*value*b.dd)
	leverage := 1 / c.samples
	for k := range controls {
		explained := nc[k] - float64(value*dc[k])
		residuals -= explained * explained / squares[k]
		leverage += mean[k] * mean[k] / squares[k]
	}
	return value, math.Sqrt(max(residuals, 0)/freedom*leverage) / den
}
