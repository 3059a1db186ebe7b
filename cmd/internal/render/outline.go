package render

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// outline is the words and tables of one scenario's results, for a page, Markdown or LaTeX.
type outline struct {
	Title, Source   string
	Answers         []string
	Tables          []table
	Warnings, Notes []string
}

type table struct {
	Caption string
	Grid
}

func titleOf(d *report.Document[sim.Row]) string {
	switch {
	case d.Table != "":
		return d.Table + ": " + d.Name
	case len(d.Parts) > 0:
		return cmp.Or(d.Name, "Printed results, reproduced")
	}
	return cmp.Or(d.Name, "Results")
}

// outlines returns that of the document, and then one for each of its parts.
func outlines(d *report.Document[sim.Row]) []outline {
	all := []outline{outlineOf(d)}
	for _, part := range d.Parts {
		all = append(all, outlineOf(part))
	}
	return all
}

func outlineOf(d *report.Document[sim.Row]) outline {
	o := outline{Title: titleOf(d), Source: d.Source}
	for _, a := range d.Answers {
		o.Answers = append(o.Answers, a.Text)
	}
	notes := pointNotes(d)
	switch {
	case len(d.Columns) > 0:
		o.Tables = []table{{Grid: PrintedGrid(d)}}
		notes = slices.DeleteFunc(notes, func(n string) bool { return !strings.HasPrefix(n, report.WarningPrefix) })
	case d.Described():
		o.Tables = descriptorTables(d.Points)
	default:
		o.Tables = resultTables(d.Points)
	}
	o.Tables = slices.DeleteFunc(o.Tables, func(t table) bool { return len(t.Rows) == 0 || len(t.Header) == 0 })
	for _, note := range slices.Concat(d.Notes, notes) {
		if warning, ok := strings.CutPrefix(note, report.WarningPrefix); ok {
			o.Warnings = append(o.Warnings, warning)
		} else {
			o.Notes = append(o.Notes, note)
		}
	}
	return o
}

var numbers = regexp.MustCompile(` [0-9][0-9.e+-]*( [nµm]?s\b)?|, with the known load.*`)

// pointNotes returns each note once, and says where it holds unless that is everywhere.
func pointNotes(d *report.Document[sim.Row]) (notes []string) {
	type use struct {
		note  string
		point *report.Point[sim.Row]
	}
	var uses []use
	for i := range d.Points {
		for _, note := range d.Points[i].Notes {
			uses = append(uses, use{note, &d.Points[i]})
		}
	}
	// How each point was run is told in the same words with other numbers.
	kind := func(u *use) string {
		if strings.HasPrefix(u.note, "seed ") || strings.HasSuffix(u.note, " samples") {
			return numbers.ReplaceAllString(u.note, " ")
		}
		return u.note
	}
	for _, same := range partition(uses, kind) {
		switch note, at := same[0].note, same[0].point.Shown(); {
		case slices.ContainsFunc(same, func(u use) bool { return u.note != note }):
			notes = append(notes, fmt.Sprintf("%s (at %v, and likewise at %d more)", note, at, len(same)-1))
		case len(same) >= len(d.Points) || len(at) == 0:
			notes = append(notes, note)
		case len(same) == 1:
			notes = append(notes, fmt.Sprintf("%s (at %v)", note, at))
		default:
			notes = append(notes, fmt.Sprintf("%s (at %d points, first at %v)", note, len(same), at))
		}
	}
	return notes
}

// resultTables returns the one table of a single point or, for a sweep, a table for each metric with the
// swept keys in front.
func resultTables(points []report.Point[sim.Row]) (tables []table) {
	sw := newSweep(points)
	if len(points) == 1 && len(sw.keys) == 0 {
		return []table{{Grid: ResultGrid(folded(points[0].Results))}}
	}
	var keys []string
	for _, key := range sw.keys {
		keys = append(keys, sw.shortKey(key))
	}
	index := map[string]int{}
	var names []string
	for i := range points {
		for _, rows := range partition(folded(withoutEcho(points[i].Results)), func(r *sim.Row) string { return r.Metric }) {
			g, metric := fullGrid(rows), rows[0].Metric
			if _, ok := index[metric]; !ok {
				words, _ := wordsFor(metric)
				index[metric], names = len(tables), append(names, metric)
				tables = append(tables, table{words.title, Grid{Header: slices.Concat(keys, g.Header)}})
			}
			t := &tables[index[metric]]
			for j, line := range g.Rows {
				set := make([]string, len(keys))
				for k := 0; k < len(keys) && j == 0; k++ {
					set[k] = sw.values[i][sw.keys[k]]
				}
				if line[colMetric] == metric {
					line[colMetric] = ""
				}
				t.Rows = append(t.Rows, slices.Concat(set, line))
			}
		}
	}
	slices.SortStableFunc(names, func(a, b string) int {
		_, first := wordsFor(a)
		_, second := wordsFor(b)
		return cmp.Compare(first, second)
	})
	sorted := make([]table, len(names))
	for i, metric := range names {
		t := tables[index[metric]]
		sorted[i] = table{t.Caption, t.WithoutEmptyColumns()}
	}
	return sorted
}

// folded makes one row of the exact answers to a measure that read the same, under the name of the first method.
func folded(rows []sim.Row) (kept []sim.Row) {
	for _, group := range byMeasure(rows) {
		for _, same := range partition(group, func(r *sim.Row) string {
			if r.Kind == sim.Exact && r.Method != "conservation" { // that one is a check of its own, not another answer
				return Value(r) + r.Verdict
			}
			return string(r.Kind) + r.Method
		}) {
			if same[0].Kind == sim.Exact && len(same) > 1 {
				same = same[:1]
			}
			kept = append(kept, same...)
		}
	}
	return kept
}

// numericColumn reports whether a column of a grid holds results, which are set flush right.
func numericColumn(header string) bool {
	return slices.Contains([]string{"simulation", "interval", "analysis", "error", "printed"}, header) ||
		strings.HasPrefix(header, sim.PlaceSource) || strings.HasPrefix(header, sim.PlaceQueue)
}
