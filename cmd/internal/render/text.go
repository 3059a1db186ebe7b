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

// Text writes a table for each point, for a terminal. Notes that hold for every
// point come once, at the end.
func Text(w io.Writer, d *report.Document[sim.Row]) error {
	if d.Reproduced() {
		return printedText(w, d)
	}
	var blocks []string
	if d.Name != "" {
		blocks = append(blocks, Printable(d.Name)+"\n")
	}
	common := CommonNotes(d)
	for _, p := range d.Points {
		var b strings.Builder
		if len(p.Set) > 0 {
			b.WriteString(Printable(p.Set.String()) + "\n")
		}
		if d.Described() {
			b.WriteString(descriptorText(p.Results))
		} else {
			b.WriteString(ResultGrid(folded(p.Results)).Text())
		}
		b.WriteString(
			noteLines(slices.DeleteFunc(slices.Clone(p.Notes), func(n string) bool { return slices.Contains(common, n) })),
		)
		blocks = append(blocks, b.String())
	}
	var answers strings.Builder
	for _, a := range d.Answers {
		answers.WriteString(Printable(a.Text) + "\n")
	}
	blocks = append(blocks, noteLines(common), answers.String())
	_, err := io.WriteString(w, strings.Join(slices.DeleteFunc(blocks, func(b string) bool { return b == "" }), "\n"))
	return err
}

// CommonNotes returns the notes that every point has.
func CommonNotes(d *report.Document[sim.Row]) []string {
	if len(d.Points) == 0 {
		return nil
	}
	common := slices.Clone(d.Points[0].Notes)
	for _, p := range d.Points[1:] {
		common = slices.DeleteFunc(common, func(n string) bool { return !slices.Contains(p.Notes, n) })
	}
	return common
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
