package render

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// Markdown writes the tables and notes in GitHub's dialect.
func Markdown(w io.Writer, d *report.Document[sim.Row]) error {
	out := bufio.NewWriter(w)
	heading := "#"
	for _, o := range outlines(d) {
		fmt.Fprintf(out, "%s %s\n", heading, markdownText(o.Title))
		for _, text := range append([]string{o.Source}, o.Answers...) {
			if text != "" {
				fmt.Fprintf(out, "\n%s\n", markdownBlock(text))
			}
		}
		for _, t := range o.Tables {
			if t.Caption != "" {
				fmt.Fprintf(out, "\n%s# %s\n", heading, markdownText(t.Caption))
			}
			fmt.Fprintf(out, "\n%s|", markdownRow(t.Header))
			for _, name := range t.Header {
				if numericColumn(name) {
					fmt.Fprint(out, "--:|")
				} else {
					fmt.Fprint(out, "---|")
				}
			}
			fmt.Fprintln(out)
			for _, row := range t.Rows {
				fmt.Fprint(out, markdownRow(row))
			}
		}
		if len(o.Warnings)+len(o.Notes) > 0 {
			fmt.Fprintln(out)
		}
		for _, warning := range o.Warnings {
			fmt.Fprintf(out, "- **Warning:** %s\n", markdownText(warning))
		}
		for _, note := range o.Notes {
			fmt.Fprintf(out, "- %s\n", markdownBlock(note))
		}
		heading = "##"
		if len(d.Parts) > 0 {
			fmt.Fprintln(out)
		}
	}
	return out.Flush()
}

func markdownRow(cells []string) string {
	var b strings.Builder
	for _, cell := range cells {
		b.WriteString("| " + markdownText(cell) + " ")
	}
	return b.String() + "|\n"
}

// markdownText escapes all that could be markup, a link or mathematics within a line.
func markdownText(text string) string {
	runes := []rune(Printable(text))
	inWord := func(i int) bool {
		return i >= 0 && i < len(runes) && (unicode.IsLetter(runes[i]) || unicode.IsDigit(runes[i]))
	}
	var b strings.Builder
	for i, r := range runes {
		switch {
		case r == '<':
			b.WriteString("&lt;") // not every dialect lets a backslash escape these two
			continue
		case r == '&':
			b.WriteString("&amp;")
			continue
		case strings.ContainsRune("\\`*[]|~#$@", r),
			r == '_' && (!inWord(i-1) || !inWord(i+1)),
			r == ':' && i+1 < len(runes) && runes[i+1] == '/',
			r == '.' && i >= 3 && strings.EqualFold(string(runes[i-3:i]), "www"):
			b.WriteByte('\\')
		}
		b.WriteRune(r)
	}
	return b.String()
}

// markdownBlock also escapes what could open a list, a quotation or a rule at the start of a line.
func markdownBlock(text string) string {
	text = strings.TrimSpace(markdownText(text))
	rest := strings.TrimLeft(text, "0123456789")
	if digits := text[:len(text)-len(rest)]; rest != "" && strings.ContainsRune("-+>=.)", rune(rest[0])) {
		return digits + `\` + rest
	}
	return text
}
