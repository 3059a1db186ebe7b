package diagram

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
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

// Box is a source, a queue or a pool.
type Box struct {
	X, Y, Width, Height float64
	Source, Pool        bool
	Places              string // the SVG path of the strokes that mark a queue
	Lines               []Text // the name first
	Hint                string // all of it, uncut
}

// Arrow is a way that traffic takes.
type Arrow struct {
	Path   string // in SVG's notation
	Route  bool   // it is part of a fixed route
	Shares bool   // it is no way, and joins a queue to its pool
}

// Text is a line, by the middle of its base in a box, and by the start of its base on an arrow.
type Text struct {
	X, Y float64
	Text string
}

const (
	lineHeight   = 15.0
	letterWidth  = 6.1 // on average
	mostLetters  = 28
	placesWidth  = 15.0
	rowGap       = 16.0
	columnGap    = 52.0
	portGap      = 17.0 // between the arrows at one side of a box
	exitLength   = 26.0
	labelLetters = 14
	border       = 8.0
)

// Of returns the diagram of a document's scenario.
func Of(d *report.Document[sim.Row]) Diagram {
	n := readModel(d).network()
	n.rank()
	n.condense()
	columns, ways := n.columns()
	order(columns)
	diagram := Diagram{Notes: n.notes}
	stubs := make([]float64, len(columns)) // the room for labels after each column
	for _, w := range ways {
		if w.label != "" {
			stubs[w.from.column] = max(
				stubs[w.from.column], 14+math.Ceil(letterWidth*float64(cells.StringWidth(cut(w.label, labelLetters)))),
			)
		}
	}
	diagram.Width, diagram.Height = place(columns, stubs)
	diagram.LeastWidth = math.Round(0.7 * diagram.Width)
	for _, v := range n.nodes {
		diagram.Boxes = append(diagram.Boxes, v.box())
	}
	diagram.connect(ways, stubs)
	diagram.loopBack(n.links)
	if slices.ContainsFunc(n.nodes, func(v *node) bool { return v.kind == pool }) {
		diagram.Notes = append(diagram.Notes, "A dotted line joins a queue to the pool that holds its content.")
	}
	if slices.ContainsFunc(ways, func(w way) bool { return w.route }) {
		diagram.Notes = append(diagram.Notes, "A dashed arrow is a fixed route, named by its source.")
	}
	if slices.ContainsFunc(ways, func(w way) bool { return !w.route && w.label != "" }) {
		diagram.Notes = append(
			diagram.Notes, "A number is the probability of taking an arrow. An arrow to no box leaves the network.",
		)
	}
	return diagram
}

// way is a link with a node in each column that it enters.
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
		return v
	}
	for _, v := range n.nodes {
		add(v)
	}
	leaving := map[*node]int{}
	for _, l := range n.links {
		if l.back {
			continue
		}
		w := way{link: l}
		for last := l.from; l.to != nil && last != l.to; {
			v := l.to
			if last.column+1 < v.column {
				v = add(&node{kind: bend, column: last.column + 1})
			}
			v.from, last.to = append(v.from, last), append(last.to, v)
			w.stops, last = append(w.stops, v), v
		}
		ways = append(ways, w)
		leaving[l.from]++
	}
	for _, v := range slices.Concat(columns...) {
		v.measure(max(leaving[v], len(v.from)))
	}
	return columns, ways
}

// cells measures text whatever the locale.
var cells = runewidth.Condition{}

func cut(text string, letters int) string { return cells.Truncate(text, letters, "…") }

// measure sizes a node for its text, and for so many arrows at one side.
func (v *node) measure(arrows int) {
	if v.kind == bend {
		v.height = 6
		return
	}
	letters := 1.25 * float64(cells.StringWidth(cut(v.name, mostLetters))) // it is bold
	for _, line := range v.lines {
		letters = max(letters, float64(cells.StringWidth(cut(line, mostLetters))))
	}
	v.width = math.Ceil(letters*letterWidth) + 20
	v.height = max(lineHeight*float64(len(v.lines)+1)+14, portGap*float64(arrows)+8)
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
		shift += max(least-v.y, 0)
		v.y = max(least, v.y)
	}
	for _, v := range column {
		v.y -= shift / float64(len(column))
	}
}

