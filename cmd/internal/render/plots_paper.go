package render

import (
	"cmp"
	"slices"
	"strings"

	"github.com/burstq/burstq/cmd/internal/render/chart"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// measured returns the samples of a paper's measures. An unstable point has a mark in place of each that it lacks.
func (p *plotter) measured(d *report.Document[sim.Row], measures []report.Measure) (samples []sample) {
	const mostMeasures = 64
	for _, m := range measures[:min(len(measures), mostMeasures)] {
		for i := range d.Points {
			found := p.samplesOf(
				i,
				slices.DeleteFunc(
					slices.Clone(d.Points[i].Results),
					func(r sim.Row) bool { return !m.Has(r.Place, r.Class, r.Metric, r.X) },
				),
			)
			if found == nil && d.Points[i].Unstable {
				found = []sample{
					{
						Row:    &sim.Row{Place: m.Place, Class: m.Class, Metric: m.Metric, X: m.X},
						point:  i,
						role:   chart.Unstable,
						method: "unstable",
					},
				}
			}
			for _, s := range found {
				s.measure = m.Label
				samples = append(samples, s)
			}
		}
	}
	return samples
}

// hinted returns the figures that a document asks for.
func (p *plotter) hinted(d *report.Document[sim.Row]) (topics []topic) {
	for _, f := range d.Figures[:min(len(d.Figures), mostTopics)] {
		a := arrangement{
			base: chart.Chart{
				Title: f.Title,
				X:     chart.Axis{Label: f.XLabel, Log: f.LogX},
				Y:     chart.Axis{Label: f.YLabel, Log: f.LogY},
			},
		}
		var labels []string
		for _, m := range f.Measures {
			labels = append(labels, m.Label)
		}
		a.base.Title, a.base.Y.Label = cmp.Or(
			f.Title, strings.Join(labels, ", "),
		), cmp.Or(
			f.YLabel, strings.Join(labels, ", "),
		)
		if len(d.Figures) == 1 {
			a.base.Title = cmp.Or(f.Title, d.Name, a.base.Title)
		}
		switch f.Along {
		case "t":
			a.along, a.apart = []dimension{
				byInstant,
			}, slices.Concat(
				[]dimension{byPaper}, p.all, []dimension{levelWithin(f.Measures)},
			)
		case "x":
			a.along = []dimension{byLevel}
			a.apart = slices.Concat([]dimension{byPaper}, p.all, []dimension{byInstant})
		default:
			a.along = []dimension{p.dimension(f.Along)}
			a.apart = slices.Concat(
				[]dimension{byPaper}, p.beyond(a.along...), []dimension{levelWithin(f.Measures), byInstant},
			)
		}
		placeless := func(s sample) bool { return s.role == chart.Unstable && a.along[0].value(&s) == "" }
		samples := slices.DeleteFunc(p.measured(d, f.Measures), placeless)
		topics = append(topics, topic{charts: a.charts(printedOnce(samples))})
	}
	return topics
}

// printedOnce drops the printed values of a second reading if those of the first, which they repeat, are there.
func printedOnce(samples []sample) []sample {
	reread := func(s sample) bool { return s.Method == report.RereadMethod }
	if slices.ContainsFunc(samples, func(s sample) bool { return s.Kind == sim.Printed && !reread(s) }) {
		return slices.DeleteFunc(samples, reread)
	}
	return samples
}

// levelWithin tells apart the rows of a measure that leaves its x open.
func levelWithin(measures []report.Measure) dimension {
	if slices.ContainsFunc(measures, func(m report.Measure) bool { return m.X == nil }) {
		return byLevel
	}
	return dimension{value: func(*sample) string { return "" }}
}

// printed returns the charts of a reproduced table: the values of each metric, and how far the printed ones
// are from ours.
func (p *plotter) printed(d *report.Document[sim.Row]) (topics []topic) {
	for _, samples := range partition(p.measured(d, d.Columns), func(s *sample) string { return s.Metric }) {
		a := p.arrangement(samples)
		if a.along == nil {
			a.along = []dimension{byPaper}
			a.apart = nil
			a.dots = true
		} else {
			a.apart = append([]dimension{byPaper}, a.apart...)
		}
		if distinct(samples, byPaper) == 1 {
			a.base.Title = samples[0].measure
		}
		topics = append(topics, topic{charts: a.charts(samples)})
		a.base.Title += ": printed against ours"
		topics = append(topics, topic{charts: errorCharts(a, samples, chart.Printed)})
	}
	return topics
}

// parity returns a chart of every printed value of a document against ours, or nothing if it holds none.
func parity(d *report.Document[sim.Row]) []chart.Chart {
	c := chart.Chart{
		Title: "Printed values against ours", Diagonal: true,
		X: chart.Axis{Label: "our value", Log: true}, Y: chart.Axis{Label: "printed value", Log: true},
	}
	for _, verdict := range []string{"reproduced", "differs", "close", "not resolved"} {
		s := chart.Series{Group: verdict, Role: chart.Scattered}
		for _, part := range d.Each() {
			for _, point := range part.Points {
				for _, r := range point.Results {
					literal := r.Kind == sim.Printed && r.Method != report.RereadMethod
					if literal && r.Verdict == verdict && r.Error != nil && r.Value > 0 {
						s.Points = append(s.Points, chart.Point{X: r.Value / (1 + *r.Error), Y: r.Value})
					}
				}
			}
		}
		if s.Points != nil {
			c.Series = append(c.Series, s)
		}
	}
	switch len(c.Series) {
	case 0:
		return nil
	case 1:
		c.Series[0].Method = c.Series[0].Group // a lone group has no entry in the legend
	}
	return []chart.Chart{c}
}
