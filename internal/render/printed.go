package render

import (
	"cmp"
	"io"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// The columns of a reproduced table that follow those of the points' labels.
const (
	paperMeasure = iota
	paperTime
	paperPrinted
	paperBy
	paperAnalysis
	paperMethod
	paperError
	paperSimulation
	paperInterval
	paperFlag
	paperVerdict
	paperColumns
)

// PrintedGrid lays out all points of one reproduced table, with a line for each printed
// value, or for each measure of a figure that prints none.
func PrintedGrid(d *report.Document) Grid {
	var keys []string
	for i := range d.Points {
		for _, s := range d.Points[i].Shown() {
			if !slices.Contains(keys, s.Key) {
				keys = append(keys, s.Key)
			}
		}
	}
	g := Grid{Header: slices.Concat(keys, []string{
		"measure", "t", "printed", "by", "analysis", "method", "error", "simulation", "interval", "flag", "verdict",
	})}
	for i := range d.Points {
		label := make([]string, len(keys))
		for k, key := range keys {
			label[k] = d.Points[i].Shown().Text(key)
		}
		for _, line := range pointLines(&d.Points[i], d.Columns) {
			g.Rows, label = append(g.Rows, slices.Concat(label, line)), make([]string, len(keys))
		}
	}
	return g.WithoutEmptyColumns()
}

func pointLines(p *report.Point, measures []report.Measure) (lines [][]string) {
	if p.Unstable {
		line := make([]string, paperColumns)
		line[paperVerdict] = "unstable"
		lines = append(lines, line)
	}
	for _, m := range measures {
		label := m.Label
		for _, group := range byMeasure(slices.DeleteFunc(slices.Clone(p.Results), func(r sim.Row) bool { return !m.Has(&r) })) {
			found := measureLines(group)
			found[0][paperMeasure], found[0][paperTime] = label, exactly(group[0].T)
			lines, label = append(lines, found...), ""
		}
	}
	return lines
}

// measureLines puts each printed value beside the analysis that it was held to, and gives every other analysis a line too.
func measureLines(rows []sim.Row) (lines [][]string) {
	var printed, simulated, analytic []sim.Row
	exact := false
	for _, r := range rows {
		switch {
		case r.Kind == sim.Printed:
			printed = append(printed, r)
		case Simulated(&r):
			simulated = append(simulated, r)
		case r.Kind == sim.Exact && exact && r.Verdict != "disagrees" && !slices.ContainsFunc(printed, func(p sim.Row) bool { return p.Against == r.Method }):
			// A second exact solver would only repeat the value.
		default:
			analytic, exact = append(analytic, r), exact || r.Kind == sim.Exact
		}
	}
	for _, r := range printed {
		line := make([]string, paperColumns)
		line[paperPrinted], line[paperVerdict] = Number(r.Value, 8), r.Verdict
		if r.High != nil {
			line[paperPrinted] += " ±" + Number(*r.High-r.Value, 3)
		}
		_, line[paperBy], _ = strings.Cut(r.Method, "-")
		if r.Error != nil && (r.Verdict == "close" || r.Verdict == "differs") {
			line[paperVerdict] += " (" + Percent(*r.Error) + ")"
		}
		if i := slices.IndexFunc(analytic, func(a sim.Row) bool { return a.Method == r.Against }); i >= 0 {
			showAnalysis(line, &analytic[i])
			analytic = slices.Delete(analytic, i, i+1)
		}
		lines = append(lines, line)
	}
	for _, r := range analytic {
		i := slices.IndexFunc(lines, func(line []string) bool { return line[paperAnalysis] == "" })
		if i < 0 {
			i, lines = len(lines), append(lines, make([]string, paperColumns))
			if len(printed) == 0 {
				lines[i][paperVerdict] = r.Verdict
			}
		}
		showAnalysis(lines[i], &r)
	}
	if len(lines) == 0 {
		lines = append(lines, make([]string, paperColumns))
	}
	for _, r := range simulated {
		lines[0][paperSimulation], lines[0][paperInterval], lines[0][paperFlag] = Value(&r), Interval(&r), cmp.Or(lines[0][paperFlag], r.Flag)
	}
	return lines
}

func showAnalysis(line []string, r *sim.Row) {
	line[paperAnalysis], line[paperMethod] = Value(r), r.Method
	if r.Kind == sim.Approximation && r.Error != nil {
		line[paperError] = Percent(*r.Error)
	}
	if r.Verdict == "disagrees" {
		line[paperFlag] = "our own two answers disagree"
	}
}

func printedText(w io.Writer, d *report.Document) error {
	var blocks []string
	for _, part := range d.Each() {
		blocks = append(blocks, Printable(part.Table+": "+part.Name)+"\n"+Printable(part.Source)+"\n\n"+PrintedGrid(part).Text()+noteLines(slices.Concat(part.Notes, part.Warnings())))
	}
	if len(d.Parts) > 0 {
		blocks = append(blocks, noteLines(d.Notes))
	}
	_, err := io.WriteString(w, strings.Join(blocks, "\n"))
	return err
}

// printedCSV writes the rows of all tables as one sweep, whose first key is the table.
func printedCSV(w io.Writer, d *report.Document) error {
	var flat report.Document
	for _, part := range d.Each() {
		for _, p := range part.Points {
			p.Set = slices.Concat(part.TableSet(), p.Label, p.Set)
			flat.Points = append(flat.Points, p)
		}
	}
	return CSV(w, &flat)
}
