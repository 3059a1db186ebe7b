package stats

import "math"

// Control corrects ratios by a control variate: a sum of the same samples whose mean is known to be 0.
//
// A Ratio does not hold its covariance with another sum. But the pieces that it is merged from are
// independent, and the means of a piece of n samples have 1/n of their covariances. So the regression
// is taken over the pieces, each with the weight of its samples.
type Control struct {
	Pieces  float64
	samples float64
	mean    float64
	squares float64
	ratios  []between

	shift, weight float64 // of the latest piece
}

// between holds the centred moments, between pieces, of a ratio's num and den and of the control c.
type between struct{ nn, nd, dd, nc, dc float64 }

// NewControl returns the control of so many ratios.
func NewControl(ratios int) *Control { return &Control{ratios: make([]between, ratios)} }

// Piece begins a piece of some samples, in which the control has a mean.
func (c *Control) Piece(samples, mean float64) {
	share := samples / (c.samples + samples)
	c.shift = mean - c.mean
	c.weight = c.samples * share
	c.squares += float64(c.shift * c.shift * c.weight)
	c.mean += float64(c.shift * share)
	c.samples += samples
	c.Pieces++
}

// Take takes ratio number i of that piece, before it is merged into the total.
func (c *Control) Take(i int, total, piece *Ratio) {
	b, dn, dd := &c.ratios[i], piece.Num-total.Num, piece.Den-total.Den
	b.nn += float64(dn * dn * c.weight)
	b.nd += float64(dn * dd * c.weight)
	b.dd += float64(dd * dd * c.weight)
	b.nc += float64(dn * c.shift * c.weight)
	b.dc += float64(dd * c.shift * c.weight)
}

// Mean returns the mean of the control and its standard error. There must be two pieces.
func (c *Control) Mean() (mean, stdError float64) {
	return c.mean, math.Sqrt(c.squares / (c.Pieces - 1) / c.samples)
}

// Correct returns ratio number i as it would be had the control's mean come out at 0, and the standard error
// of that, which is the error of a regression's intercept. freedom is at most two less than the pieces.
func (c *Control) Correct(i int, total *Ratio, freedom float64) (value, stdError float64) {
	b := &c.ratios[i]
	num := total.Num - float64(b.nc/c.squares*c.mean)
	den := total.Den - float64(b.dc/c.squares*c.mean)
	value = num / den
	explained := b.nc - float64(value*b.dc)
	residuals := b.nn - float64(2*value*b.nd) + float64(value*value*b.dd) - explained*explained/c.squares
	variance := max(residuals, 0) / freedom * (1/c.samples + c.mean*c.mean/c.squares)
	return value, math.Sqrt(variance) / den
}
