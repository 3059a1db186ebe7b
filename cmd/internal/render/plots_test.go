package render

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/cmd/internal/render/chart"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// gist says what a chart plots against what, and for which groups.
func gist(c chart.Chart) string {
	var groups []string
	for _, s := range c.Series {
		if s.Group != "" && !slices.Contains(groups, s.Group) {
			groups = append(groups, s.Group)
		}
	}
	axis := func(a chart.Axis) string {
		if a.Log {
			return "log " + a.Label
		}
		return a.Label
	}
	text := axis(c.Y) + " by " + axis(c.X)
	if c.Categories != nil {
		text += "[" + strings.Join(c.Categories, "; ") + "]"
	}
	if groups != nil {
		text += " for " + strings.Join(groups, "; ")
	}
	return text
}

func over(key string, values ...string) *report.Document[sim.Row] {
	d := document()
	for _, v := range values {
		d.Points = append(d.Points, report.Point[sim.Row]{Set: set(key, v), Results: []sim.Row{exact("all", "loss", 0.1)}})
	}
	return d
}

func TestThePanelsFollowTheData(t *testing.T) {
	var tail, transient []sim.Row
	for _, v := range []float64{1, 2, 3} {
		level, instant := exact("all", "tail", math.Exp(-v)), exact("all", "occupancy", v)
		level.X, instant.T = &v, &v
		tail, transient = append(tail, level), append(transient, instant)
	}
	together, scattered := over("source.video.load", "0.5", "0.6", "0.7"), over("source.video.load", "0.5", "0.5", "0.7")
	for i := range 3 {
		together.Points[i].Set = append(together.Points[i].Set, set("source.video.c", fmt.Sprint(i))...)
		scattered.Points[i].Set = append(scattered.Points[i].Set, set("source.video.c", fmt.Sprint(min(i, 1)))...)
	}
	staggered := over("queue.port.capacity", "5", "10", "7", "12")
	for i, rule := range []string{`"fifd"`, `"fifd"`, `"rand"`, `"rand"`} {
		staggered.Points[i].Set = append(staggered.Points[i].Set, set("queue.port.push_out", rule)...)
	}
	if notes := panels(together)[0].Notes; !slices.Equal(notes, []string{"Also changing: c."}) {
		t.Errorf("the key that moves with the axis has the notes %q", notes)
	}
	sized := over("queue.port.capacity", "9", "12")
	sized.Answers = []report.Answer{
		{Set: set("source.video.load", "0.5"), Key: "queue.port.capacity", Value: new(9.0)},
		{Set: set("source.video.load", "0.6"), Key: "queue.port.capacity", Value: new(12.0)},
	}
	single := []sim.Row{estimate("high", "loss", 0.01), exact("high", "loss", 0.01), estimate("low", "loss", 0.1), exact("all", "delay", 0)}
	for name, c := range map[string]struct {
		d    *report.Document[sim.Row]
		want []string
	}{
		"two keys": {sweepOf(), []string{
			"log loss ratio by capacity of port for fifd; lifd", "mean delay (slots) by capacity of port for fifd; lifd",
			"difference from exact (%) by capacity of port for fifd; lifd",
		}},
		"words":                     {over("queue.port.push_out", `"fifd"`, `"rand"`), []string{"log loss ratio by push_out of port[fifd; rand]"}},
		"inf":                       {over("queue.port.capacity", "5", `"inf"`), []string{"log loss ratio by capacity of port[5; inf]"}},
		"factors":                   {over("queue.port.capacity", "1", "10", "100"), []string{"log loss ratio by log capacity of port"}},
		"keys that move together":   {together, []string{"log loss ratio by load of video"}},
		"curves on their own grids": {staggered, []string{"log loss ratio by capacity of port for fifd; rand"}},
		"scattered points":          {scattered, []string{"log loss ratio by load, c[0.5, 0; 0.5, 1; 0.7, 1]"}},
		"tail":                      {document(report.Point[sim.Row]{Results: tail}), []string{"log P(content > x) by content x (cells)"}},
		"transient":                 {document(report.Point[sim.Row]{Results: transient}), []string{"mean content (cells) by time (slots)"}},
		"one point":                 {document(report.Point[sim.Row]{Results: single}), []string{"log loss ratio by [high; low]", "difference from exact (%) by [port]"}},
		"sizes":                     {sized, []string{"capacity of port by load of video", "log loss ratio by capacity of port"}},
		"a table":                   {paper(), []string{"mean delay (slots) by ρ", "difference from ours (%) by ρ"}},
		"tables": {papers(), []string{
			"log printed value by log our value for differs", "mean delay (slots) by ρ", "log wait by ρ",
		}},
		"nothing": {document(), nil},
	} {
		var got []string
		for _, panel := range panels(c.d) {
			got = append(got, gist(panel))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s:\n got %q\nwant %q", name, got, c.want)
		}
	}
}

