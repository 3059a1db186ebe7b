package chart

import (
	"reflect"
	"slices"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// key is one entry of a legend.
type key struct {
	label   string
	look    look
	newLine bool
}

// keys returns the entries for the groups, and from a new line those for the methods.
func (st styles) keys() (keys []key) {
	several := len(st.groups) > 1
	for i, value := range st.factors[0] {
		keys = append(keys, key{label: value, look: look{colour: palette[i%MostGroups], line: 2.5, shape: noShape}})
	}
	for i, value := range st.factors[1] {
		l := look{colour: ink, shape: shape(i % MostGroups), radius: markerRadius, filled: st.has(Simulated, Exact, Joined)}
		if st.chart.Categories == nil && !st.has(Approximate) {
			l.line, l.dashes = 1, slices.Concat([][]vg.Length{nil}, dashes)[i%(len(dashes)+1)]
		}
		keys = append(keys, key{value, l, i == 0})
	}
	for i, group := range st.groups {
		if several && !st.factored() {
			l := look{
				colour: palette[i%MostGroups],
				shape:  shape(i % MostGroups),
				radius: markerRadius,
				filled: st.has(Simulated, Exact, Joined),
			}
			if st.has(Path) {
				l = st.of(method{role: Path}, i)
			}
			keys = append(keys, key{label: group, look: l})
		}
	}
	for i, m := range st.methods {
		l := st.of(m, 0)
		if several {
			l.colour = ink
		}
		if m.name != "" {
			keys = append(keys, key{m.name, l, i == 0})
		}
	}
	isBound := func(p Point) bool { return p.Bound }
	if slices.ContainsFunc(st.chart.Series, func(s Series) bool { return slices.ContainsFunc(s.Points, isBound) }) {
		keys = append(keys, key{label: "upper bound", look: look{colour: ink, shape: st.boundShape(), radius: markerRadius}})
	}
	return keys
}

// sharedKeys returns one legend for all the panels, or nil if it would mislead: if their
// groups differ, or a label and a look do not go together in all of them.
func sharedKeys(panels []*panel) (all []key) {
	if len(panels) < 2 {
		return nil
	}
	for _, p := range panels {
		if !slices.Equal(p.styles.groups, panels[0].styles.groups) {
			return nil
		}
		for _, k := range p.styles.keys() {
			sameLook := func(other key) bool { return reflect.DeepEqual(other.look, k.look) }
			switch i := slices.IndexFunc(all, func(other key) bool { return other.label == k.label }); {
			case i >= 0 && !sameLook(all[i]):
				return nil
			case i >= 0:
			case len(p.styles.groups) == 1 && slices.ContainsFunc(all, sameLook):
				return nil
			default:
				k.newLine = k.newLine && p == panels[0]
				all = append(all, k)
			}
		}
	}
	return all
}

// legend is keys and notes, set in lines below a plot, where they cannot cover data.
type legend struct {
	lines [][]key
	notes []string
}

const (
	keyGap     vg.Length = 9
	legendLine vg.Length = 11
)

func (k key) sampleWidth() vg.Length {
	if k.look.line > 0 {
		return 19
	}
	return 9
}

func (k key) width() vg.Length { return k.sampleWidth() + 3 + width(k.label, smallSize) + keyGap }

func newLegend(keys []key, notes []string, letters lettering, room vg.Length) (l legend) {
	var used vg.Length
	for _, k := range keys {
		k.label = letters.fit(k.label, smallSize, room-k.sampleWidth()-3)
		if len(l.lines) == 0 || k.newLine || used+k.width() > room+keyGap {
			l.lines, used = append(l.lines, nil), 0
		}
		l.lines[len(l.lines)-1], used = append(l.lines[len(l.lines)-1], k), used+k.width()
	}
	for _, note := range notes {
		l.notes = append(l.notes, letters.wrap(note, smallSize, room, 3)...)
	}
	return l
}

func (l legend) height() vg.Length { return legendLine * vg.Length(len(l.lines)+len(l.notes)) }

// draw centres the legend at the top of c.
func (l legend) draw(c draw.Canvas) {
	style := textStyle(smallSize, ink)
	style.YAlign = text.YCenter
	y := c.Max.Y - legendLine/2
	for _, line := range l.lines {
		x := c.Center().X + keyGap/2
		for _, k := range line {
			x -= k.width() / 2
		}
		for _, k := range line {
			if k.look.line > 0 {
				c.StrokeLine2(k.look.pen(), x, y, x+k.sampleWidth(), y)
			}
			at := vg.Point{X: x + k.sampleWidth()/2, Y: y}
			switch k.look.shape {
			case arrowDown:
				at.Y += 1.5 * markerRadius
			case arrowLeft:
				at.X += 1.5 * markerRadius
			}
			k.look.mark(c, at)
			c.FillText(style, vg.Point{X: x + k.sampleWidth() + 3, Y: y}, k.label)
			x += k.width()
		}
		y -= legendLine
	}
	style.Color, style.XAlign = muted, text.XCenter
	for _, note := range l.notes {
		c.FillText(style, vg.Point{X: c.Center().X, Y: y}, note)
		y -= legendLine
	}
}
