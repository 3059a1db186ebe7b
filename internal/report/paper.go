package report

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
)

// A paper's table may have a second reading, beside the literal one.
const (
	// RereadSuffix ends the metric of each row of that reading, as in "loss_reread".
	RereadSuffix = "_reread"
	// RereadMethod is the method of a printed simulation that stands again, to be held to that reading.
	RereadMethod = "printed-reread"
)

// Figure says how to plot some rows of a document, as its paper does. Each measure has a curve
// for every method, and for every value of the other keys of the points' labels.
type Figure struct {
	Title string `json:"title,omitempty"`
	// Along is the horizontal axis: a key of the points' labels or settings, or the rows' own "t" or "x".
	Along    string    `json:"along"`
	Measures []Measure `json:"measures"`
	XLabel   string    `json:"x_label,omitempty"`
	YLabel   string    `json:"y_label,omitempty"`
	LogX     bool      `json:"log_x,omitempty"`
	LogY     bool      `json:"log_y,omitempty"`
}

// Measure picks rows and names them.
type Measure struct {
	Label  string   `json:"label"` // in the paper's words or symbols
	Place  string   `json:"place"`
	Class  string   `json:"class"`
	Metric string   `json:"metric"`
	X      *float64 `json:"x,omitempty"` // without it, the rows of every x
}

// Has reports whether a row is of the measure, at any time.
func (m *Measure) Has(place, class, metric string, x *float64) bool {
	return place == m.Place && class == m.Class && metric == m.Metric && (m.X == nil || x != nil && *x == *m.X)
}

// Reproduced reports whether the document holds a paper's tables.
func (d *Document[Row]) Reproduced() bool { return d.Table != "" || len(d.Parts) > 0 }

// Each returns the parts of the document, or the document alone if it has none.
func (d *Document[Row]) Each() []*Document[Row] {
	if len(d.Parts) > 0 {
		return d.Parts
	}
	return []*Document[Row]{d}
}

// TableSet returns the name of the document's table as a setting.
func (d *Document[Row]) TableSet() Set {
	name, _ := json.Marshal(d.Table) // a string always encodes
	return Set{{Key: "table", Value: name}}
}

// Warnings returns those of all points, each once.
func (d *Document[Row]) Warnings() (warnings []string) {
	for _, p := range d.Points {
		for _, note := range p.Notes {
			if strings.HasPrefix(note, WarningPrefix) && !slices.Contains(warnings, note) {
				warnings = append(warnings, note)
			}
		}
	}
	return warnings
}

// Shown returns what names the point for people: its label, or else its settings.
func (p *Point[Row]) Shown() Set {
	if len(p.Label) > 0 {
		return p.Label
	}
	return p.Set
}

// Number returns the value of a key of the point's label or settings, and whether that is a number.
func (p *Point[Row]) Number(key string) (float64, bool) {
	v, err := strconv.ParseFloat(slices.Concat(p.Label, p.Set).Text(key), 64)
	return v, err == nil
}
