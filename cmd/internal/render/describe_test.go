package render

import (
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// describedPort has a source and an input that are alike, and an output that is partly approximate.
func describedPort(source string) *report.Document[sim.Row] {
	var rows []sim.Row
	for i, place := range []string{"source." + source, "queue.port.input", "queue.port.output"} {
		add := func(metric string, x *float64, value float64) {
			row := exact("all", metric, value/float64(1+i/2))
			row.Place, row.X = place, x
			if i == 2 && x != nil && *x == 100 {
				row.Kind = sim.Approximation
			}
			rows = append(rows, row)
		}
		for _, x := range []float64{100, 1, 10} {
			add("dispersion", &x, x)
			add("autocorrelation", &x, -1/x)
		}
		add("rate", nil, 0.8)
	}
	d := document(report.Point[sim.Row]{Results: rows})
	d.Command = "describe"
	return d
}

func TestDescriptorsStandSideBySide(t *testing.T) {
	lines := strings.Split(written(t, ".txt", describedPort("video")), "\n")
	for i, want := range map[int]string{
		2:  "descriptor source.video queue.port.input queue.port.output",
		3:  "kind exact exact exact",
		4:  "rate 0.8 0.8 0.4",
		5:  "autocorrelation(1) -1 -1 -0.5",
		10: "dispersion(100) 100 100 50 (approximation)",
	} {
		if got := strings.Join(strings.Fields(lines[i]), " "); got != want {
			t.Errorf("line %d is %q, want %q", i, got, want)
		}
	}
	if page := written(t, ".html", describedPort(hostile)); strings.Contains(page, "<script") {
		t.Error("the name of a source became markup")
	}
}

func TestDescriptorsArePlottedOverLogTime(t *testing.T) {
	var got []string
	for _, c := range panels(describedPort("video")) {
		got = append(got, gist(c))
	}
	want := []string{
		"correlation by log lag (slots) for video = port input; port output",
		"variance / mean by log length of the window (slots) for video = port input; port output",
		"rate (cells a slot) by [video = port input; port output]",
	}
	if !slices.Equal(got, want) {
		t.Errorf("the panels are %q, want %q", got, want)
	}
}

func TestEveryMetricHasItsWords(t *testing.T) {
	for _, metric := range []string{
		plan.Pmf, plan.BusyPeriod, plan.IdlePeriod, plan.BusyTail, plan.IdleTail, plan.DecayRate, plan.LossBurstTail,
		plan.ArrivalOccupancy, plan.ArrivalFull, plan.ArrivalSlotOccupancy, plan.ArrivalSlotFull, plan.ActiveAbove,
	} {
		if words, rank := wordsFor(metric); words.title == metric || rank == len(metrics) {
			t.Errorf("%s has the title %q and the rank %d", metric, words.title, rank)
		}
	}
	event := func(m *metricWords) string { return eventName(&sim.Row{Metric: m.name}) }
	for _, same := range partition(metrics, event) {
		if len(same) > 1 {
			t.Errorf("%s and %s would share a row of a plot", same[0].name, same[1].name)
		}
	}
}
