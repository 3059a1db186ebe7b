// Package render writes results for people and for other programs.
package render

import (
	"io"
	"maps"
	"slices"

	"github.com/burstq/burstq/cmd/internal/render/chart"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// Writer writes a document in one format.
type Writer func(w io.Writer, d *report.Document[sim.Row]) error

// writers holds the formats by the extension of their files.
var writers = map[string]Writer{
	".txt":  Text,
	".csv":  CSV,
	".json": func(w io.Writer, d *report.Document[sim.Row]) error { return d.Write(w) },
	".html": HTML,
	".md":   Markdown,
	".tex":  LaTeX,
	".svg":  figure(chart.Figure.SVG),
	".png":  figure(chart.Figure.PNG),
	".pdf":  figure(chart.Figure.PDF),
}

// ByExtension returns the writer of files with a lower-case extension such as ".csv", or nil.
func ByExtension(extension string) Writer { return writers[extension] }

// Extensions lists those that have a writer.
func Extensions() []string { return slices.Sorted(maps.Keys(writers)) }
