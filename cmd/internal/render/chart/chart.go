// Package chart draws plots with gonum/plot, as SVG, PNG or PDF. It knows nothing of queues.
//
// Any numbers may be given: what an axis cannot show is left out, and a note says so.
package chart

import (
	"fmt"
	"math"
	"slices"
)

// Chart is one panel of a figure.
type Chart struct {
	Title string
	X, Y  Axis
	// Categories, if there are any, make the chart a dot plot. A point's X is then an
	// index into them; they run down the page, and Y runs across it.
	Categories []string
	Readings   []string // optional: a value to print beside each category
	Series     []Series
	Reference  *float64 // a level of Y to rule
	Diagonal   bool     // rule Y = X, on equal axes
	Notes      []string
}

// Axis is the label and scale of one direction.
type Axis struct {
	Label string
	Log   bool
}

// Role says how a series was obtained, and so how it is drawn.
type Role int

// The roles, in the order of a legend.
const (
	Simulated   Role = iota // filled markers with intervals
	Exact                   // a solid line
	Approximate             // a broken line
	Printed                 // large open markers
	Joined                  // markers on a line
	Scattered               // markers alone
	Unstable                // crosses along the top edge; Y is ignored
	Path                    // a thin line alone
)

// Series is the points of one group by one method. A group keeps its colour and shape over all methods.
type Series struct {
	Group, Method string
	Factors       [2]string // the two parts of Group, if it stands for a value of each of two factors
	Role          Role
	Points        []Point // by increasing X
}

// Point is one value. It has an interval if Low < High.
type Point struct {
	X, Y, Low, High float64
	Bound           bool // the true value is below Y
}

// huge bounds what is drawn, so that no difference of two values overflows.
const huge = 1e300

func (a Axis) shows(v float64) bool { return math.Abs(v) <= huge && (!a.Log || v > 0) }

// drawable returns the chart without the points that its axes cannot show.
// A log axis that could show none becomes linear.
func (c Chart) drawable() Chart {
	var anyX, anyY bool
	for _, s := range c.Series {
		for _, p := range s.Points {
			anyX = anyX || p.X > 0
			anyY = anyY || p.Y > 0
		}
	}
	c.X.Log, c.Y.Log = c.X.Log && anyX && c.Categories == nil, c.Y.Log && anyY
	var kept []Series
	omitted, zeros := 0, 0
	for _, s := range c.Series {
		all := len(s.Points)
		s.Points = slices.DeleteFunc(slices.Clone(s.Points), func(p Point) bool {
			hidden := !c.X.shows(p.X) || s.Role != Unstable && !c.Y.shows(p.Y)
			if hidden && (c.X.Log && p.X == 0 || c.Y.Log && p.Y == 0) {
				zeros++
			}
			return hidden
		})
		omitted += all - len(s.Points)
		if len(s.Points) > 0 {
			kept = append(kept, s)
		}
	}
	c.Series, c.Notes = kept, slices.Clone(c.Notes)
	if zeros > 0 {
		c.Notes = append(c.Notes, fmt.Sprintf("Zeros, which a log axis cannot show: %d.", zeros))
	}
	if omitted > zeros {
		c.Notes = append(c.Notes, fmt.Sprintf("Values beyond the reach of an axis: %d.", omitted-zeros))
	}
	return c
}

// scales returns those of X and Y.
func (c *Chart) scales() (x, y scale) {
	var xs, ys []float64
	for _, s := range c.Series {
		for _, p := range s.Points {
			xs = append(xs, p.X)
			if s.Role == Unstable {
				continue
			}
			ys = append(ys, p.Y)
			if p.Low >= p.High {
				continue
			}
			// An interval that reaches far down a log axis runs off it, and does not squeeze the rest.
			if c.Y.shows(p.Low) && (!c.Y.Log || p.Low > p.Y/30) {
				ys = append(ys, p.Low)
			}
			if c.Y.shows(p.High) {
				ys = append(ys, p.High)
			}
		}
	}
	if c.Reference != nil && c.Y.shows(*c.Reference) {
		ys = append(ys, *c.Reference)
	}
	if c.Diagonal {
		both := newScale(append(xs, ys...), c.X.Log && c.Y.Log, 0.04)
		return both, both
	}
	if !c.Y.Log && len(ys) > 0 && (c.Categories != nil || slices.Min(ys) < slices.Max(ys)/3) {
		ys = append(ys, 0)
	}
	x = newScale(xs, c.X.Log, 0.04)
	x.whole = !slices.ContainsFunc(xs, func(v float64) bool { return v != math.Trunc(v) })
	return x, newScale(ys, c.Y.Log, 0.08)
}
