package sources_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/burstq/burstq/sources"
)

func timed(t *testing.T, text string, trace sources.Trace) sources.Trace {
	t.Helper()
	trace.File, trace.Values = filepath.Join(t.TempDir(), "trace.txt"), sources.Timestamps
	if err := os.WriteFile(trace.File, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return trace
}

// played returns the times of a replay's batches and its duration, or its fault.
func played(replay sources.Replay) string {
	_, duration, err := replay.Extent()
	if err != nil {
		return err.Error()
	}
	cursor, err := replay.Open(nil)
	if err != nil {
		return err.Error()
	}
	defer cursor.Close()
	text := ""
	for at, _, err := cursor.Next(); err == nil; at, _, err = cursor.Next() {
		text += fmt.Sprintf("%.6g ", at)
	}
	return fmt.Sprintf("%s/%.6g", text, duration)
}

func TestTracesTogether(t *testing.T) {
	type trace = sources.Trace
	const early, late = "100\n102\n", "101\n104\n107\n"
	lab := trace{Clock: "lab"}
	for _, c := range []struct {
		textA, textB string
		a, b         trace
		want         string
	}{
		{late, early, trace{}, trace{}, "0 3 6 /9; 0 2 /4; source.a and source.b begin at different times"},
		{late, early, lab, trace{Clock: "other"}, "0 3 6 /9; 0 2 /4; []"},
		{late, early, lab, lab, "1 4 7 /10; 0 2 /10; []"},
		{late, early, trace{Clock: "lab", Repeat: 2}, lab, "1 4 7 11 14 17 /20; 0 2 /10; []"},
		{late, early, lab, trace{Clock: "other", Repeat: math.Inf(1)}, "0 3 6 /9; 0 2 4 6 8 /9; []"},
		{
			"1970-01-01T01:01:41+01:00\n1970-01-01T00:01:44Z\n", "100000\n102000\n", lab, trace{Clock: "lab", TimeUnit: "ms"},
			"1 4 /7; 0 2 /7; []",
		},
		{
			"1700000000.000000001\n1700000000.000000004\n", "1700000000.000000002\n1700000000.000000003\n",
			trace{Clock: "lab", Slot: 1e-9}, trace{Clock: "lab", Slot: 1e-9}, "0 3 /6; 1 2 /6; []",
		},
		{early, "3700\n3702\n", lab, lab, "3600 3602 /3604; source.b begins 3600 after source.a"},
		{early, "10:00:00\n10:00:01\n", lab, lab, "cannot be compared"},
		{early, late, lab, trace{Clock: "lab", Load: 1}, "load: would scale"},
		{early, late, lab, trace{Clock: "lab", Slot: 2}, "slot: differs"},
		{early, late, trace{Repeat: math.Inf(1)}, trace{Repeat: math.Inf(1)}, "no other trace ends the run"},
		{early, late, trace{Repeat: 1.5}, trace{}, "repeat: "},
		{"t [ms]\n1\n2\n", late, trace{TimeUnit: "s"}, trace{}, "name says ms"},
	} {
		aligned, warnings := sources.AlignTraces([]sources.Source{
			{Name: "a", Process: timed(t, c.textA, c.a)}, {Name: "b", Process: timed(t, c.textB, c.b)},
		})
		got := ""
		for _, s := range aligned {
			replay, _ := s.Process.(sources.Replay)
			got += played(replay) + "; "
		}
		if got += strings.Join(warnings, "; ") + "[]"; !strings.Contains(got, c.want) {
			t.Errorf("got %s\nwant %s", got, c.want)
		}
	}
}
