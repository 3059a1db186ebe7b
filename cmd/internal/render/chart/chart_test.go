package chart

import (
	"bytes"
	"image/png"
	"io"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"golang.org/x/image/font/sfnt"
	"gonum.org/v1/plot/vg"
)

func decay(title string) Figure {
	points := []Point{{X: 0, Y: 1}, {X: 1, Y: 1e-2}, {X: 2, Y: 1e-4}, {X: 3, Y: 0}}
	return Figure{Title: title, Charts: []Chart{{
		Title: title, X: Axis{Label: "level"}, Y: Axis{Label: "probability", Log: true},
		Series: []Series{{Method: "exact", Role: Exact, Points: points}},
	}}}
}

func TestTicksAreRound(t *testing.T) {
	for _, c := range []struct {
		low, high float64
		log       bool
		want      string
	}{
		{0, 1, false, "0 0.2 0.4 0.6 0.8 1"},
		{-0.3, 0.3, false, "−0.3 −0.2 −0.1 0 0.1 0.2 0.3"},
		{0, 3e-9, false, "0 5×10^−10 10^−9 1.5×10^−9 2×10^−9 2.5×10^−9 3×10^−9"},
		{1e-6, 1e-2, true, "10^−6 10^−5 10^−4 10^−3 10^−2"},
		{1e-70, 1, true, "10^−70 10^−60 10^−50 10^−40 10^−30 10^−20 10^−10 1"},
		{0.02, 0.5, true, "0.02 0.05 0.1 0.2 0.5"},
		{0.1, 0.1, true, "0.08 0.1 0.12 0.14"},
	} {
		var labels []string
		for _, tick := range newScale([]float64{c.low, c.high}, c.log, 0.04).ticks(7) {
			if !tick.IsMinor() {
				labels = append(labels, strings.ReplaceAll(tick.Label, raise, "^"))
			}
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("%g to %g: got %s, want %s", c.low, c.high, got, c.want)
		}
	}
}

func TestPointsLieAtTheirTicks(t *testing.T) {
	var curve vg.Path
	var levels []vg.Length // of the grid, from the bottom
	var texts []string
	for _, m := range decay("").layout(lettering{}).marks() {
		switch {
		case m.size > 0:
			texts = append(texts, m.text)
		case m.colour == faint && m.path[0].Pos.Y == m.path[1].Pos.Y:
			levels = append(levels, m.path[0].Pos.Y)
		case m.line == 1 && !m.filled && len(m.path) == 3:
			curve = m.path
		}
	}
	if len(levels) != 5 || curve == nil {
		t.Fatalf("%d decades and the curve %v", len(levels), curve)
	}
	for i, step := range curve {
		if want := levels[4-2*i]; math.Abs(float64(step.Pos.Y-want)) > 1e-9 {
			t.Errorf("point %d is at %v, and its decade at %v", i, step.Pos.Y, want)
		}
	}
	if !slices.Contains(texts, "Zeros, which a log axis cannot show: 1.") {
		t.Errorf("the zero goes unmentioned in %q", texts)
	}
}

func TestAnyNumbersStayOnThePage(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	awkward := []float64{0, 1, -1, 1 + 1e-15, 3, 1e-9, 5e-324, 1e-310, 1e-299, 1e299, -1e299, 1e308, math.Inf(1), math.NaN()}
	for round := range 600 {
		a, b := awkward[random.IntN(len(awkward))], awkward[random.IntN(len(awkward))]
		pick := func() float64 { return []float64{a, b}[random.IntN(2)] }
		c := Chart{X: Axis{Log: round&1 > 0}, Y: Axis{Log: round&2 > 0}, Diagonal: round%7 == 0, Reference: new(pick())}
		if round%5 == 0 {
			c.Categories, c.Readings = []string{"a", "b"}, []string{"1", "2"}
		}
		for range random.IntN(4) {
			s := Series{Group: strings.Repeat("group ", random.IntN(30)), Method: "m", Role: Role(random.IntN(int(Unstable) + 1))}
			for i := range random.IntN(3) {
				if s.Points = append(s.Points, Point{pick(), pick(), pick(), pick(), random.IntN(4) == 0}); c.Categories != nil {
					s.Points[i].X = float64(i)
				}
			}
			c.Series = append(c.Series, s)
		}
		l := Figure{Charts: slices.Repeat([]Chart{c}, 1+round%4)}.layout(lettering{})
		for _, m := range l.marks() {
			points := []vg.Point{m.at}
			if m.size > 0 && m.angle == 0 {
				points = append(points, m.at.Add(vg.Point{X: width(m.text, m.size)}))
			}
			for _, step := range m.path {
				if step.Type != vg.CloseComp {
					points = append(points, step.Pos)
				}
			}
			if slices.ContainsFunc(points, func(p vg.Point) bool { return !(p.X >= 0 && p.X <= l.size.X && p.Y >= 0 && p.Y <= l.size.Y) }) {
				t.Fatalf("%+v\nleaves the page in %+v", m, c)
			}
		}
	}
}