// place moves the columns side by side into the picture, and returns its size.
func place(columns [][]*node, stubs []float64) (width, height float64) {
	top, bottom := math.Inf(1), math.Inf(-1)
	x := border
	for i, column := range columns {
		widest := 0.0
		for _, v := range column {
			widest = max(widest, v.width)
			top = min(top, v.y-v.height/2)
			bottom = max(bottom, v.y+v.height/2)
		}
		for _, v := range column {
			v.x, v.width = x, widest
		}
		x += widest + stubs[i] + columnGap
	}
	if top > bottom {
		return 0, 0
	}
	for _, v := range slices.Concat(columns...) {
		v.y = math.Round(v.y - top + 2*border)
	}
	return x - columnGap + exitLength + border, math.Ceil(bottom - top + 3*border)
}

func (v *node) box() Box {
	b := Box{X: v.x, Y: v.y - v.height/2, Width: v.width, Height: v.height, Source: v.kind == source, Pool: v.kind == pool}
	middle := v.x + v.width/2
	if v.kind == queue {
		middle -= placesWidth / 2
		for x := 5.0; x <= placesWidth; x += 5 {
			b.Places += fmt.Sprintf("M%g %gv%g", v.x+v.width-x, b.Y, v.height)
		}
	}
	lines := append([]string{v.name}, v.lines...)
	for i, line := range lines {
		b.Lines = append(
			b.Lines, Text{middle, v.y - 4 + lineHeight*(float64(i+1)-float64(len(lines))/2), cut(line, mostLetters)},
		)
	}
	b.Hint = strings.Join(lines, "\n")
	return b
}

// connect draws the ways. Those that share the side of a box are spread along it, in the order of where
// they lead. Each starts with a straight stretch that bears its label, so that no two labels meet.
func (d *Diagram) connect(ways []way, stubs []float64) {
	leaving, entering := map[*node][]int{}, map[*node][]int{}
	for i, w := range ways {
		leaving[w.from], entering[w.to] = append(leaving[w.from], i), append(entering[w.to], i)
	}
	port := func(v *node, sharing []int, i int, toward func(way) float64) float64 {
		slices.SortStableFunc(sharing, func(a, b int) int { return cmp.Compare(toward(ways[a]), toward(ways[b])) })
		return v.y + (float64(slices.Index(sharing, i))-float64(len(sharing)-1)/2)*portGap
	}
	ahead := func(w way) float64 {
		if w.to == nil {
			return math.Inf(1)
		}
		return w.stops[0].y
	}
	behind := func(w way) float64 { return slices.Concat([]*node{w.from}, w.stops)[len(w.stops)-1].y }
	for i, w := range ways {
		x, y := w.from.x+w.from.width, port(w.from, leaving[w.from], i, ahead)
		path := fmt.Sprintf("M%.1f %.1f", x, y)
		if w.label != "" {
			d.Labels = append(d.Labels, Text{x + 4, y - 3, cut(w.label, labelLetters)})
		}
		if w.to == nil {
			path += fmt.Sprintf("H%.1f", x+max(stubs[w.from.column], exitLength))
		}
		x += stubs[w.from.column]
		for _, v := range w.stops {
			next := v.y
			if v == w.to {
				next = port(v, entering[v], i, behind)
			}
			middle := (x + v.x - 8) / 2
			path += fmt.Sprintf("H%.1fC%.1f %.1f %.1f %.1f %.1f %.1fH%.1f", x, middle, y, middle, next, v.x-8, next, v.x)
			x, y = v.x+v.width+stubs[v.column], next
		}
		d.Arrows = append(d.Arrows, Arrow{path, w.route, w.to != nil && w.to.kind == pool})
	}
}

// loopBack draws each link that closes a cycle below all the boxes, from foot to foot.
func (d *Diagram) loopBack(links []link) {
	nth := 0
	for _, l := range links {
		if !l.back {
			continue
		}
		shift := 8 * float64(1+nth%4) // so that the loops at one box stay apart
		from, to := l.from.x+l.from.width/2+shift, l.to.x+l.to.width/2-shift
		d.Height += portGap
		below := d.Height - border
		path := fmt.Sprintf("M%.1f %.1fV%.1fH%.1fV%.1f", from, l.from.y+l.from.height/2, below, to, l.to.y+l.to.height/2)
		d.Arrows = append(d.Arrows, Arrow{Path: path, Route: l.route})
		if l.label != "" {
			d.Labels = append(d.Labels, Text{from + 4, below - 3, cut(l.label, labelLetters)})
		}
		nth++
	}
}

// Text returns all the words of the diagram.
func (d *Diagram) Text() string {
	var b strings.Builder
	for _, box := range append([]Box{{Lines: d.Labels}}, d.Boxes...) {
		for _, line := range box.Lines {
			b.WriteString(line.Text)
		}
	}
	return b.String()
}
