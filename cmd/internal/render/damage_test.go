package render

import (
	"encoding/xml"
	"errors"
	"io"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// svgText returns the text of an SVG file, which must be well formed and hold only the elements of a chart.
func svgText(t testing.TB, svg string) string {
	t.Helper()
	var text strings.Builder
	for decoder := xml.NewDecoder(strings.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return text.String()
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.CharData:
			text.Write(token)
		case xml.StartElement:
			if !slices.Contains([]string{"svg", "style", "title", "rect", "path", "text"}, token.Name.Local) {
				t.Fatalf("an element %s", token.Name.Local)
			}
			for _, a := range token.Attr {
				if strings.Contains(a.Value, "NaN") || strings.Contains(a.Value, "Inf") {
					t.Fatalf("%s is %s", a.Name.Local, a.Value)
				}
			}
		}
	}
}

func TestNamesStayTextInPictures(t *testing.T) {
	wantAll(t, svgText(t, written(t, ".svg", named(hostile+"\x00\uffff"))), hostile)
	wantAll(t, svgText(t, written(t, ".svg", named("日本語"))), "Loss at 日本語")
	page := written(t, ".html", named(hostile))
	for _, markup := range []string{"<script", "<img", "</svg></title>", "ZgotmplZ"} {
		if strings.Contains(page, markup) {
			t.Errorf("the page holds %s", markup)
		}
	}
}

// showEverywhere writes whatever reads as results in the quick formats, none of which may fail.
func showEverywhere(t testing.TB, data string) bool {
	d, err := report.Read[sim.Row]("results.json", []byte(data))
	if err != nil {
		return false
	}
	for _, extension := range []string{".txt", ".csv", ".md", ".tex", ".html"} {
		written(t, extension, d)
	}
	svgText(t, written(t, ".svg", d))
	return true
}

func seeds(t testing.TB) (all []string) {
	for _, d := range []*report.Document[sim.Row]{sweepOf(), papers(), named("x"), document(sweepOf().Points[0]), describedPort("video")} {
		all = append(all, written(t, ".json", d))
	}
	return all
}

// TestDamagedResultsStillShow swaps values of real files for awkward ones.
func TestDamagedResultsStillShow(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	value := regexp.MustCompile(`: (-?[0-9][0-9.e+-]*|"[^"]*")`)
	numbers := []string{"0", "-1", "1", "1e308", "-1e308", "5e-324", "1e-300", "1.0000000000000002", "null"}
	words := []string{`""`, `"all"`, `"bound"`, `"printed"`, `"exact"`, `"estimate"`, `"tail"`, `"loss"`, `"t"`, `"x"`, `"path."`, `"NaN"`, `"é"`, "null"}
	shown := 0
	for _, seed := range seeds(t) {
		for round := range damageRounds {
			damaged := value.ReplaceAllStringFunc(seed, func(old string) string {
				switch {
				case random.IntN(2+round%20) > 0:
					return old
				case strings.HasSuffix(old, `"`):
					return ": " + words[random.IntN(len(words))]
				}
				return ": " + numbers[random.IntN(len(numbers))]
			})
			if showEverywhere(t, damaged) {
				shown++
			}
		}
	}
	if shown < 2*damageRounds {
		t.Errorf("only %d files could be read", shown)
	}
}

const damageRounds = 25

func FuzzResults(f *testing.F) {
	for _, seed := range seeds(f) {
		f.Add(seed)
	}
	for _, scenario := range []string{`null`, `7`, `[[]]`, `{"queue": [1], "source": "a"}`, `{"queue": {"a": {"next": {"a": 2}}}, "point": [{}]}`} {
		f.Add(`{"format": 1, "scenario": ` + scenario + `, "points": [{"set": {"queue.a.b.c": [], "": null}}, {"set": null, "results": [{}]}]}`)
	}
	f.Fuzz(func(t *testing.T, data string) { showEverywhere(t, data) })
}
