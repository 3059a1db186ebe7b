package chart

import (
	"cmp"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	ink    = color.RGBA{0x1a, 0x1a, 0x1a, 0xff}
	muted  = color.RGBA{0x66, 0x66, 0x66, 0xff}
	faint  = color.RGBA{0xe4, 0xe4, 0xe4, 0xff}
	shaded = color.RGBA{0xdd, 0xe6, 0xee, 0xff}

	// palette is Okabe and Ito's for the colour-blind, without its yellow. Colour never stands alone:
	// a shape or a dash says the same, for print in grey.
	palette = []color.RGBA{
		{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
		{0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, ink, {0x88, 0x88, 0x88, 0xff},
	}
	// roleColours gives the methods of a lone group their colours, the same in every panel.
	roleColours = map[Role][]int{
		Simulated: {6}, Exact: {0}, Approximate: {1, 2, 4, 7}, Printed: {3, 5}, Joined: {2}, Scattered: {0}, Path: {0}, Unstable: {6},
	}
	dashes = [][]vg.Length{{4, 2}, {1.2, 1.6}, {5, 1.6, 1.2, 1.6}, {8, 2.5}, {5, 1.5, 1.2, 1.5, 1.2, 1.5}}
)

// MostGroups is the number of groups that a chart can tell apart.
const MostGroups = 8

// shape is a marker. The first MostGroups are outlines that can be filled.
type shape int

const (
	circle shape = 0
	cross  shape = MostGroups + iota
	plus
	bar
	dash
	arrowDown
	arrowLeft
	noShape
)

// polygons gives the outlines after the circle: their corners, the angle of the first in degrees, and a
// size that evens their weight.
var polygons = [MostGroups]struct{ corners, turn, size float64 }{
	1: {
		4,
		45,
		1.25,
	},
	2: {3, 90, 1.35},
	3: {4, 0, 1.3},
	4: {3, 270, 1.35},
	5: {5, 90, 1.15},
	6: {3, 180, 1.35},
	7: {3, 0, 1.35},
}

// strokes gives the other shapes, as segments x0, y0, x1, y1.
var strokes = map[shape][][4]vg.Length{
	cross:     {{-1, -1, 1, 1}, {-1, 1, 1, -1}},
	plus:      {{-1.3, 0, 1.3, 0}, {0, -1.3, 0, 1.3}},
	bar:       {{0, -2, 0, 2}},
	dash:      {{-2, 0, 2, 0}},
	arrowDown: {{-1.2, 0, 1.2, 0}, {0, 0, 0, -3}, {-0.8, -1.9, 0, -3}, {0.8, -1.9, 0, -3}},
	arrowLeft: {{0, -1.2, 0, 1.2}, {0, 0, -3, 0}, {-1.9, -0.8, -3, 0}, {-1.9, 0.8, -3, 0}},
}

func (s shape) path(at vg.Point, radius vg.Length) (p vg.Path) {
	around := func(angle, size float64) vg.Point {
		return at.Add(vg.Point{X: vg.Length(math.Cos(angle)), Y: vg.Length(math.Sin(angle))}.Scale(radius * vg.Length(size)))
	}
	switch {
	case s == circle:
		// Four Bézier arcs, whose handles of length 0.5523 lie at this angle and distance.
		const angle, distance, quarter = 0.5046, 1.1424, math.Pi / 2
		p.Move(around(0, 1))
		for i := 0.0; i < 4; i++ {
			p.CubeTo(around(i*quarter+angle, distance), around((i+1)*quarter-angle, distance), around((i+1)*quarter, 1))
		}
		p.Close()
	case s < MostGroups:
		g := polygons[s]
		p.Move(around(g.turn*math.Pi/180, g.size))
		for i := 1.0; i < g.corners; i++ {
			p.Line(around((g.turn/180+2*i/g.corners)*math.Pi, g.size))
		}
		p.Close()
	default:
		for _, line := range strokes[s] {
			p.Move(at.Add(vg.Point{X: line[0], Y: line[1]}.Scale(radius)))
			p.Line(at.Add(vg.Point{X: line[2], Y: line[3]}.Scale(radius)))
		}
	}
	return p
}

// look is how a series is drawn.
type look struct {
	colour color.RGBA
	line   vg.Length // its width; 0 for none
	dashes []vg.Length
	shape  shape
	radius vg.Length
	filled bool
}

const markerRadius vg.Length = 2.1

func (l look) pen() draw.LineStyle {
	return draw.LineStyle{Color: l.colour, Width: l.line, Dashes: l.dashes}
}

func (l look) mark(c draw.Canvas, at vg.Point) {
	if l.shape == noShape {
		return
	}
	c.SetLineStyle(draw.LineStyle{Color: l.colour, Width: 0.8})
	if l.filled && l.shape < MostGroups {
		c.Fill(l.shape.path(at, l.radius))
	} else {
		c.Stroke(l.shape.path(at, l.radius))
	}
}

// method is what the series of different groups share.
type method struct {
	role Role
	name string
}

// styles gives out the looks of a chart. Among several groups, colour and shape tell the
// group, and line and fill tell the method; with one group, all four tell the method. If the groups are
// made of two factors, colour tells the first, and shape and dash tell the second.
type styles struct {
	chart  *Chart
	groups []string
	// factors holds the values of the two factors that the groups are made of, if they are; places holds,
	// by group, which of those it has.
	factors [2][]string
	places  [][2]int
	methods []method
}

func newStyles(c *Chart) styles {
	st := styles{chart: c}
	for _, s := range c.Series {
		if !slices.Contains(st.groups, s.Group) {
			st.groups = append(st.groups, s.Group)
			st.places = append(st.places, st.place(s.Factors))
		}
		if m := (method{s.Role, s.Method}); !slices.Contains(st.methods, m) {
			st.methods = append(st.methods, m)
		}
	}
	slices.SortStableFunc(st.methods, func(a, b method) int { return cmp.Compare(a.role, b.role) })
	return st
}

// place returns the colour and the shape of the latest group, by their numbers.
func (st *styles) place(factors [2]string) (place [2]int) {
	if factors[0] == "" || factors[1] == "" {
		return [2]int{len(st.groups) - 1, len(st.groups) - 1}
	}
	for i, value := range factors {
		if !slices.Contains(st.factors[i], value) {
			st.factors[i] = append(st.factors[i], value)
		}
		place[i] = slices.Index(st.factors[i], value)
	}
	return place
}

// factored reports whether the groups are told apart by two factors.
func (st styles) factored() bool { return st.factors[0] != nil }

func (st styles) has(roles ...Role) bool {
	return slices.ContainsFunc(st.methods, func(m method) bool { return slices.Contains(roles, m.role) })
}

// of returns the look of a method in a group, by its index.
func (st styles) of(m method, group int) look {
	index := slices.Index(st.methods, m)
	nth := index - slices.IndexFunc(st.methods, func(other method) bool { return other.role == m.role })
	alone, dots := len(st.groups) == 1, st.chart.Categories != nil
	place := st.places[group]
	l := look{colour: palette[place[0]%MostGroups], shape: shape(place[1] % MostGroups), radius: markerRadius, line: 1}
	if st.factored() && place[1] > 0 && !st.has(Approximate) { // whose dashes name it
		l.dashes = dashes[(place[1]-1)%len(dashes)]
	}
	if alone {
		l.colour = palette[roleColours[m.role][nth%len(roleColours[m.role])]]
	}
	switch m.role {
	case Simulated:
		l.filled, l.line = true, 0.5
		if st.has(Exact, Approximate) {
			l.line = 0
		}
	case Exact:
		switch l.filled = true; {
		case st.has(Simulated) && dots:
			l.shape = bar
		case st.has(Simulated):
			l.shape = noShape
		}
	case Approximate:
		l.dashes = dashes[nth%len(dashes)]
		if alone || dots {
			l.shape = []shape{2, 3, 4, 5, 6, 7}[nth%6]
		}
	case Printed:
		l.line, l.radius = 0, 1.7*markerRadius
		if nth > 0 {
			l.shape, l.radius = plus, 1.2*markerRadius
		}
	case Joined:
		l.filled = true
	case Path:
		if l.shape, l.line = noShape, 0.7; group > 0 {
			l.dashes = dashes[(group-1)%len(dashes)]
		}
	case Scattered:
		l.line = 0
	case Unstable:
		l.line, l.shape = 0, cross
	}
	if dots {
		l.line = 0
	}
	return l
}

func (st styles) boundShape() shape {
	if st.chart.Categories != nil {
		return arrowLeft
	}
	return arrowDown
}
