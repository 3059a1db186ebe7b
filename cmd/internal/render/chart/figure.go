package chart

import (
	"fmt"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// One panel fills a column of a two-column paper, and two fill its page.
const (
	panelWidth vg.Length = 3.5 * vg.Inch
	margin     vg.Length = 6
)

// Figure is some charts, two to a row, or three line plots in one.
type Figure struct {
	Title  string // for the file's metadata; a paper gives the caption
	Charts []Chart
}

// cell is a panel with its place in a figure.
type cell struct {
	*panel
	title  []string
	legend legend
	width  vg.Length
}

// layout is the rows of a figure, and the legend that all its panels share, if they do.
type layout struct {
	letters lettering
	rows    [][]cell
	shared  legend
	size    vg.Point
}

func (f Figure) layout(letters lettering) layout {
	l := layout{letters: letters, size: vg.Point{X: panelWidth, Y: margin}}
	if len(f.Charts) == 0 {
		f.Charts = []Chart{{Title: "No results to plot"}}
	}
	if len(f.Charts) > 1 || f.Charts[0].Wide() {
		l.size.X *= 2
	}
	var panels []*panel
	for _, c := range f.Charts {
		panels = append(panels, newPanel(c))
	}
	shared := sharedKeys(panels)
	l.shared = newLegend(shared, nil, letters, l.size.X-2*margin)
	threeAcross := len(panels) == 3 && !slices.ContainsFunc(panels, func(p *panel) bool { return p.Categories != nil })
	for i, p := range panels {
		c, title := cell{panel: p, width: panelWidth}, p.Title
		if p.Wide() {
			c.width *= 2
		} else if threeAcross {
			c.width = l.size.X / 3
		}
		if len(panels) > 1 {
			title = fmt.Sprintf("(%c) %s", 'a'+i, title)
		}
		var keys []key
		if shared == nil {
			keys = p.styles.keys()
		}
		c.title, c.legend = letters.wrap(
			title, titleSize, c.width-2*margin, 2,
		), newLegend(
			keys, p.Notes, letters, c.width-2*margin,
		)
		if last := len(l.rows) - 1; last >= 0 && l.rows[last][0].width*vg.Length(len(l.rows[last]))+c.width <= l.size.X {
			l.rows[last] = append(l.rows[last], c)
		} else {
			l.rows = append(l.rows, []cell{c})
		}
	}
	for _, row := range l.rows {
		title, plot, legend := heights(row)
		l.size.Y += title + plot + legend
	}
	l.size.Y += l.shared.height()
	return l
}

// heights returns those of the three bands of a row.
func heights(row []cell) (title, plot, legend vg.Length) {
	for _, c := range row {
		title = max(title, leading*titleSize*vg.Length(len(c.title))+6)
		plot, legend = max(plot, c.height()), max(legend, c.legend.height()+margin+3)
	}
	return title, plot, legend
}

func (l layout) draw(canvas vg.Canvas) {
	area := func(x, top, width, height vg.Length) draw.Canvas {
		return draw.Canvas{
			Canvas: canvas,
			Rectangle: vg.Rectangle{
				Min: vg.Point{X: x + margin, Y: top - height},
				Max: vg.Point{X: x + width - margin, Y: top},
			},
		}
	}
	type placed struct {
		plot *plot.Plot
		area draw.Canvas
		line bool
	}
	var plots []placed
	style := textStyle(titleSize, ink)
	style.YAlign = text.YTop
	top := l.size.Y - margin
	for _, row := range l.rows {
		title, height, legend := heights(row)
		x := (l.size.X - row[0].width*vg.Length(len(row))) / 2
		for _, c := range row {
			own := min(height, 1.5*c.height()) // a few dots are not stretched over the height of a tall neighbour
			a := area(x, top-title, c.width, own)
			for i, line := range c.title {
				a.FillText(style, vg.Point{X: a.Min.X, Y: top - leading*titleSize*vg.Length(i)}, line)
			}
			if c.Readings != nil {
				a.Max.X -= readingWidth
			}
			plots = append(plots, placed{c.plot(l.letters, a.Size()), a, c.Categories == nil})
			c.legend.draw(area(x, top-title-own-3, c.width, legend))
			x += c.width
		}
		top -= title + height + legend
	}
	l.shared.draw(area(0, top+2, l.size.X, l.shared.height()))
	// The vertical axes of line plots in one column are put in line.
	axes := map[vg.Length]vg.Length{}
	for _, p := range plots {
		if p.line {
			axes[p.area.Min.X] = max(axes[p.area.Min.X], p.plot.DataCanvas(p.area).Min.X)
		}
	}
	for _, p := range plots {
		if p.line {
			p.area.Min.X += axes[p.area.Min.X] - p.plot.DataCanvas(p.area).Min.X
		}
		p.plot.Draw(p.area)
	}
}
