package chart

import (
	"encoding/base64"
	"fmt"
	"html"
	"io"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot/vg"
)

// SVG writes the figure as a file. Its text stays text, with the glyphs that it uses embedded.
func (f Figure) SVG(w io.Writer) error {
	head, body, _ := strings.Cut(f.Element(), "\n")
	_, err := fmt.Fprintf(w, "%s\n<style>%s</style>\n%s", head, FontRule(body), body)
	return err
}

// FontRule returns the CSS that embeds the font "burstq", as far as some text needs it.
func FontRule(text string) string {
	return "@font-face{font-family:burstq;src:url(data:font/ttf;base64," + base64.StdEncoding.EncodeToString(
		subset(html.UnescapeString(text)),
	) + ")}"
}

// Element returns the figure for a page, which must hold its FontRule. A viewer that
// ignores the rule finds fonts of the same widths.
func (f Figure) Element() string {
	l, out := f.layout(lettering{}), &strings.Builder{}
	fmt.Fprintf(
		out,
		`<svg xmlns="http://www.w3.org/2000/svg" role="img" width="%[1]spt" height="%[2]spt" viewBox="0 0 %[1]s %[2]s" `+
			`font-family="burstq,Liberation Sans,Arial,Helvetica,sans-serif" text-rendering="geometricPrecision" stroke-linejoin="round">`+"\n",
		short(l.size.X),
		short(l.size.Y),
	)
	fmt.Fprintf(
		out, "<title>%s</title>\n"+`<rect width="100%%" height="100%%" fill="#fff"/>`+"\n",
		html.EscapeString(l.letters.clean(f.Title)),
	)
	for _, m := range l.marks() {
		colour := fmt.Sprintf("#%02x%02x%02x", m.colour.R, m.colour.G, m.colour.B)
		switch {
		case m.size > 0:
			place := fmt.Sprintf(`x="%s" y="%s"`, short(m.at.X), short(m.at.Y))
			if m.angle != 0 {
				place = fmt.Sprintf(`transform="translate(%s) rotate(%.0f)"`, short(m.at.X, m.at.Y), -m.degrees())
			}
			fmt.Fprintf(
				out, `<text %s font-size="%s" fill="%s">%s</text>`+"\n", place, short(m.size), colour,
				html.EscapeString(m.text),
			)
		case m.filled:
			fmt.Fprintf(out, `<path d="%s" fill="%s"/>`+"\n", pathData(m.path), colour)
		default:
			dashes := ""
			if len(m.dashes) > 0 {
				dashes = ` stroke-dasharray="` + short(m.dashes...) + `"`
			}
			fmt.Fprintf(
				out, `<path d="%s" fill="none" stroke="%s" stroke-width="%s"%s/>`+"\n", pathData(m.path), colour,
				short(m.line), dashes,
			)
		}
	}
	fmt.Fprintln(out, "</svg>")
	return out.String()
}

func pathData(path vg.Path) string {
	var b strings.Builder
	for _, step := range path {
		switch to := short(step.Pos.X, step.Pos.Y); step.Type {
		case vg.MoveComp:
			b.WriteString("M" + to)
		case vg.LineComp:
			b.WriteString("L" + to)
		case vg.CurveComp:
			b.WriteString("C" + short(step.Control[0].X, step.Control[0].Y, step.Control[1].X, step.Control[1].Y) + " " + to)
		case vg.CloseComp:
			b.WriteString("Z")
		}
	}
	return b.String()
}

// short lists lengths to a hundredth of a point.
func short(lengths ...vg.Length) string {
	parts := make([]string, len(lengths))
	for i, v := range lengths {
		parts[i] = strconv.FormatFloat(math.Round(100*v.Points())/100, 'f', -1, 64)
	}
	return strings.Join(parts, " ")
}
