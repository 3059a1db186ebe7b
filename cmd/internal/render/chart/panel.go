package chart

import (
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// panel is a chart made ready to draw. It is the one plot.Plotter of its plot.
type panel struct {
	Chart
	styles       styles
	x, y         scale
	across, down []plot.Tick
}

func newPanel(c Chart) *panel {
	p := &panel{Chart: c.drawable()}
	p.styles = newStyles(&p.Chart)
	p.x, p.y = p.scales()
	return p
}

// Wide reports whether the chart needs the width of two panels.
func (c *Chart) Wide() bool {
	return slices.ContainsFunc(
		c.Categories, func(s string) bool { return width(lettering{}.clean(s), smallSize) > 0.42*panelWidth },
	)
}

// height returns that of the plot with its axes.
func (p *panel) height() vg.Length {
	if p.Categories == nil {
		return 172
	}
	return max(vg.Length(len(p.Categories))*max(13, 5+8*vg.Length(len(p.styles.groups))), 40) + 34
}

// plot returns the axes, for a space of some size.
func (p *panel) plot(letters lettering, size vg.Point) *plot.Plot {
	horizontal, vertical := p.X.Label, p.Y.Label
	p.across, p.down = p.x.ticks(int(min(size.X/25, 7))), p.y.ticks(7)
	if p.Categories != nil {
		horizontal, vertical = vertical, horizontal
		p.across, p.down = p.y.ticks(6), nil
		for i, name := range p.Categories {
			p.down = append(
				p.down, plot.Tick{Value: p.row(float64(i)), Label: letters.fit(name+" ", smallSize, 0.45*size.X)},
			)
		}
	}
	plt := plot.New()
	plt.BackgroundColor = nil
	setAxis(&plt.Y, letters.wrap(vertical, labelSize, size.Y-30, 2), p.down)
	setAxis(&plt.X, letters.wrap(horizontal, labelSize, 0.7*size.X, 2), p.across)
	if p.Categories != nil {
		plt.Y.Tick.Length = 0
	}
	plt.Add(p)
	length := plt.DataCanvas(draw.Canvas{Rectangle: vg.Rectangle{Max: size}}).Size().X
	plt.X.Tick.Marker = plot.ConstantTicks(uncrowded(p.across, length))
	return plt
}

func setAxis(a *plot.Axis, label []string, ticks []plot.Tick) {
	restyle := func(s *text.Style, size vg.Length) {
		ours := textStyle(size, ink)
		s.Color, s.Font, s.Handler = ours.Color, ours.Font, typesetter{
			plain(),
			0.2,
		} // an axis raises its text by the descent
	}
	restyle(&a.Label.TextStyle, labelSize)
	restyle(&a.Tick.Label, smallSize)
	a.Min, a.Max, a.Padding = 0, 1, 0
	a.Label.Text, a.Label.Padding = strings.Join(label, "\n"), 3
	a.Tick.Marker, a.Tick.Length = plot.ConstantTicks(ticks), 3.5
	a.Color, a.Tick.Color = ink, ink
}

// uncrowded takes the label off each tick that would touch the one before, on an axis of some length.
func uncrowded(ticks []plot.Tick, length vg.Length) []plot.Tick {
	ticks = slices.Clone(ticks)
	free := -length
	for i, t := range ticks {
		if t.IsMinor() {
			continue
		}
		at, half := vg.Length(t.Value)*length, width(t.Label, smallSize)/2
		if at-half < free {
			ticks[i].Label = ""
		} else {
			free = at + half + 3
		}
	}
	return ticks
}

// row returns the position of a category, the first at the top.
func (p *panel) row(index float64) float64 { return 1 - (index+0.5)/float64(len(p.Categories)) }

// readingWidth is the room for a dot plot's readings.
const readingWidth vg.Length = 36

// Plot implements plot.Plotter.
func (p *panel) Plot(c draw.Canvas, _ *plot.Plot) {
	grid := draw.LineStyle{Color: faint, Width: 0.4}
	rule := draw.LineStyle{Color: muted, Width: 0.6}
	p.shade(c)
	for _, t := range p.across {
		if !t.IsMinor() {
			c.StrokeLine2(grid, c.X(t.Value), c.Min.Y, c.X(t.Value), c.Max.Y)
		}
	}
	for _, t := range p.down {
		if p.Categories != nil && len(p.styles.groups) > 1 {
			t.Value += 0.5 / float64(len(p.Categories)) // between the rows, since each has several lanes
		}
		if !t.IsMinor() {
			c.StrokeLine2(grid, c.Min.X, c.Y(t.Value), c.Max.X, c.Y(t.Value))
		}
	}
	switch {
	case p.Diagonal:
		c.StrokeLine2(rule, c.Min.X, c.Min.Y, c.Max.X, c.Max.Y)
	case p.Reference != nil && p.Categories != nil:
		c.StrokeLine2(rule, c.X(p.y.at(*p.Reference)), c.Min.Y, c.X(p.y.at(*p.Reference)), c.Max.Y)
	case p.Reference != nil:
		c.StrokeLine2(rule, c.Min.X, c.Y(p.y.at(*p.Reference)), c.Max.X, c.Y(p.y.at(*p.Reference)))
	}
	for i := range p.Series {
		p.line(c, &p.Series[i])
	}
	for i := range p.Series {
		p.markers(c, &p.Series[i])
	}
	style := textStyle(smallSize, ink)
	style.YAlign = text.YCenter
	for i, reading := range p.Readings {
		c.FillText(style, vg.Point{X: c.Max.X + 3, Y: c.Y(p.row(float64(i)))}, lettering{ownFont: true}.clean(reading))
	}
}

// shade draws a bar from zero to each reading of a linear dot plot.
func (p *panel) shade(c draw.Canvas) {
	if p.Readings == nil || p.Y.Log {
		return
	}
	done := map[float64]bool{}
	for _, s := range p.Series {
		for _, point := range s.Points {
			if done[point.X] {
				continue
			}
			done[point.X] = true
			from, to := p.place(c, &s, point.X, 0), p.place(c, &s, point.X, point.Y)
			c.SetColor(shaded)
			c.Fill(vg.Rectangle{Min: from.Sub(vg.Point{Y: 4}), Max: to.Add(vg.Point{Y: 4})}.Path())
		}
	}
}

// place returns where a value of a series lies. In a dot plot each group has its own lane within a category.
func (p *panel) place(c draw.Canvas, s *Series, x, y float64) vg.Point {
	group := slices.Index(p.styles.groups, s.Group)
	if p.Categories == nil {
		if s.Role == Unstable {
			return vg.Point{X: c.X(p.x.at(x)), Y: c.Max.Y - 3}
		}
		return vg.Point{X: c.X(p.x.at(x)), Y: c.Y(p.y.at(y))}
	}
	lanes := float64(len(p.styles.groups))
	at := vg.Point{X: c.X(p.y.at(y)), Y: c.Y(p.row(x + (float64(group)-(lanes-1)/2)/(lanes+0.8)))}
	if s.Role == Unstable {
		at.X = c.Max.X - 3
	}
	return at
}

func (p *panel) look(s *Series) look {
	return p.styles.of(method{s.Role, s.Method}, slices.Index(p.styles.groups, s.Group))
}

// line joins the points of a series. It breaks at a bound, which is no value.
func (p *panel) line(c draw.Canvas, s *Series) {
	l := p.look(s)
	if l.line == 0 {
		return
	}
	var runs [][]vg.Point
	broken := true
	for _, point := range Spread(s.Points, 1000) {
		if point.Bound {
			broken = true
			continue
		}
		if broken {
			runs, broken = append(runs, nil), false
		}
		runs[len(runs)-1] = append(runs[len(runs)-1], p.place(c, s, point.X, point.Y))
	}
	c.StrokeLines(l.pen(), slices.DeleteFunc(runs, func(run []vg.Point) bool { return len(run) < 2 })...)
}

// markers draws the points of a series with their intervals: all of them, or as many as can be told apart.
func (p *panel) markers(c draw.Canvas, s *Series) {
	l, most := p.look(s), max(int(c.Size().X/(2.6*markerRadius)), 2)
	switch {
	case s.Role == Scattered, s.Role == Unstable, p.Categories != nil:
		most = 2000
	case l.line >= 1:
		most = 16
	}
	if l.shape == noShape && len(s.Points) == 1 {
		l.shape = dash
	}
	for _, point := range Spread(s.Points, most) {
		at, mark := p.place(c, s, point.X, point.Y), l
		if point.Bound {
			mark.shape, mark.radius = p.styles.boundShape(), markerRadius
		} else if point.Low < point.High {
			p.interval(c, l, p.place(c, s, point.X, point.Low), p.place(c, s, point.X, point.High))
		}
		mark.mark(c, at)
	}
}

func (p *panel) interval(c draw.Canvas, l look, low, high vg.Point) {
	if span := high.Sub(low); span.X+span.Y < markerRadius {
		return // the marker hides it
	}
	serif := vg.Point{X: 1.8}
	if p.Categories != nil {
		serif = vg.Point{Y: 1.8}
	}
	lines := [][]vg.Point{{low, high}, {high.Sub(serif), high.Add(serif)}}
	if low.X > c.Min.X && low.Y > c.Min.Y { // else it runs off the axis
		lines = append(lines, []vg.Point{low.Sub(serif), low.Add(serif)})
	}
	c.StrokeLines(draw.LineStyle{Color: l.colour, Width: 0.6}, lines...)
}

// Spread returns at most so many of the items, at even steps from the first to the last.
func Spread[T any](items []T, most int) []T {
	if len(items) <= most {
		return items
	}
	stride := (len(items) - 2 + most - 1) / max(most-1, 1)
	var kept []T
	for i := 0; i < len(items)-1; i += stride {
		kept = append(kept, items[i])
	}
	return append(kept, items[len(items)-1])
}
