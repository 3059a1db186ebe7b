package render

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/cmd/internal/render/chart"
	"github.com/burstq/burstq/cmd/internal/render/diagram"
	"github.com/burstq/burstq/cmd/internal/render/stored"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

//go:embed page.html
var pageTemplate string

// What one section of a page holds at most, so that a browser opens it at once.
const (
	pageRows     = 2000 // of each table
	pageTables   = 40
	pageCharts   = 24
	pageNotes    = 200
	pageScenario = 1 << 20 // bytes
)

// section is the part of a page about one scenario.
type section struct {
	outline
	Table, Name string
	Facts       []string
	Verdicts    []tally
	Network     diagram.Diagram
	Charts      []picture
	Scenario    string
}

type tally struct {
	Verdict string
	Count   int
}

type picture struct {
	SVG  template.HTML
	Wide bool
}

// HTML writes one page that holds all that it shows: it has no script and makes no request.
func HTML(w io.Writer, d *report.Document[sim.Row]) error {
	page, err := template.New("page").
		Funcs(template.FuncMap{"cellClass": cellClass, "verdictClass": verdictClass}).
		Parse(pageTemplate)
	if err != nil {
		return err
	}
	var sections []section
	var drawn strings.Builder // holds every letter that needs the embedded font
	for _, part := range slices.Concat([]*report.Document[sim.Row]{d}, d.Parts) {
		s := sectionOf(part)
		for _, c := range s.Charts {
			drawn.WriteString(string(c.SVG))
		}
		drawn.WriteString(s.Network.Text())
		sections = append(sections, s)
	}
	return page.Execute(w, struct {
		Main    section
		Parts   []section
		Version string
		Font    template.CSS
	}{sections[0], sections[1:], d.Version, template.CSS(chart.FontRule(drawn.String()))})
}

func sectionOf(d *report.Document[sim.Row]) section {
	s := section{
		outline:  outlineOf(d),
		Table:    d.Table,
		Name:     d.Name,
		Facts:    facts(d),
		Verdicts: verdicts(d),
		Network:  diagram.Of(d),
		Scenario: stored.Read(d.Scenario).TOML(),
	}
	s.Warnings, s.Notes, s.Answers = atMost(s.Warnings), atMost(s.Notes), atMost(s.Answers)
	if len(s.Tables) > pageTables {
		s.Notes = append(s.Notes, fmt.Sprintf(
			"%d of %d tables are shown; CSV and JSON hold them all", pageTables, len(s.Tables),
		))
		s.Tables = s.Tables[:pageTables]
	}
	for i := range s.Tables {
		if t := &s.Tables[i]; len(t.Rows) > pageRows {
			t.Caption = strings.TrimSpace(
				fmt.Sprintf("%s (the first %d of %d lines; CSV and JSON hold them all)", t.Caption, pageRows, len(t.Rows)),
			)
			t.Rows = t.Rows[:pageRows]
		}
	}
	if len(s.Scenario) > pageScenario {
		s.Scenario = "# The scenario is too long to show; the JSON results hold it."
	}
	var charts []chart.Chart
	if len(d.Parts) > 0 {
		charts = parity(d)
	}
	for _, t := range plots(d) {
		charts = append(charts, t.charts...)
	}
	for _, c := range charts[:min(len(charts), pageCharts)] {
		svg := chart.Figure{Title: c.Title, Charts: []chart.Chart{c}}.Element()
		s.Charts = append(s.Charts, picture{template.HTML(svg), c.Wide()}) // Element escapes all its text
	}
	return s
}

func atMost(lines []string) []string {
	if len(lines) <= pageNotes {
		return lines
	}
	return append(lines[:pageNotes], fmt.Sprintf("and %d more, which the JSON results hold", len(lines)-pageNotes))
}

// facts returns the line below a title.
func facts(d *report.Document[sim.Row]) (all []string) {
	scenario := stored.Read(d.Scenario)
	add := func(before, fact, after string) {
		if fact != "" {
			all = append(all, before+fact+after)
		}
	}
	add("", d.Source, "")
	if d.Table == "" {
		add("burstq ", d.Command, "")
	}
	add("", scenario.Get("time").Text(), " time")
	add("classes, highest first: ", scenario.Get("classes").Text(), "")
	if len(d.Points) > 1 {
		add("", strconv.Itoa(len(d.Points)), " points")
	}
	if slices.ContainsFunc(d.Points, func(p report.Point[sim.Row]) bool {
		return slices.ContainsFunc(p.Results, func(r sim.Row) bool { return Simulated(&r) })
	}) && !slices.Contains(d.Keys(), "run.seed") && !d.Described() {
		add("seed ", scenario.Get("run", "seed").Text(), "")
	}
	return all
}

// verdicts counts those on printed values or, in a table that has none, those on our own.
func verdicts(d *report.Document[sim.Row]) (counts []tally) {
	var printed, own []string
	for _, part := range d.Each() {
		for _, p := range part.Points {
			for _, r := range p.Results {
				switch {
				case r.Verdict == "":
				case r.Kind == sim.Printed:
					printed = append(printed, r.Verdict)
				case r.Verdict == "disagrees":
					printed, own = append(printed, r.Verdict), append(own, r.Verdict)
				default:
					own = append(own, r.Verdict)
				}
			}
		}
	}
	if !slices.ContainsFunc(printed, func(v string) bool { return v != "disagrees" }) {
		printed = own
	}
	for _, same := range partition(printed, func(v *string) string { return *v }) {
		counts = append(counts, tally{same[0], len(same)})
	}
	slices.SortStableFunc(counts, func(a, b tally) int { return b.Count - a.Count })
	return counts[:min(len(counts), 8)]
}

func cellClass(header []string, column int, text string) string {
	switch {
	case numericColumn(header[column]):
		return "number"
	case header[column] == "verdict" || header[column] == "flag":
		return verdictClass(text)
	}
	return ""
}

func verdictClass(verdict string) string {
	switch word, _, _ := strings.Cut(verdict, " "); word {
	case "":
		return ""
	case "agrees", "reproduced", "meets":
		return "good"
	case "disagrees", "differs", "our":
		return "bad"
	}
	return "unsure"
}
