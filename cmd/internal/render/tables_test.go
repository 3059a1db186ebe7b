package render

import (
	"encoding/csv"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

func TestNumbersHaveTheDigitsThatTheyDeserve(t *testing.T) {
	tight, loose, bound := estimate("all", "loss", 0.123456), estimate("all", "loss", 2e-9), exact("all", "loss", 3.21e-7)
	loose.Low, loose.High, bound.Kind = new(1e-9), new(4e-9), sim.Bound
	for _, c := range [][2]string{
		{Value(&tight), "0.1235"}, {Interval(&tight), "±5%"}, {Value(&loose), "2.0e-9"}, {Interval(&loose), "1.00e-9 to 4.00e-9"},
		{Value(&bound), "< 3.2e-7"}, {Interval(&bound), ""}, {Number(1234567, 3), "1230000"}, {Number(0, 3), "0"}, {Number(2.5e12, 2), "2.5e12"},
		{Percent(-0.01234), "-1.23%"}, {Percent(0.5), "+50%"}, {Percent(999), "1000×"}, {Percent(-0.998), "0.002×"}, {Percent(-1e-9), "0.00%"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestTextAlignsWideLettersAndDropsControls(t *testing.T) {
	got := Grid{Header: []string{"class", "x"}, Rows: [][]string{{"日本語", "1"}, {"a\x1bb", "2"}}}.Text()
	if want := "class   x\n日本語  1\na b     2\n"; got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestTextGivesCommonNotesOnce(t *testing.T) {
	text := written(t, ".txt", sweepOf())
	wantAll(t, text, "push_out  capacity", "warning: too short (at queue.port.push_out = lifd, queue.port.capacity = 2)\n")
	if n := strings.Count(text, "note: everywhere"); n != 1 {
		t.Errorf("the note comes %d times", n)
	}
}

func TestCSVKeepsNumbersAndDisarmsFormulas(t *testing.T) {
	row := exact(hostile, "loss", 1.0/3)
	row.Error = new(-0.25)
	lines, err := csv.NewReader(strings.NewReader(written(t, ".csv", document(report.Point[sim.Row]{Set: set("@key", `"-inf"`), Results: []sim.Row{row}})))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for column, want := range map[string]string{"'@key": "'-inf", "class": "'" + hostile, "value": "0.3333333333333333", "error": "-0.25"} {
		if i := slices.Index(lines[0], column); i < 0 || lines[1][i] != want {
			t.Errorf("%s is not %q in %q", column, want, lines)
		}
	}
}

func TestMarkdownHasATableForEachMetric(t *testing.T) {
	wantAll(t, written(t, ".md", sweepOf()),
		"# A port\n\n## Loss\n\n| push_out | capacity | place | class | simulation | interval | analysis | kind | method | error |\n|---|---|---|---|--:|--:|--:|---|---|--:|\n"+
			"| fifd | 2 | queue.port | all | 0.01 | ±5% | 0.01 | exact | matrix-analytic |  |\n",
		"## Delay", "- **Warning:** too short (at queue.port.push_out = lifd, queue.port.capacity = 2)\n- everywhere\n")
	wantAll(t, written(t, ".md", papers()), "## author/figure-2: A port", "| 0.7 | D | 3 | 2 |", "- Assumed: a capacity of 8.")
}

func TestEqualExactAnswersShareALine(t *testing.T) {
	twin, other := exact("all", "loss", 0.1), exact("all", "loss", 0.2)
	twin.Method, other.Method = "twin", "other"
	wantAll(t, written(t, ".md", document(report.Point[sim.Row]{Results: []sim.Row{exact("all", "loss", 0.1), twin, other}})),
		"| 0.1 | exact | matrix-analytic |\n|  |  |  | 0.2 | exact | other |")
}

func TestMarkdownNamesStayText(t *testing.T) {
	for text, want := range map[string]string{
		"push_out _a_ *b*": `push_out \_a\_ \*b\*`, "a|b\nc": `a\|b c`, "<b>&lt;": "&lt;b>&amp;lt;", "![x](http://y)": `!\[x\](http\://y)`,
		"$x$ `c` www.a.b": "\\$x\\$ \\`c\\` www\\.a.b", "1. one": `1\. one`, "    - x": `\- x`, "> 日本語": `\> 日本語`,
	} {
		if got := markdownBlock(text); got != want {
			t.Errorf("%q becomes %q, want %q", text, got, want)
		}
	}
	page := written(t, ".md", named(hostile))
	for _, markup := range []string{"<", "*a*", "[b]", "'|"} {
		if strings.Contains(page, markup) {
			t.Errorf("%q is not escaped in:\n%s", markup, page)
		}
	}
}

func TestLaTeXNamesStayText(t *testing.T) {
	for text, want := range map[string]string{
		`\input{x}`: `\textbackslash{}input\{x\}`, "a_b & 5% #$": `a\_b \& 5\% \#\$`, "^^5c": `\textasciicircum{}\textasciicircum{}5c`,
		"[1]--": "{[}1{]}-{}-", "ρ é": `$\rho$ \'{e}`, "日": `\burstqchar{65E5}{日}`, "a\n\nb": "a  b",
	} {
		if got := latexText(text); got != want {
			t.Errorf("%q becomes %q, want %q", text, got, want)
		}
	}
	if tex := written(t, ".tex", named(hostile)); strings.Contains(tex, `\input{`) {
		t.Errorf("a command got through:\n%s", tex)
	}
	wantAll(t, written(t, ".tex", sweepOf()), `\begin{tabular}{llllrrrllr}`, `fifd & 6 & queue.port & all & $1.000\times10^{-6}$ & $\pm$5\% &`)
}

func TestLaTeXCompilesAloneAndAsInput(t *testing.T) {
	latex, err := exec.LookPath("pdflatex")
	if err != nil {
		t.Skip("pdflatex is not installed")
	}
	dir := t.TempDir()
	for name, text := range map[string]string{
		"alone.tex":  written(t, ".tex", named(hostile+" [ρ é ß þ Жук 日本語 😀")),
		"tables.tex": written(t, ".tex", papers()),
		"paper.tex":  `\documentclass{article}\begin{document}\input{tables}\input{alone}\typeout{went on}\end{document}`,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for name, want := range map[string]string{"alone.tex": "Output written", "paper.tex": "went on"} {
		cmd := exec.CommandContext(t.Context(), latex, "-interaction=nonstopmode", "-halt-on-error", name)
		cmd.Dir = dir
		if log, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(log), want) {
			t.Errorf("%s: %v\n%s", name, err, log)
		}
	}
}

func TestLaTeXTypesetsWhatWordProcessorsType(t *testing.T) {
	if got := latexText("‘a’ “b” „c“ «d» 20 °C 5′ 3″ ½ € § ©\u00a0x"); strings.Contains(got, `\burstqchar`) || !strings.Contains(got, `\textquotedblleft{}b`) {
		t.Errorf("got %s", got)
	}
}
