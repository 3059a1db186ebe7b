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
func PrintedGrid(d *report.Document[sim.Row]) Grid {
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

func pointLines(p *report.Point[sim.Row], measures []report.Measure) (lines [][]string) {
	if p.Unstable {
		line := make([]string, paperColumns)
		line[paperVerdict] = "unstable"
		lines = append(lines, line)
	}
	for _, m := range measures {
		label := m.Label
		for _, group := range byMeasure(slices.DeleteFunc(slices.Clone(p.Results), func(r sim.Row) bool { return !m.Has(r.Place, r.Class, r.Metric, r.X) })) {
			found := measureLines(group)
			if m.X == nil && group[0].X != nil {
				label = m.Label + ", x = " + exactly(group[0].X)
			}
			found[0][paperMeasure], found[0][paperTime] = label, exactly(group[0].T)
			lines, label = append(lines, found...), ""
		}
	}
	return lines
}

// measureLines puts each printed value beside the analysis that it was held to, and gives every other
// analysis a line too.
func measureLines(rows []sim.Row) (lines [][]string) {
	analytic := slices.DeleteFunc(slices.Clone(rows), func(r sim.Row) bool { return r.Kind == sim.Printed || Simulated(&r) })
	shown := map[string]bool{}
	for _, r := range rows {
		if r.Kind != sim.Printed {
			continue
		}
		line := printedLine(&r)
		if i := slices.IndexFunc(analytic, func(a sim.Row) bool { return a.Method == r.Against }); i >= 0 {
			showAnalysis(line, &analytic[i])
			shown[r.Against] = true
		}
		lines = append(lines, line)
	}
	quoted := len(lines)
	for a, r := range analytic {
		repeats := r.Kind == sim.Exact && r.Verdict != "disagrees" &&
			slices.ContainsFunc(analytic[:a], func(b sim.Row) bool { return b.Kind == sim.Exact })
		if shown[r.Method] || repeats {
			continue
		}
		i := slices.IndexFunc(lines, func(line []string) bool { return line[paperAnalysis] == "" })
		if i < 0 {
			i, lines = len(lines), append(lines, make([]string, paperColumns))
			lines[i][paperVerdict] = r.Verdict
		}
		showAnalysis(lines[i], &r)
	}
	if len(lines) == 0 {
		lines = append(lines, make([]string, paperColumns))
	}
	if i := slices.IndexFunc(rows, func(r sim.Row) bool { return Simulated(&r) }); i >= 0 {
		for _, line := range lines[:max(quoted, 1)] {
			line[paperSimulation], line[paperInterval], line[paperFlag] = Value(
				&rows[i],
			), Interval(
				&rows[i],
			), cmp.Or(
				line[paperFlag], rows[i].Flag,
			)
		}
	}
	return lines
}

func printedLine(r *sim.Row) []string {
	line := make([]string, paperColumns)
	line[paperPrinted], line[paperVerdict] = bare(r.Value), r.Verdict
	if r.High != nil {
		line[paperPrinted] += " ±" + bare(*r.High-r.Value)
	}
	_, line[paperBy], _ = strings.Cut(r.Method, "-")
	if r.Error != nil && (r.Verdict == "close" || r.Verdict == "differs") {
		line[paperVerdict] += " (" + Percent(*r.Error) + ")"
	}
	return line
}

// bare returns a printed number with no more digits than it has.
func bare(v float64) string {
	const most = 8
	digits, exponent, scientific := strings.Cut(Number(v, most), "e")
	if !scientific {
		return digits
	}
	return strings.TrimSuffix(strings.TrimRight(digits, "0"), ".") + "e" + exponent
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

func printedText(w io.Writer, d *report.Document[sim.Row]) error {
	var blocks []string
	for _, part := range d.Each() {
		blocks = append(
			blocks,
			Printable(
				part.Table+": "+part.Name,
			)+"\n"+Printable(
				part.Source,
			)+"\n\n"+PrintedGrid(
				part,
			).Text()+
				noteLines(
					slices.Concat(part.Notes, part.Warnings()),
				),
		)
	}
	if len(d.Parts) > 0 {
		blocks = append(blocks, noteLines(d.Notes))
	}
	_, err := io.WriteString(w, strings.Join(blocks, "\n"))
	return err
}

// printedCSV writes the rows of all tables as one sweep, whose first key is the table.
func printedCSV(w io.Writer, d *report.Document[sim.Row]) error {
	var flat report.Document[sim.Row]
	for _, part := range d.Each() {
		for _, p := range part.Points {
			p.Set = slices.Concat(part.TableSet(), p.Label, p.Set)
			flat.Points = append(flat.Points, p)
		}
	}
	return CSV(w, &flat)
}