func TestGroupsDifferWithoutColour(t *testing.T) {
	for _, roles := range [][]Role{{Simulated}, {Exact}, {Approximate}, {Simulated, Exact}} {
		var c Chart
		for group := range MostGroups {
			for _, role := range roles {
				c.Series = append(c.Series, Series{Group: strings.Repeat("g", group), Role: role})
			}
		}
		shapes := map[shape]bool{}
		for group := range MostGroups {
			shapes[newStyles(&c).of(method{role: roles[0]}, group).shape] = true
		}
		if len(shapes) != MostGroups {
			t.Errorf("roles %v: %d shapes", roles, len(shapes))
		}
	}
}

func TestSpreadKeepsBothEnds(t *testing.T) {
	var items []int
	for n := range 100 {
		items = append(items, n)
		if kept := Spread(items, 8); len(kept) > 8 || len(kept) < min(n+1, 5) || kept[0] != 0 || kept[len(kept)-1] != n {
			t.Errorf("0 to %d: %v", n, kept)
		}
	}
}

func file(t *testing.T, f Figure, write func(Figure, io.Writer) error) []byte {
	t.Helper()
	var b bytes.Buffer
	if err := write(f, &b); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func TestPNGHas300DotsAnInch(t *testing.T) {
	picture, err := png.Decode(bytes.NewReader(file(t, decay("ρ 日"), Figure.PNG)))
	if err != nil {
		t.Fatal(err)
	}
	blue := 0
	for y := range picture.Bounds().Dy() {
		if r, _, b, _ := picture.At(400, y).RGBA(); r < 0x1000 && b > 0xa000 {
			blue++
		}
	}
	if picture.Bounds().Dx() != 1050 || blue < 3 || blue > 10 {
		t.Errorf("it is %d wide, and its curve %d thick", picture.Bounds().Dx(), blue)
	}
}

func TestPDFEmbedsItsFontAndKeepsText(t *testing.T) {
	f := decay(`ρ Жук é (a\b) 日😀`)
	pdf := file(t, f, Figure.PDF)
	if !bytes.Contains(pdf, []byte("/FontFile2")) || len(pdf) > 100_000 {
		t.Errorf("%d bytes, and no font or all of it", len(pdf))
	}
	if !bytes.Equal(pdf, file(t, f, Figure.PDF)) {
		t.Error("the same figure gave other bytes")
	}
	tool, err := exec.LookPath("pdftotext")
	if err != nil {
		t.Skip("pdftotext is not installed")
	}
	cmd := exec.CommandContext(t.Context(), tool, "-", "-")
	cmd.Stdin = bytes.NewReader(pdf)
	if text, err := cmd.Output(); err != nil || !strings.Contains(string(text), `ρ Жук é (a\b) [U+65E5][U+1F600]`) {
		t.Errorf("%v: %s", err, text)
	}
}

func TestTheSubsetHoldsTheNeededOutlinesAlone(t *testing.T) {
	small, err := sfnt.Parse(subset("aéρ×日"))
	if err != nil {
		t.Fatal(err)
	}
	outline := func(f *sfnt.Font, r rune) sfnt.Segments {
		glyph, _ := f.GlyphIndex(nil, r)
		segments, err := f.LoadGlyph(nil, glyph, 1000, nil)
		if err != nil {
			t.Fatal(err)
		}
		return segments
	}
	for _, r := range "aéρ×" {
		if got := outline(small, r); len(got) == 0 || !slices.Equal(got, outline(face(labelSize).Face, r)) {
			t.Errorf("%c has changed", r)
		}
	}
	if len(outline(small, 'z')) > 0 {
		t.Error("z was kept")
	}
}
