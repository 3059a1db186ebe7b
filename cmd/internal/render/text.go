package render

import (
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/mattn/go-runewidth"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// Text writes one table for a terminal, and then each note once.
func Text(w io.Writer, d *report.Document[sim.Row]) error {
	if d.Reproduced() {
		return printedText(w, d)
	}
	var blocks []string
	if d.Name != "" {
		blocks = append(blocks, Printable(d.Name)+"\n")
	}
	for i := 0; d.Described() && i < len(d.Points); i++ {
		title := ""
		if set := d.Points[i].Shown(); len(set) > 0 {
			title = Printable(set.String()) + "\n"
		}
		blocks = append(blocks, title+descriptorText(d.Points[i].Results))
	}
	if !d.Described() {
		blocks = append(blocks, sweepGrid(d.Points).Text())
	}
	var answers strings.Builder
	for _, a := range d.Answers {
		answers.WriteString(Printable(a.Text) + "\n")
	}
	blocks = append(blocks, noteLines(pointNotes(d)), answers.String())
	_, err := io.WriteString(w, strings.Join(slices.DeleteFunc(blocks, func(b string) bool { return b == "" }), "\n"))
	return err
}

// sweepGrid lays out all points in one table. The points of a measure stand together, so that its course shows.
func sweepGrid(points []report.Point[sim.Row]) Grid {
	sw := newSweep(points)
	var all []sim.Row
	type where struct {
		name  string
		point int
	}
	at := map[where][]sim.Row{}
	for i := range points {
		for _, r := range folded(withoutEcho(points[i].Results)) {
			all = append(all, r)
			at[where{r.Name(), i}] = append(at[where{r.Name(), i}], r)
		}
	}
	var keys []string
	for _, key := range sw.keys {
		keys = append(keys, sw.shortKey(key))
	}
	names := fullGrid(nil).Header
	g := Grid{Header: slices.Concat(names[:colSimulation], keys, names[colSimulation:])}
	var last []string
	for _, measure := range byMeasure(all) {
		for i := range points {
			for j, line := range fullGrid(at[where{measure[0].Name(), i}]).Rows {
				set := make([]string, len(keys))
				for k := 0; k < len(keys) && j == 0; k++ {
					set[k] = sw.values[i][sw.keys[k]]
				}
				if j == 0 {
					last = withoutRepeats(line, last)
				}
				g.Rows = append(g.Rows, slices.Concat(line[:colSimulation], set, line[colSimulation:]))
			}
		}
	}
	return g.WithoutEmptyColumns()
}

func noteLines(notes []string) string {
	var b strings.Builder
	for _, n := range notes {
		if !strings.HasPrefix(n, report.WarningPrefix) {
			b.WriteString("note: ")
		}
		b.WriteString(Printable(n) + "\n")
	}
	return b.String()
}

// Text sets the grid in columns of a fixed-width font.
func (g Grid) Text() string {
	if len(g.Rows) == 0 {
		return ""
	}
	// The width of ± and × must not follow the locale, or a stored table would differ by machine.
	font := runewidth.Condition{}
	lines := slices.Concat([][]string{g.Header}, g.Rows)
	widths := make([]int, len(g.Header))
	for _, line := range lines {
		for c, cell := range line {
			widths[c] = max(widths[c], font.StringWidth(Printable(cell)))
		}
	}
	var b strings.Builder
	for _, line := range lines {
		text := ""
		for c, cell := range line {
			text += font.FillRight(Printable(cell), widths[c]+2)
		}
		b.WriteString(strings.TrimRight(text, " ") + "\n")
	}
	return b.String()
}

// Printable replaces the control characters of a user's text, which a terminal would obey.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
