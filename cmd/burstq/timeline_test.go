package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/cmd/internal/timeline"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sim"
)

// replayOf returns a scenario that replays some lines.
func replayOf(t *testing.T, lines, top, source, queue string) string {
	file := filepath.Join(t.TempDir(), "trace.csv")
	if err := os.WriteFile(file, []byte(lines), 0o600); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("%s\nsource.a = { kind = 'trace', file = '%s', %s }\nqueue.q = { %s }", top, file, source, queue)
}

func printedBy(t *testing.T, scenario string, args ...string) string {
	t.Helper()
	code, stdout, stderr := invoke(t, &app{}, scenario, args...)
	if code != exitDone {
		t.Fatalf("exit %d: %s", code, stderr)
	}
	return stdout
}

func TestAnOverloadedReplayNeedsNoLongRun(t *testing.T) {
	scenario := replayOf(t, "3\n0\n4\n", "", "values = 'counts'", "")
	if out := printedBy(t, scenario, "run", "-"); strings.Contains(out, "warning") {
		t.Error(out)
	}
	beside := scenario + "\nsource.b = { kind = 'poisson', load = 0.5 }"
	if out := printedBy(t, beside, "run", "-"); !strings.Contains(out, "no long run") {
		t.Error(out)
	}
}

// The values are worked out by hand. Each trace ends with packets in the queue.
func TestAReplayIsAFact(t *testing.T) {
	const packets, sized = "time,size\n0,2\n1,4\n1.5,1\n8,3\n9,10\n", "values = 'timestamps', column = 'time', size_column = 'size'"
	for name, c := range map[string]struct {
		scenario string
		want     map[string][2]float64 // the value, and the time of a peak
	}{
		"packets": {replayOf(t, packets, "time = 'continuous'", sized, "capacity = 2"), map[string][2]float64{
			"loss": {0.2}, "delay": {(2 + 5 + 3 + 12) / 4.0}, "peak_occupancy": {2, 1}, "peak_backlog": {13, 9}, "longest_delay": {12, 21},
		}},
		"two servers": {replayOf(t, packets, "time = 'continuous'", sized, "capacity = 9, servers = 2"), map[string][2]float64{
			"loss": {0}, "delay": {(2 + 4 + 1.5 + 3 + 10) / 5}, "peak_occupancy": {3, 1.5}, "longest_delay": {10, 19},
		}},
		"cells": {replayOf(t, "2\n0\n0\n0\n0\n0\n5\n", "", "values = 'counts'", "capacity = 4"), map[string][2]float64{
			"loss": {1 / 7.0}, "delay": {(3 + 10) / 6.0}, "occupancy": {1}, "peak_occupancy": {4, 7}, "longest_delay": {4, 11},
		}},
		"times": {replayOf(t, "2\n0\n5\n0\n", "measure.times = [3]", "values = 'counts'", "capacity = 4"), map[string][2]float64{
			"occupancy": {4},
		}},
	} {
		rows := results(t, c.scenario, "run", "-").Points[0].Results
		for metric, want := range c.want {
			i := slices.IndexFunc(rows, func(r sim.Row) bool { return r.Metric == metric })
			if i < 0 || rows[i].Kind != sim.Exact || math.Abs(rows[i].Value-want[0]) > 1e-8 ||
				want[1] > 0 && math.Abs(*rows[i].PeakAt-want[1]) > 1e-8 {
				t.Errorf("%s: %s is not %v in\n%s", name, metric, want, printedBy(t, c.scenario, "run", "-"))
			}
		}
	}
}

func timelineOf(t *testing.T, scenario string, args ...string) (drawn timeline.Timeline) {
	text := printedBy(t, scenario, append([]string{"timeline", "--format", "json"}, args...)...)
	if err := json.Unmarshal([]byte(text), &drawn); err != nil {
		t.Fatal(err)
	}
	return drawn
}

