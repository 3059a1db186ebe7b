package render

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/cmd/internal/render/chart"
	"github.com/burstq/burstq/cmd/internal/timeline"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/internal/units"
)

var (
	//go:embed timeline.html
	timelinePage string
	//go:embed timeline.js
	timelineScript string
)

// TimelineWriters holds the formats of a timeline by the extension of their files.
var TimelineWriters = map[string]func(io.Writer, *timeline.Timeline) error{
	".txt":  timelineText,
	".csv":  timelineCSV,
	".json": func(w io.Writer, t *timeline.Timeline) error { return json.NewEncoder(w).Encode(t) },
	".html": timelineHTML,
	".svg":  func(w io.Writer, t *timeline.Timeline) error { return timelineFigure(t).SVG(w) },
	".png":  func(w io.Writer, t *timeline.Timeline) error { return timelineFigure(t).PNG(w) },
	".pdf":  func(w io.Writer, t *timeline.Timeline) error { return timelineFigure(t).PDF(w) },
}

func episodeGrid(t *timeline.Timeline) Grid {
	g := Grid{Header: []string{"episode", "place", "start", "length", "peak", "arrived", "lost", "made by"}}
	time := func(v float64, digits int) string { return units.Quantity{Value: v, Unit: t.TimeUnit}.Format(digits) }
	for i, e := range t.Episodes {
		amount := func(v float64) string { return units.Quantity{Value: v, Unit: e.Unit}.Format(5) }
		lost := "0"
		if e.Lost > 0 {
			lost = amount(e.Lost)
		}
		if e.Noun == "size" && e.LostPackets > 0 {
			lost += fmt.Sprintf(" (%d packets)", e.LostPackets)
		}
		var senders []string
		for _, s := range e.MadeBy {
			senders = append(senders, fmt.Sprintf("%s %.0f%%", s.Name, 100*s.Share))
		}
		g.Rows = append(g.Rows, []string{
			strconv.Itoa(i + 1), e.Place, time(e.Start, 8), time(e.Length, 4),
			amount(e.Peak), amount(e.Arrived), lost, strings.Join(senders, ", "),
		})
	}
	return g
}

func timelineText(w io.Writer, t *timeline.Timeline) error {
	text := "no queue ever held anything\n"
	if len(t.Episodes) > 0 {
		text = episodeGrid(t).Text()
	}
	_, err := io.WriteString(w, text+"\n"+noteLines(t.Notes))
	return err
}

func timelineCSV(w io.Writer, t *timeline.Timeline) error {
	out := csv.NewWriter(w)
	_ = out.Write([]string{"place", "class", "t", "until", "content", "arrival_rate", "lost", "unit"}) // Error reports it
	for _, p := range t.Places {
		for _, s := range p.Classes {
			for i := range s.Content {
				from, to := &t.Edges[i], &t.Edges[i+1]
				_ = out.Write([]string{
					p.Name, inert(s.Class), exactly(from), exactly(to),
					exactly(&s.Content[i]), exactly(new(s.Arrived[i] / (*to - *from))), exactly(&s.Lost[i]), string(p.Unit),
				})
			}
		}
	}
	out.Flush()
	return out.Error()
}

// timelineHTML writes one page that holds all that it shows. Its policy lets its own script run, and nothing else.
func timelineHTML(w io.Writer, t *timeline.Timeline) error {
	page, err := template.New("timeline").Parse(timelinePage)
	if err != nil {
		return err
	}
	digest := sha256.Sum256([]byte(timelineScript))
	return page.Execute(w, struct {
		*timeline.Timeline
		Table           Grid
		Script          template.JS
		Digest, Version string
	}{t, episodeGrid(t), template.JS(timelineScript), base64.StdEncoding.EncodeToString(digest[:]), report.Version})
}

// timelineFigure draws the place that fared worst.
func timelineFigure(t *timeline.Timeline) chart.Figure {
	p := t.Places[0]
	perTime := units.None
	if t.TimeUnit != units.None {
		perTime = map[units.Unit]units.Unit{units.None: units.PerSecond, units.Bytes: units.BytesPerSecond}[p.Unit]
	}
	figure := chart.Figure{Title: t.Name}
	for _, panel := range []struct {
		label string
		unit  units.Unit
		value func(s *timeline.Series, from, to int) float64
	}{
		{"content", p.Unit, func(s *timeline.Series, from, to int) float64 { return slices.Max(s.Content[from:to]) }},
		{"arrival rate", perTime, func(s *timeline.Series, from, to int) float64 {
			return floats.Sum(s.Arrived[from:to]) / (t.Edges[to] - t.Edges[from])
		}},
		{"lost so far", p.Unit, func(s *timeline.Series, _, to int) float64 { return floats.Sum(s.Lost[:to]) }},
	} {
		c := chart.Chart{Title: p.Name + ": " + panel.label, X: chart.Axis{Label: "time"}, Y: chart.Axis{Label: panel.label}}
		for _, s := range p.Classes[:min(len(p.Classes), chart.MostGroups)] {
			line := chart.Series{Role: chart.Path}
			if len(p.Classes) > 1 {
				line.Group = s.Class
			}
			for from, to := range lineWide(t.Edges) {
				y := panel.value(s, from, to)
				line.Points = append(line.Points, chart.Point{X: t.Edges[from], Y: y}, chart.Point{X: t.Edges[to], Y: y})
			}
			c.Series = append(c.Series, line)
		}
		putInUnits(&c, t.TimeUnit, panel.unit)
		figure.Charts = append(figure.Charts, c)
	}
	return figure
}

// lineWide yields ranges of stretches that are each about as wide as a line in a figure.
func lineWide(edges []float64) iter.Seq2[int, int] {
	const across = 400
	return func(yield func(from, to int) bool) {
		last := len(edges) - 1
		width := (edges[last] - edges[0]) / across
		for from, to := 0, 1; to <= last; to++ {
			if edges[to]-edges[from] < 0.999*width && to < last {
				continue
			}
			if !yield(from, to) {
				return
			}
			from = to
		}
	}
}
