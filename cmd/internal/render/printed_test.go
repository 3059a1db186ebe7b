package render

import (
	"slices"
	"testing"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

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