// However far a path is thinned, it keeps its greatest content, and all that arrived and was lost: those of a run, to rounding.
func TestATimelineAgreesWithItsRun(t *testing.T) {
	for _, time := range []string{"slotted", "continuous", "fluid"} {
		scenario := fmt.Sprintf(`time = %q
classes = ["high", "low"]
source.a = { kind = "on-off", count = 3, mean_on = 5, mean_off = 12, class = { high = 0.5, low = 0.5 } }
queue.q = { capacity = 9, service = "priority", push_out = "lifd" }
run = { length = 4000, warmup = 0, replications = 1 }`, time)
		result := sim.Result{Rows: results(t, scenario, "run", "-").Points[0].Results}
		for _, points := range []string{"3", "5000"} {
			drawn := timelineOf(t, scenario, "-", "--points", points)
			for _, s := range drawn.Places[0].Classes {
				load, _ := result.Find("queue.q", s.Class, "load")
				loss, _ := result.Find("queue.q", s.Class, "loss")
				arrived, lost := floats.Sum(s.Arrived), floats.Sum(s.Lost)
				if math.Abs(arrived/4000/load.Value-1) > 1e-6 || loss.Kind != sim.Bound && math.Abs(lost/arrived-loss.Value) > 1e-6 {
					t.Errorf("%s, %s, %s points: %g arrived and %g were lost; the run has %g and %g", time, s.Class, points, arrived, lost, load.Value, loss.Value)
				}
			}
			worst, content := drawn.Episodes[0], drawn.Places[0].Classes[0].Content
			if math.Abs(slices.Max(content)-9) > 1e-6 || math.Abs(worst.Peak-9) > 1e-6 || worst.Lost < drawn.Episodes[1].Lost || worst.MadeBy[0].Share != 1 {
				t.Errorf("%s, %s points: the greatest content is %g, and the worst episode %+v", time, points, slices.Max(content), worst)
			}
		}
	}
}

func TestTheContentOfEachSlotIsDrawn(t *testing.T) {
	drawn := timelineOf(t, replayOf(t, "2\n0\n0\n0\n3\n0\n", "", "values = 'counts'", "capacity = 9"), "-")
	s := drawn.Places[0].Classes[0]
	if !slices.Equal(s.Content, []float64{2, 1, 0, 0, 3, 2, 1, 0}) || !slices.Equal(s.Arrived, []float64{2, 0, 0, 0, 3, 0, 0, 0}) {
		t.Errorf("between %v it holds %v, and %v arrive", drawn.Edges, s.Content, s.Arrived)
	}
}

func TestTheLogHasEveryPacketAndAddressesOnlyOnRequest(t *testing.T) {
	file := filepath.Join(t.TempDir(), "log.csv")
	result := sim.Result{Rows: results(t, "", "run", "capture", "--log", file).Points[0].Results}
	lines := trial.Must(csv.NewReader(strings.NewReader(readFile(t, file))).ReadAll())[1:]
	served, delay := 0.0, 0.0
	for _, line := range lines {
		if line[9] == "served" {
			served++
			delay += trial.Must(strconv.ParseFloat(line[8], 64))
		}
	}
	for metric, got := range map[string]float64{"loss": 1 - served/float64(len(lines)), "delay": delay / served} {
		if want, _ := result.Find("queue.port", "all", metric); math.Abs(got/want.Value-1) > 1e-7 {
			t.Errorf("the %s of the log is %g, want %g", metric, got, want.Value)
		}
	}
	const sender = "192.0.2.21"
	for _, text := range []string{
		readFile(t, file), printedBy(t, "", "run", "capture", "--format", "json"), printedBy(t, "", "timeline", "capture", "--format", "json"),
	} {
		if strings.Contains(text, sender) {
			t.Errorf("an address is in %.200s", text)
		}
	}
	printedBy(t, "", "run", "capture", "--log", file, "--flows")
	if !strings.Contains(readFile(t, file), sender) || !strings.Contains(printedBy(t, "", "timeline", "capture", "--flows"), sender) {
		t.Error("--flows names no flow")
	}
}

// zoomer opens a timeline, and notes what it shows: at first, after a click on the worst episode, after a drag, and at the end.
const zoomer = `<!DOCTYPE html><iframe src="/page" width="1100" height="900"></iframe><pre id="seen"></pre><script>
onload = () => {
  const page = frames[0].document, plot = page.getElementById("plot"), seen = [];
  const note = () => seen.push(page.getElementById("view").value + " #" + plot.toDataURL().length);
  const point = (type, clientX) => plot.dispatchEvent(new frames[0].PointerEvent(type, { clientX, bubbles: true }));
  note();
  page.querySelector(".episode").click();
  note();
  point("pointerdown", 400);
  point("pointerup", 600);
  note();
  page.getElementById("all").click();
  note();
  document.getElementById("seen").textContent = [...seen, page.querySelector("h1").textContent.length].join("|");
};
</script>`

