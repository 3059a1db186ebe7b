package render

import (
	"bufio"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// latexHead makes the file serve both ways. \begin{document} turns \@nodocument into \relax, so an
// \input finds that and skips the preamble. \burstqchar sets a character that pdfLaTeX may lack,
// and \burstqfit shrinks a table that is too wide, if graphicx is loaded.
const latexHead = `% Tables by burstq. Compile this file, or \input it: the tables need no package.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\burstqbegin{}\def\burstqend{}
\else
  \documentclass{article}
  \usepackage[landscape,margin=15mm]{geometry}
  \usepackage{graphicx}
  \def\burstqbegin{\begin{document}}\def\burstqend{\end{document}}
\fi
\burstqbegin
\providecommand\burstqchar[2]{\ifdefined\Umathchar#2\else{[U+#1]}\fi}
\providecommand\burstqfit[1]{\sbox0{#1}\ifdim\wd0>\linewidth\ifdefined\resizebox\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi\usebox0}
`

// latexRows is the most lines of one tabular, which cannot break across pages.
const latexRows = 40

// LaTeX writes the tables and notes.
func LaTeX(w io.Writer, d *report.Document[sim.Row]) error {
	out := bufio.NewWriter(w)
	fmt.Fprint(out, latexHead)
	for _, o := range outlines(d) {
		fmt.Fprintf(out, "\n\\bigskip\\noindent\\textbf{%s}\\par\\nopagebreak\n", latexText(o.Title))
		for _, text := range append([]string{o.Source}, o.Answers...) {
			if text != "" {
				fmt.Fprintf(out, "\\noindent{}%s\\par\\nopagebreak\n", latexText(text))
			}
		}
		for _, t := range o.Tables {
			for rows := range slices.Chunk(t.Rows, latexRows) {
				latexTable(out, t, rows)
			}
		}
		for _, warning := range o.Warnings {
			fmt.Fprintf(out, "\\noindent{\\footnotesize\\textbf{Warning:} %s\\par}\n", latexText(warning))
		}
		for _, note := range o.Notes {
			fmt.Fprintf(out, "\\noindent{\\footnotesize{}%s\\par}\n", latexText(note))
		}
	}
	fmt.Fprintln(out, `\burstqend`)
	return out.Flush()
}

func latexTable(out io.Writer, t table, rows [][]string) {
	columns := ""
	for _, name := range t.Header {
		if numericColumn(name) {
			columns += "r"
		} else {
			columns += "l"
		}
	}
	fmt.Fprintf(
		out,
		"\n\\medskip\\noindent\\burstqfit{\\footnotesize\\renewcommand\\arraystretch{1.1}%%\n\\begin{tabular}{%s}\n",
		columns,
	)
	if t.Caption != "" {
		fmt.Fprintf(out, "\\multicolumn{%d}{l}{\\textbf{%s}} \\\\\n", len(t.Header), latexText(t.Caption))
	}
	line := func(cells []string, numbers bool) {
		set := make([]string, len(cells))
		for i, cell := range cells {
			set[i] = latexText(cell)
			if numbers && numericColumn(t.Header[i]) {
				set[i] = latexNumbers(set[i])
			}
		}
		fmt.Fprintln(out, strings.Join(set, " & ")+` \\`)
	}
	fmt.Fprintln(out, `\hline`)
	line(t.Header, false)
	fmt.Fprintln(out, `\hline`)
	for _, row := range rows {
		line(row, true)
	}
	fmt.Fprint(out, "\\hline\n\\end{tabular}}\\par\\medskip\n")
}

var exponent = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`([0-9.]+)e(-?[0-9]+)`) })

// latexNumbers sets 1.2e-5 as a power of ten, and a leading hyphen as a minus.
func latexNumbers(cell string) string {
	if rest, ok := strings.CutPrefix(cell, "-"); ok {
		cell = "$-$" + rest
	}
	return exponent().ReplaceAllString(cell, `$$${1}\times10^{${2}}$$`)
}

