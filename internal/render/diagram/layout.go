package diagram

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/burstq/burstq/internal/report"
)

// Diagram is a network from left to right, in pixels. It has no boxes if the results hold no scenario.
type Diagram struct {
	Width, Height float64
	LeastWidth    float64 // to which it can shrink and stay legible
	Boxes         []Box
	Arrows        []Arrow
	Labels        []Text
	Notes         []string
}

// Box is a source or a queue.
type Box struct {
	X, Y, Width, Height float64
	Source              bool
	Places              string // the SVG path of the strokes that mark a queue
	Lines               []Text // the name first
	Hint                string // all of it, uncut
}

// Arrow is a way that traffic takes.
type Arrow struct {
	Path  string // in SVG's notation
	Route bool   // it is part of a fixed route
}

// Text is a line, by the middle of its base.
type Text struct {
	X, Y float64
	Text string
}

const (
	lineHeight  = 15.0
	letterWidth = 6.1 // on average
	mostLetters = 28
	placesWidth = 15.0
	rowGap      = 16.0
	columnGap   = 56.0
	border      = 8.0
)

// Of returns the diagram of a document's scenario.
func Of(d *report.Document) Diagram {
	n := readModel(d).network()
	n.rank()
	n.condense()
	columns, ways := n.columns()
	order(columns)
	diagram := Diagram{Notes: n.notes}
	diagram.Width, diagram.Height = place(columns)
	diagram.LeastWidth = math.Round(0.7 * diagram.Width)
	for _, v := range n.nodes {
		diagram.Boxes = append(diagram.Boxes, v.box())
	}
	diagram.connect(ways)
	return diagram
}

// way is a link with a node in each column that it meets.
type way struct {
	link
	stops []*node
}

func (n *network) columns() (columns [][]*node, ways []way) {
	add := func(v *node) *node {
		for len(columns) <= v.column {
			columns = append(columns, nil)
		}
		columns[v.column] = append(columns[v.column], v)
		v.measure()
		return v
	}
	for _, v := range n.nodes {
		add(v)
	}
	for _, l := range n.links {
		if l.to == nil {
			l.to = add(&node{kind: exit, column: l.from.column + 1})
		}
		w := way{l, []*node{l.from}}
		for column := l.from.column + 1; column < l.to.column; column++ {
			w.stops = append(w.stops, add(&node{kind: bend, column: column}))
		}
		w.stops = append(w.stops, l.to)
		for i, v := range w.stops[1:] {
			v.from, w.stops[i].to = append(v.from, w.stops[i]), append(w.stops[i].to, v)
		}
		ways = append(ways, w)
	}
	return columns, ways
}

// cells measures text whatever the locale.
var cells = runewidth.Condition{}

func cut(text string, letters int) string { return cells.Truncate(text, letters, "…") }

func (v *node) measure() {
	if v.kind == exit || v.kind == bend {
		v.height = 6
		return
	}
	letters := 1.25 * float64(cells.StringWidth(cut(v.name, mostLetters))) // it is bold
	for _, line := range v.lines {
		letters = max(letters, float64(cells.StringWidth(cut(line, mostLetters))))
	}
	v.width, v.height = math.Ceil(letters*letterWidth)+20, lineHeight*float64(len(v.lines)+1)+14
	if v.kind == queue {
		v.width += placesWidth
	}
}

// order sets the heights of the nodes: it sweeps right and left, and moves each toward the mean of its
// neighbours (the barycentre rule of Sugiyama, Tagawa and Toda), which undoes most crossings.
func order(columns [][]*node) {
	for _, column := range columns {
		stack(column)
	}
	for range 4 {
		for _, column := range slices.Backward(columns) {
			pull(column, func(v *node) []*node { return v.to })
		}
		for _, column := range columns {
			pull(column, func(v *node) []*node { return v.from })
		}
	}
}

func pull(column []*node, neighbours func(*node) []*node) {
	for _, v := range column {
		if others := neighbours(v); len(others) > 0 {
			v.y = 0
			for _, other := range others {
				v.y += other.y / float64(len(others))
			}
		}
	}
	slices.SortStableFunc(column, func(a, b *node) int { return cmp.Compare(a.y, b.y) })
	stack(column)
}

