package render

import (
	"math"
	"strconv"
	"strings"

	"github.com/burstq/burstq/cmd/internal/render/chart"
	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/sim"
)

// prefixed returns the prefix that suits the value of a row, and the row counted in that.
func prefixed(r *sim.Row) (units.Prefixed, sim.Row) {
	prefix, scaled := units.Unit(r.Unit).For(units.Round(r.Value, 3)), *r
	scaled.Value /= prefix.Worth
	if r.Low != nil && r.High != nil {
		scaled.Low, scaled.High = new(*r.Low/prefix.Worth), new(*r.High/prefix.Worth)
	}
	return prefix, scaled
}

// withUnit returns an x or a t as it would be typed.
func withUnit(v *float64, unit string) string {
	if v == nil || unit == "" {
		return exactly(v)
	}
	return units.Quantity{Value: *v, Unit: units.Unit(unit)}.String()
}

// quantity reads a value of a dimension, if it is a number.
func quantity(text string) (units.Quantity, bool) {
	v, err := strconv.ParseFloat(text, 64)
	if err == nil {
		return units.Quantity{Value: v}, !math.IsInf(v, 0) && !math.IsNaN(v)
	}
	q, err := units.Parse(text)
	return q, err == nil && q.Unit != units.None
}

// putInUnits gives each axis of a chart, whose points are in seconds and bytes, the prefix that suits it.
func putInUnits(c *chart.Chart, x, y units.Unit) {
	var largest chart.Point
	for _, s := range c.Series {
		for _, p := range s.Points {
			largest.X, largest.Y = max(largest.X, p.X), max(largest.Y, p.Y)
		}
	}
	across, up := x.For(largest.X), y.For(largest.Y)
	c.X.Label, c.Y.Label = labelIn(c.X.Label, across), labelIn(c.Y.Label, up)
	for _, s := range c.Series {
		for i := range s.Points {
			p := &s.Points[i]
			p.X /= across.Worth
			p.Y /= up.Worth
			p.Low /= up.Worth
			p.High /= up.Worth
		}
	}
}

// labelIn puts a unit at the end of a label, in place of any that is there.
func labelIn(label string, prefix units.Prefixed) string {
	if prefix.Symbol == "" {
		return label
	}
	if i := strings.LastIndex(label, " ("); i > 0 && strings.HasSuffix(label, ")") {
		label = label[:i]
	}
	return label + " (" + prefix.Symbol + ")"
}
