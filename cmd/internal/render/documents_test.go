package render

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// hostile would be markup in every format, if it were not escaped.
const hostile = `=</svg></title><script>alert(1)</script><img src=x>&amp;"'|*a*[b](c)` + "`" + `\input{x}$%#_^~`

func set(pairs ...string) (s report.Set) {
	for i := 0; i < len(pairs); i += 2 {
		s = append(s, report.Set{{Key: pairs[i], Value: json.RawMessage(pairs[i+1])}}...)
	}
	return s
}

func quoted(text string) string {
	data, _ := json.Marshal(text)
	return string(data)
}

func exact(class, metric string, value float64) sim.Row {
	return sim.Row{Place: "queue.port", Class: class, Metric: metric, Method: "matrix-analytic", Kind: sim.Exact, Value: value}
}

// estimate has an interval of ±5%.
func estimate(class, metric string, value float64) sim.Row {
	r := exact(class, metric, value)
	r.Method, r.Kind, r.Low, r.High = "simulation", sim.Estimate, new(0.95*value), new(1.05*value)
	return r
}

func approximation(class, metric string, value, relative float64) sim.Row {
	r := exact(class, metric, value)
	r.Method, r.Kind, r.Error = "mmbp-match", sim.Approximation, &relative
	return r
}

func document(points ...report.Point[sim.Row]) *report.Document[sim.Row] {
	return &report.Document[sim.Row]{
		Format: 1, Version: "0.1.0", Command: "validate", Name: "A port", Points: points,
		Scenario: json.RawMessage(`{"source": {"video": {"kind": "poisson", "load": 0.8}}, "queue": {"port": {"capacity": 8}}, "run": {"seed": 1}}`),
	}
}

// sweepOf crosses three capacities with two rules. The loss is 10^-capacity.
func sweepOf() *report.Document[sim.Row] {
	d := document()
	for _, capacity := range []float64{2, 4, 6} {
		for _, rule := range []string{`"fifd"`, `"lifd"`} {
			loss := math.Pow(10, -capacity)
			d.Points = append(d.Points, report.Point[sim.Row]{
				Set: set("queue.port.push_out", rule, "queue.port.capacity", fmt.Sprint(capacity)),
				Results: []sim.Row{
					estimate("all", "delay", capacity), exact("all", "delay", capacity),
					estimate("all", "loss", loss), exact("all", "loss", loss), approximation("all", "loss", 1.2*loss, 0.2),
				},
				Notes: []string{"everywhere"},
			})
		}
	}
	d.Points[1].Notes = append(d.Points[1].Notes, report.WarningPrefix+"too short")
	return d
}

// named puts a name wherever a user's or a file's text can appear.
func named(name string) *report.Document[sim.Row] {
	d := document()
	d.Name, d.Version, d.Command = name, name, name
	d.Scenario = json.RawMessage(strings.ReplaceAll(
		`{"name": N, "classes": [N], "source": {N: {"kind": N, "route": [N]}}, "queue": {N: {"push_out": N}}}`, "N", quoted(name)))
	d.Answers = []report.Answer{{Key: name, Text: name}}
	for i := range 2 {
		rows := []sim.Row{estimate(name, "loss", 0.1), estimate("low", "loss", 0.2), approximation(name, name, 1, 0.1)}
		for k := range rows {
			rows[k].Place = "queue." + name
		}
		rows[2].Method, rows[2].Flag, rows[2].Verdict = name, name, name
		d.Points = append(d.Points, report.Point[sim.Row]{Set: set(name, quoted(name+fmt.Sprint(i))), Results: rows, Notes: []string{name, report.WarningPrefix + name}})
	}
	return d
}

// paper is a reproduced table with one unstable point.
func paper() *report.Document[sim.Row] {
	d := document()
	d.Table, d.Source, d.Notes = "author/table-1", "Author, Table 1", []string{"Assumed: a capacity of 8."}
	d.Columns = []report.Measure{{Label: "D", Place: "queue.port", Class: "all", Metric: "delay"}}
	for i, load := range []string{"0.5", "0.7", "0.9"} {
		printed := exact("all", "delay", 1.5*float64(i+1))
		printed.Kind, printed.Method, printed.Against, printed.Error, printed.Verdict = sim.Printed, "printed", "matrix-analytic", new(0.5), "differs"
		d.Points = append(d.Points, report.Point[sim.Row]{Set: set("source.video.load", load), Label: set("ρ", load), Results: []sim.Row{exact("all", "delay", float64(i+1)), printed}})
	}
	d.Points = append(d.Points, report.Point[sim.Row]{Set: set("source.video.load", "1.1"), Label: set("ρ", "1.1"), Unstable: true})
	return d
}

func papers() *report.Document[sim.Row] {
	hinted := paper()
	hinted.Table, hinted.Figures = "author/figure-2", []report.Figure{{Along: "ρ", Measures: hinted.Columns, YLabel: "wait", LogY: true}}
	return &report.Document[sim.Row]{Format: 1, Points: []report.Point[sim.Row]{}, Parts: []*report.Document[sim.Row]{paper(), hinted}}
}

func written(t testing.TB, extension string, d *report.Document[sim.Row]) string {
	t.Helper()
	var b strings.Builder
	if err := ByExtension(extension)(&b, d); err != nil {
		t.Fatalf("%s: %v", extension, err)
	}
	return b.String()
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%.3000s", part, text)
		}
	}
}
