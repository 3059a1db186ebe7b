package render

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/burstq/burstq/cmd/internal/render/chart"
	"github.com/burstq/burstq/internal/units"
)

// What one subject may take of a reader's attention.
const (
	mostCurves     = 6 // groups in a chart, once a second dimension joins the first
	mostLanes      = 4 // groups in a dot plot
	mostPanels     = 4
	mostCategories = 36
)

// arrangement says how to turn samples into charts.
type arrangement struct {
	base  chart.Chart // the title, the vertical axis, and what else the charts share
	along []dimension // a numeric one makes a line plot, and any others a dot plot
	apart []dimension // these become groups within a chart while there is room, and then charts
	dots  bool        // make a dot plot even of numbers
}

func (a arrangement) charts(samples []sample) (charts []chart.Chart) {
	if len(samples) == 0 {
		return nil
	}
	a.dots = a.dots || len(a.along) != 1 || !a.along[0].numeric(samples)
	first, most := chart.MostGroups, mostCurves
	if a.dots {
		first, most = mostLanes, mostLanes
	}
	var groups, panels []dimension
	for _, d := range a.apart {
		switch {
		case distinct(samples, d) == 1:
		case groups == nil, distinct(samples, append(groups, d)...) <= most:
			groups = append(groups, d)
		default:
			panels = append(panels, d)
		}
	}
	all := partition(samples, identity(panels...))
	if a.base.Y.Log && !allZero(samples) {
		all = slices.DeleteFunc(all, allZero)
	}
	shown := chart.Spread(all, mostPanels)
	for _, panel := range shown {
		c := a.base
		c.Notes = slices.Concat(c.Notes, leftOut(len(shown), len(all), "such charts"))
		if of := describe(&panel[0], panels); of != "" {
			c.Title = strings.TrimPrefix(c.Title+": "+of, ": ")
		}
		curves := partition(panel, identity(groups...))
		kept := chart.Spread(curves, first)
		c.Notes = append(c.Notes, leftOut(len(kept), len(curves), "series")...)
		position := a.axis(&c, panel)
		if slices.ContainsFunc(
			slices.Concat(kept...), func(s sample) bool { return s.role == chart.Simulated && s.Flag == "unreliable" },
		) {
			c.Notes = append(c.Notes, "Some intervals may be too narrow.")
		}
		for _, curve := range kept {
			series := seriesOf(curve, describe(&curve[0], groups), position)
			for i := 0; len(groups) > 1 && i < len(series); i++ {
				series[i].Factors = [2]string{describe(&curve[0], groups[:1]), describe(&curve[0], groups[1:])}
			}
			c.Series = append(c.Series, series...)
		}
		var along units.Quantity
		for i := 0; !a.dots && i < len(panel) && along.Unit == units.None; i++ {
			along, _ = quantity(a.along[0].value(&panel[i]))
		}
		putInUnits(&c, along.Unit, units.Unit(panel[0].Unit))
		charts = append(charts, c)
	}
	return charts
}

func leftOut(shown, all int, what string) []string {
	if shown == all {
		return nil
	}
	return []string{fmt.Sprintf("%d of %d %s are shown.", shown, all, what)}
}

// axis sets up the chart's X, and returns where a sample lies on it, if it is shown.
func (a arrangement) axis(c *chart.Chart, samples []sample) func(*sample) (float64, bool) {
	var labels []string
	bare := slices.Clone(a.along)
	// Where points set different keys, a bare value would not say whose it is.
	patchy := slices.ContainsFunc(a.along, func(d dimension) bool {
		return d.label != "" && slices.ContainsFunc(samples, func(s sample) bool { return d.value(&s) == "" })
	})
	for i, d := range a.along {
		if patchy && a.dots {
			continue
		}
		bare[i].name = ""
		if d.label != "" && len(a.along) > 1 {
			labels = append(labels, cmp.Or(d.name, d.label))
		} else if d.label != "" {
			labels = append(labels, d.label)
		}
	}
	c.X.Label = cmp.Or(c.X.Label, strings.Join(labels, ", "))
	if !a.dots {
		position := func(s *sample) (float64, bool) { return number(a.along[0].value(s)) }
		c.X.Log = c.X.Log || geometric(samples, position)
		return position
	}
	key, index := identity(a.along...), map[string]int{}
	all := partition(samples, key)
	shown := chart.Spread(all, mostCategories)
	c.Notes = append(c.Notes, leftOut(len(shown), len(all), "rows")...)
	single := true
	for i, category := range shown {
		index[key(&category[0])] = i
		c.Categories = append(c.Categories, describe(&category[0], bare))
		if patchy && c.Categories[i] == "" {
			c.Categories[i] = "none set"
		}
		best := slices.MinFunc(category, func(a, b sample) int { return cmp.Compare(trust(&a), trust(&b)) })
		c.Readings = append(c.Readings, reading(&best))
		single = single && distinct(category, a.apart...) == 1
	}
	if !single || c.Reference != nil {
		c.Readings = nil
	}
	return func(s *sample) (float64, bool) { i, ok := index[key(s)]; return float64(i), ok }
}

// trust orders the answers to one question, the best first.
func trust(s *sample) int {
	if s.role == chart.Exact {
		return -1
	}
	return int(s.role)
}

func reading(s *sample) string {
	prefix := units.Unit(s.Unit).For(s.Y)
	switch {
	case s.role == chart.Unstable:
		return ""
	case s.Bound:
		return prefix.After("<" + Number(s.Y/prefix.Worth, 2))
	}
	return prefix.After(Number(s.Y/prefix.Worth, 3))
}

// geometric reports whether positions grow by factors, so that a linear axis would crowd most of them at its start.
func geometric(samples []sample, position func(*sample) (float64, bool)) bool {
	values := make([]float64, len(samples))
	for i := range samples {
		values[i], _ = position(&samples[i])
	}
	slices.Sort(values)
	values = slices.Compact(values)
	least, most := values[0], values[len(values)-1]
	return len(values) > 2 && least > 0 && most >= 50*least && values[(len(values)-1)/2] < most/6
}

// seriesOf splits the samples of one group by method.
func seriesOf(samples []sample, group string, position func(*sample) (float64, bool)) (all []chart.Series) {
	const mostMethods = 12
	methods := partition(samples, func(s *sample) string { return s.method })
	for _, same := range methods[:min(len(methods), mostMethods)] {
		series := chart.Series{Group: group, Method: same[0].method, Role: same[0].role}
		for i := range same {
			if x, ok := position(&same[i]); ok {
				p := same[i].Point
				p.X = x
				series.Points = append(series.Points, p)
			}
		}
		slices.SortStableFunc(series.Points, func(a, b chart.Point) int { return cmp.Compare(a.X, b.X) })
		all = append(all, series)
	}
	return all
}