// latexSigns gives what cannot stand for itself, in any font encoding. The braces of [ and *
// keep them from being read as options of the \\ before them.
var latexSigns = map[rune]string{
	'\\':     `\textbackslash{}`,
	'{':      `\{`,
	'}':      `\}`,
	'$':      `\$`,
	'&':      `\&`,
	'#':      `\#`,
	'%':      `\%`,
	'_':      `\_`,
	'^':      `\textasciicircum{}`,
	'~':      `\textasciitilde{}`,
	'<':      `\textless{}`,
	'>':      `\textgreater{}`,
	'|':      `\textbar{}`,
	'"':      `\texttt{\char34}`,
	'`':      `\textasciigrave{}`,
	'[':      `{[}`,
	']':      `{]}`,
	'*':      `{*}`,
	'±':      `$\pm$`,
	'×':      `$\times$`,
	'−':      `$-$`,
	'≤':      `$\leq$`,
	'≥':      `$\geq$`,
	'≈':      `$\approx$`,
	'→':      `$\rightarrow$`,
	'∞':      `$\infty$`,
	'·':      `$\cdot$`,
	'²':      `$^2$`,
	'³':      `$^3$`,
	'µ':      `$\mu$`,
	'ο':      `$o$`,
	'…':      `\dots{}`,
	'–':      `--`,
	'—':      `---`,
	'‘':      `\textquoteleft{}`,
	'’':      `\textquoteright{}`,
	'“':      `\textquotedblleft{}`,
	'”':      `\textquotedblright{}`,
	'‚':      `{,}`,
	'„':      `{,}{,}`,
	'«':      `$\langle\!\langle$`,
	'»':      `$\rangle\!\rangle$`,
	'‹':      `$\langle$`,
	'›':      `$\rangle$`,
	'′':      `$'$`,
	'″':      `$''$`,
	'´':      `\'{}`,
	'°':      `$^\circ$`,
	'¹':      `$^1$`,
	'⁻':      `$^-$`,
	'ⁿ':      `$^n$`,
	'½':      `$\frac12$`,
	'¼':      `$\frac14$`,
	'¾':      `$\frac34$`,
	'÷':      `$\div$`,
	'≠':      `$\neq$`,
	'←':      `$\leftarrow$`,
	'↔':      `$\leftrightarrow$`,
	'√':      `$\surd$`,
	'•':      `$\bullet$`,
	'§':      `\S{}`,
	'¶':      `\P{}`,
	'†':      `\dag{}`,
	'‡':      `\ddag{}`,
	'©':      `\copyright{}`,
	'®':      `\textregistered{}`,
	'™':      `\texttrademark{}`,
	'£':      `\pounds{}`,
	'€':      `\texteuro{}`,
	'‰':      `\textperthousand{}`,
	'¡':      `\textexclamdown{}`,
	'¿':      `\textquestiondown{}`,
	'\u00a0': `~`,
	'\u2009': `\,`,
	'\u202f': `\,`,
	'‐':      `{-}`,
	'‑':      `{-}`,
	'ß':      `\ss{}`,
	'æ':      `\ae{}`,
	'Æ':      `\AE{}`,
	'ø':      `\o{}`,
	'Ø':      `\O{}`,
	'œ':      `\oe{}`,
	'Œ':      `\OE{}`,
	'ł':      `\l{}`,
	'Ł':      `\L{}`,
	'ı':      `\i{}`,
}

// latexGreek names the letters that mathematics has.
var latexGreek = map[rune]string{
	'α': "alpha",
	'β': "beta",
	'γ': "gamma",
	'δ': "delta",
	'ε': "varepsilon",
	'ζ': "zeta",
	'η': "eta",
	'θ': "theta",
	'ι': "iota",
	'κ': "kappa",
	'λ': "lambda",
	'μ': "mu",
	'ν': "nu",
	'ξ': "xi",
	'π': "pi",
	'ρ': "rho",
	'ς': "varsigma",
	'σ': "sigma",
	'τ': "tau",
	'υ': "upsilon",
	'φ': "varphi",
	'χ': "chi",
	'ψ': "psi",
	'ω': "omega",
	'Γ': "Gamma",
	'Δ': "Delta",
	'Θ': "Theta",
	'Λ': "Lambda",
	'Ξ': "Xi",
	'Π': "Pi",
	'Σ': "Sigma",
	'Φ': "Phi",
	'Ψ': "Psi",
	'Ω': "Omega",
}

// latexAccents gives the command of each combining mark.
var latexAccents = map[rune]string{
	0x300: "`",
	0x301: "'",
	0x302: "^",
	0x303: "~",
	0x304: "=",
	0x306: "u",
	0x307: ".",
	0x308: `"`,
	0x30a: "r",
	0x30b: "H",
	0x30c: "v",
	0x327: "c",
}

// latexText returns text that sets as itself.
func latexText(text string) string {
	var b strings.Builder
	var last rune
	for _, r := range norm.NFC.String(Printable(text)) {
		parts := []rune(norm.NFD.String(string(r)))
		switch {
		case latexSigns[r] != "":
			b.WriteString(latexSigns[r])
		case latexGreek[r] != "":
			b.WriteString(`$\` + latexGreek[r] + `$`)
		case r == last && (r == '-' || r == '\''):
			b.WriteString("{}" + string(r)) // two would merge into a dash or a quotation mark
		case r < 0x7f:
			b.WriteRune(r)
		case len(parts) == 2 && parts[0] < 0x7f && latexAccents[parts[1]] != "":
			b.WriteString(`\` + latexAccents[parts[1]] + "{" + strings.Replace(string(parts[0]), "i", `\i`, 1) + "}")
		default:
			fmt.Fprintf(&b, `\burstqchar{%04X}{%c}`, r, r)
		}
		last = r
	}
	return b.String()
}