// stack pushes apart the nodes that overlap, and keeps their mean height.
func stack(column []*node) {
	shift := 0.0
	for i := 1; i < len(column); i++ {
		above, v := column[i-1], column[i]
		least := above.y + (above.height+v.height)/2 + rowGap
		shift, v.y = shift+max(least-v.y, 0), max(least, v.y)
	}
	for _, v := range column {
		v.y -= shift / float64(len(column))
	}
}

// place moves the columns side by side into the picture, and returns its size.
func place(columns [][]*node) (width, height float64) {
	top, bottom := math.Inf(1), math.Inf(-1)
	x := border
	for _, column := range columns {
		widest := 0.0
		for _, v := range column {
			widest, top, bottom = max(widest, v.width), min(top, v.y-v.height/2), max(bottom, v.y+v.height/2)
		}
		for _, v := range column {
			if v.x = x; v.kind != exit {
				v.width = widest
			}
		}
		x += widest + columnGap
	}
	if top > bottom {
		return 0, 0
	}
	for _, v := range slices.Concat(columns...) {
		v.y = math.Round(v.y - top + 2*border)
	}
	return x - columnGap + 2*border, math.Ceil(bottom - top + 3*border)
}

func (v *node) box() Box {
	b := Box{X: v.x, Y: v.y - v.height/2, Width: v.width, Height: v.height, Source: v.kind == source}
	middle := v.x + v.width/2
	if v.kind == queue {
		middle -= placesWidth / 2
		for x := 5.0; x <= placesWidth; x += 5 {
			b.Places += fmt.Sprintf("M%g %gv%g", v.x+v.width-x, b.Y, v.height)
		}
	}
	lines := append([]string{v.name}, v.lines...)
	for i, line := range lines {
		b.Lines = append(b.Lines, Text{middle, b.Y + 3 + lineHeight*float64(i+1), cut(line, mostLetters)})
	}
	b.Hint = strings.Join(lines, "\n")
	return b
}

// connect draws the ways. Those that share the side of a box are spread along it, in the order of where they lead.
func (d *Diagram) connect(ways []way) {
	leaving, entering := map[*node][]int{}, map[*node][]int{}
	for i, w := range ways {
		leaving[w.from], entering[w.to] = append(leaving[w.from], i), append(entering[w.to], i)
	}
	port := func(v *node, sharing []int, i int, toward func(way) *node) float64 {
		slices.SortStableFunc(sharing, func(a, b int) int { return cmp.Compare(toward(ways[a]).y, toward(ways[b]).y) })
		count := float64(len(sharing))
		return v.y + (float64(slices.Index(sharing, i))-(count-1)/2)*min(16, (v.height-4)/count)
	}
	routes := false
	for i, w := range ways {
		x, y := w.from.x+w.from.width, port(w.from, leaving[w.from], i, func(w way) *node { return w.stops[1] })
		path := fmt.Sprintf("M%.1f %.1f", x, y)
		for k, v := range w.stops[1:] {
			next := v.y
			if v == w.to {
				next = port(v, entering[v], i, func(w way) *node { return w.stops[len(w.stops)-2] })
			}
			middle := (x + v.x) / 2
			path += fmt.Sprintf("C%.1f %.1f %.1f %.1f %.1f %.1f", middle, y, middle-4, next, v.x-8, next)
			if k == 0 && w.label != "" {
				d.Labels = append(d.Labels, Text{middle - 4, math.Round((y+next)/2) + 4, cut(w.label, 8)})
			}
			if x, y = v.x, next; v.kind == bend {
				x += v.width
			}
			path += fmt.Sprintf("H%.1f", x)
		}
		d.Arrows, routes = append(d.Arrows, Arrow{path, w.route}), routes || w.route
	}
	if routes {
		d.Notes = append(d.Notes, "A dashed arrow is a fixed route, named by its source.")
	}
}
