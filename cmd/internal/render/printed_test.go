package render

import (
	"slices"
	"testing"

	"github.com/burstq/burstq/cmd/internal/render/chart"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

func TestAMeasureAtManyLevelsNamesEach(t *testing.T) {
	g := PrintedGrid(&report.Document[sim.Row]{
		Columns: []report.Measure{{Label: "P(run > x)"}},
		Points: []report.Point[sim.Row]{{Results: []sim.Row{
			{Method: "joint-chain", Kind: sim.Exact, X: new(1.0), Value: 0.4},
			{Method: "joint-chain", Kind: sim.Exact, X: new(2.0), Value: 0.2},
		}}},
	})
	if len(g.Rows) != 2 || g.Rows[0][0] != "P(run > x), x = 1" || g.Rows[1][0] != "P(run > x), x = 2" {
		t.Errorf("got %q", g.Rows)
	}
}

func TestEachPrintedValueHasALineBesideItsCounterpart(t *testing.T) {
	rows := []sim.Row{
		{Method: "printed-simulation", Kind: sim.Printed, Value: 2.5e-4, Low: new(2.4e-4), High: new(2.6e-4), Against: "joint-chain", Verdict: "differs", Error: new(0.25)},
		{Method: "printed-approximation", Kind: sim.Printed, Value: 1e-4, Against: "mmbp-match", Verdict: "reproduced", Error: new(0.0)},
		{Method: "simulation", Kind: sim.Bound, Value: 3e-4},
		{Method: "mmbp-match", Kind: sim.Approximation, Value: 1e-4},
		{Method: "joint-chain", Kind: sim.Exact, Value: 2e-4},
		{Method: "another-exact", Kind: sim.Exact, Value: 2e-4},
	}
	g := PrintedGrid(&report.Document[sim.Row]{Columns: []report.Measure{{Label: "loss"}}, Points: []report.Point[sim.Row]{
		{Label: report.Set{{Key: "ρ", Value: []byte("0.8")}}, Results: rows},
		{Label: report.Set{{Key: "ρ", Value: []byte("1")}}, Unstable: true},
	}})
	want := [][]string{
		{"ρ", "measure", "printed", "by", "analysis", "method", "simulation", "verdict"},
		{"0.8", "loss", "2.5e-4 ±1e-5", "simulation", Value(&rows[4]), "joint-chain", Value(&rows[2]), "differs (+25%)"},
		{"", "", "1e-4", "approximation", Value(&rows[3]), "mmbp-match", Value(&rows[2]), "reproduced"},
		{"1", "", "", "", "", "", "", "unstable"},
	}
	if got := slices.Concat([][]string{g.Header}, g.Rows); !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("got %q\nwant %q", got, want)
	}
}

func TestAFigureOfBothReadingsMarksAPrintedValueOnce(t *testing.T) {
	d := paper()
	reread := d.Columns[0]
	reread.Label, reread.Metric = "D again", "delay"+report.RereadSuffix
	d.Columns = append(d.Columns, reread)
	for i := range 3 {
		ours, printed := d.Points[i].Results[0], d.Points[i].Results[1]
		ours.Metric, printed.Metric, printed.Method = reread.Metric, reread.Metric, report.RereadMethod
		d.Points[i].Results = append(d.Points[i].Results, ours, printed)
	}
	for _, measures := range [][]report.Measure{d.Columns, {reread}} {
		d.Figures = []report.Figure{{Along: "ρ", Measures: measures}}
		marks := 0
		for _, s := range panels(d)[0].Series {
			if s.Role == chart.Printed {
				marks += len(s.Points)
			}
		}
		if marks != 3 {
			t.Errorf("%d marks for %d measures, want 3", marks, len(measures))
		}
	}
}
