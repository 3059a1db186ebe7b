package chart

import (
	"image"
	"image/color"
	"math"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// sheet is a vg.Canvas that lists what is drawn, in points from the top left corner, for the
// SVG and PDF writers. gonum's own will not do: its PDF has no letters beyond Windows-1252,
// so no Greek, and its SVG names a font that few machines have.
type sheet struct {
	state
	saved  []state
	height vg.Length
	marks  []mark
}

type state struct {
	colour color.RGBA
	line   vg.Length
	dashes []vg.Length
	origin vg.Point
	angle  float64
}

// mark is a path or, if it has a size, a line of text.
type mark struct {
	state
	path   vg.Path
	filled bool
	text   string
	at     vg.Point
	size   vg.Length
}

func (l layout) marks() []mark {
	s := sheet{height: l.size.Y}
	vg.Initialize(&s)
	l.draw(&s)
	return s.marks
}

func (s *sheet) SetLineWidth(w vg.Length)               { s.line = w }
func (s *sheet) SetLineDash(d []vg.Length, _ vg.Length) { s.dashes = d }
func (s *sheet) SetColor(c color.Color)                 { s.colour, _ = color.RGBAModel.Convert(c).(color.RGBA) }
func (s *sheet) Rotate(angle float64)                   { s.angle += angle }
func (s *sheet) Translate(p vg.Point)                   { s.origin = s.absolute(p) }
func (s *sheet) Push()                                  { s.saved = append(s.saved, s.state) }

func (s *sheet) Pop()             { s.state, s.saved = s.saved[len(s.saved)-1], s.saved[:len(s.saved)-1] }
func (s *sheet) Stroke(p vg.Path) { s.add(p, false) }
func (s *sheet) Fill(p vg.Path)   { s.add(p, true) }

// A chart neither scales nor holds images.
func (s *sheet) Scale(_, _ float64)                  {}
func (s *sheet) DrawImage(vg.Rectangle, image.Image) {}

func (s *sheet) FillString(f font.Face, at vg.Point, text string) {
	if text != "" {
		s.marks = append(s.marks, mark{state: s.state, text: text, at: s.onPage(at), size: f.Font.Size})
	}
}

func (s *sheet) add(path vg.Path, filled bool) {
	m := mark{state: s.state, filled: filled}
	for _, step := range path {
		moved := vg.PathComp{Type: step.Type, Pos: s.onPage(step.Pos)}
		for _, handle := range step.Control {
			moved.Control = append(moved.Control, s.onPage(handle))
		}
		m.path = append(m.path, moved)
	}
	s.marks = append(s.marks, m)
}

func (s *sheet) absolute(p vg.Point) vg.Point {
	sin, cos := vg.Length(math.Sin(s.angle)), vg.Length(math.Cos(s.angle))
	return s.origin.Add(vg.Point{X: cos*p.X - sin*p.Y, Y: sin*p.X + cos*p.Y})
}

func (s *sheet) onPage(p vg.Point) vg.Point {
	p = s.absolute(p)
	return vg.Point{X: p.X, Y: s.height - p.Y}
}

func (m *mark) degrees() float64 { return m.angle * 180 / math.Pi }