func TestTheTimelineZoomsInABrowser(t *testing.T) {
	const name = "</script><img src=/stray>"
	file := filepath.Join(t.TempDir(), "page.html")
	printedBy(t, "", "timeline", "capture", "--set", "name='"+name+"'", "--out", file)
	pages := map[string]string{"/": zoomer, "/page": readFile(t, file)}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if pages[r.URL.Path] == "" && r.URL.Path != "/favicon.ico" {
			t.Errorf("the page asked for %s", r.URL.Path)
		}
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = io.WriteString(w, pages[r.URL.Path])
	}))
	defer server.Close()
	_, noted, _ := strings.Cut(browse(t, server.URL), `<pre id="seen">`)
	noted, _, _ = strings.Cut(noted, "</pre>")
	seen := strings.Split(noted, "|")
	if len(seen) != 5 || !strings.HasPrefix(seen[0], "0.0 ms to 200.0 ms; greatest content 99.997 kB") || !strings.HasPrefix(seen[1], "10.36") ||
		!strings.HasPrefix(seen[2], "11.") || seen[3] != seen[0] || seen[4] != strconv.Itoa(len(name)) {
		t.Errorf("the page showed %q", seen)
	}
}

// Measuring on_arrival takes a replay off its fast path.
func TestFastReplaysAgreeWithTheGeneralEngines(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 20 {
		var lines strings.Builder
		for range 300 {
			fmt.Fprintln(&lines, random.IntN(2)*random.IntN(12))
		}
		top := "measure = { tail = [3] }\ntime = " + []string{"'slotted'", "'continuous'"}[i%2]
		scenario := replayOf(t, lines.String(), top, "values = 'counts'", fmt.Sprintf("rate = %d, capacity = %d", 1+i%5, 6+3*i))
		general := sim.Result{Rows: results(t, scenario, "run", "-", "--set", "measure.on_arrival=true").Points[0].Results}
		for _, row := range results(t, scenario, "run", "-").Points[0].Results {
			want := general.Rows[slices.IndexFunc(general.Rows, func(r sim.Row) bool { return r.Name() == row.Name() })]
			if math.Abs(row.Value-want.Value) > 1e-9*want.Value || row.PeakAt != nil && *row.PeakAt != *want.PeakAt {
				t.Errorf("trace %d: %+v differs from %+v", i, row, want)
			}
		}
	}
}

// The first release cut a replay into stretches, did not drain it, and kept no peaks. Its trace has moved since.
func TestAStoredReplayStillMerges(t *testing.T) {
	merged := sim.Result{Rows: results(t, "", "merge", filepath.Join("testdata", "format-1", "replay-shard.json")).Points[0].Results}
	if row, _ := merged.Find("queue.q", "all", "loss"); row.Kind != sim.Estimate || math.Abs(row.Value-1/6.0) > 1e-12 {
		t.Errorf("the loss is %+v, want one cell of each six", row)
	}
}

func TestACaptureIsDescribedInSeconds(t *testing.T) {
	replayed := results(t, "", "run", "capture")
	load, _ := (&sim.Result{Rows: replayed.Points[0].Results}).Find("queue.port", "all", "load")
	var stored struct {
		Source struct{ Uplink struct{ File string } }
	}
	if err := json.Unmarshal(replayed.Scenario, &stored); err != nil {
		t.Fatal(err)
	}
	for _, file := range []string{"capture", stored.Source.Uplink.File} {
		rows := results(t, "", "describe", file).Points[0].Results
		hasCurve := slices.ContainsFunc(rows, func(r sim.Row) bool { return r.Metric == "dispersion" })
		if !hasCurve || math.Abs(rows[0].Value/load.Value-1) > 1e-9 {
			t.Errorf("%s: the rate is %g, want %g; a curve of dispersion: %t", file, rows[0].Value, load.Value, hasCurve)
		}
	}
}
