package render

import (
	"cmp"
	"io"
	"slices"

	"github.com/burstq/burstq/cmd/internal/render/chart"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// figurePanels is the most that a figure holds.
const figurePanels = 4

// figure returns the most telling charts of a document, in one of chart's formats.
func figure(write func(chart.Figure, io.Writer) error) Writer {
	return func(w io.Writer, d *report.Document[sim.Row]) error {
		return write(chart.Figure{Title: titleOf(d), Charts: panels(d)}, w)
	}
}

// panels takes whole topics in their order while there is room.
func panels(d *report.Document[sim.Row]) (charts []chart.Chart) {
	if len(d.Parts) > 0 {
		charts = parity(d)
		if charts != nil && len(d.Parts) >= figurePanels {
			return charts
		}
		for _, part := range d.Parts {
			if len(charts) == figurePanels {
				break
			}
			if all := plots(part); len(all) > 0 {
				first := all[0].charts[0]
				first.Title = part.Table + ": " + cmp.Or(first.Title, part.Name)
				charts = append(charts, first)
			}
		}
		return charts
	}
	for _, topic := range plots(d) {
		switch {
		case charts == nil:
			charts = slices.Clone(chart.Spread(topic.charts, figurePanels))
		case topic.rank >= rankMinor && len(charts) > 1:
		case len(charts)+len(topic.charts) <= figurePanels:
			charts = append(charts, topic.charts...)
		}
	}
	return charts
}