func TestChartsHoldTheRowsValues(t *testing.T) {
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-12*math.Abs(b) }
	charts := panels(sweepOf())
	if len(charts[0].Series) != 6 {
		t.Fatalf("%d series, want three methods for each of two rules", len(charts[0].Series))
	}
	for _, s := range charts[0].Series {
		for i, p := range s.Points {
			want := math.Pow(10, -p.X)
			if s.Role == chart.Approximate {
				want *= 1.2
			}
			if p.X != float64(2*i+2) || !near(p.Y, want) || (s.Role == chart.Simulated) != (near(p.Low, 0.95*want) && near(p.High, 1.05*want)) {
				t.Errorf("%s, %s: %+v", s.Group, s.Method, p)
			}
		}
	}
	if p := charts[2].Series[0].Points[0]; !near(p.Y, 20) {
		t.Errorf("the error is %v%%, want 20%%", p.Y)
	}
	if p := parity(paper())[0].Series[0].Points[1]; !near(p.X, 2) || !near(p.Y, 3) {
		t.Errorf("printed 3 against our 2 is at %+v", p)
	}
	if s := panels(paper())[0].Series[2]; s.Role != chart.Unstable || s.Points[0].X != 1.1 {
		t.Errorf("the unstable point is %+v", s)
	}
}

func TestAChartNamesItsOneClassAndItsDoubts(t *testing.T) {
	row := estimate("high", "loss", 0.1)
	row.Flag = "unreliable"
	if c := panels(document(report.Point[sim.Row]{Results: []sim.Row{row}}))[0]; c.Title != "Loss at port, high" || !slices.Equal(c.Notes, []string{"Some intervals may be too narrow."}) {
		t.Errorf("%q, %q", c.Title, c.Notes)
	}
}

func TestExactMethodsAreOneCurveUnlessTheyDiffer(t *testing.T) {
	same, other := exact("all", "loss", 0.1), exact("all", "loss", 0.2)
	same.Method, other.Method = "twin", "wrong"
	var methods []string
	for _, s := range panels(document(report.Point[sim.Row]{Results: []sim.Row{exact("all", "loss", 0.1), same, other}}))[0].Series {
		methods = append(methods, s.Method)
	}
	if want := []string{"exact", "wrong (exact)"}; !slices.Equal(methods, want) {
		t.Errorf("got %q, want %q", methods, want)
	}
}

func TestALargeNetworkShowsItsWorstPlaces(t *testing.T) {
	var rows []sim.Row
	for i := range 1000 {
		rows = append(rows, exact("all", "loss", 1/float64(2+(i+300)%1000)))
		rows[i].Place = fmt.Sprint("queue.q", i)
	}
	c := panels(document(report.Point[sim.Row]{Results: rows}))[0]
	if c.Categories[0] != "q700" || !slices.Equal(c.Notes, []string{"The 16 highest of 1000 places are shown."}) {
		t.Errorf("%q, %q", c.Categories, c.Notes)
	}
}

func largeSweep(side int) *report.Document[sim.Row] {
	d := document()
	for i := range side * side {
		d.Points = append(d.Points, report.Point[sim.Row]{
			Set:     set("source.video.load", fmt.Sprint(i%side), "queue.port.capacity", fmt.Sprint(i/side)),
			Results: []sim.Row{estimate("all", "loss", 1/float64(i+1)), exact("all", "loss", 1/float64(i+1)), exact("all", "delay", float64(i))},
		})
	}
	return d
}

func TestALargeSweepSaysWhatItLeavesOut(t *testing.T) {
	page := written(t, ".html", largeSweep(50))
	wantAll(t, page, "8 of 50 series are shown.", "the first 2000 of 2500 lines")
	if len(page) > 1<<20 {
		t.Errorf("the page has %d bytes", len(page))
	}
}

func BenchmarkPage(b *testing.B) {
	for _, d := range []*report.Document[sim.Row]{sweepOf(), largeSweep(100)} {
		b.Run(fmt.Sprint(len(d.Points), "points"), func(b *testing.B) {
			for b.Loop() {
				written(b, ".html", d)
			}
		})
	}
}
