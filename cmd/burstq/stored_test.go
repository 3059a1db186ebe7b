package main

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// The files in testdata/format-1 were written by the first release. They must never be made again.
func TestFilesOfFormat1StillOpen(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join("testdata", "format-1"))); err != nil {
		t.Fatal(err)
	}
	in := func(name string) string { return filepath.Join(dir, name) }
	stored, err := report.Read[sim.Row]("results.json", []byte(readFile(t, in("results.json"))))
	if err != nil {
		t.Fatal(err)
	}
	log := readFile(t, in("work/point-1-shard-1-of-2.log"))
	resume := []string{"run", in("scenario.toml"), "--shard", "1/2", "--resume", in("work"), "--out", in("resumed.json")}
	if code, _, stderr := invoke(t, &app{}, "", resume...); code != exitDone || readFile(t, in("work/point-1-shard-1-of-2.log")) != log {
		t.Errorf("resuming finished work: exit %d, or it was done again: %s", code, stderr)
	}
	for _, args := range [][]string{
		{"run", in("scenario.toml")}, {"run", in("results.json")}, {"report", in("results.json")},
		{"merge", in("shard-1.json"), in("shard-2.json")}, {"merge", in("resumed.json"), in("shard-2.json")},
	} {
		got := map[string]float64{}
		for _, row := range results(t, "", args...).Points[0].Results {
			got[row.Name()] = row.Value
		}
		for _, want := range stored.Points[0].Results {
			if math.Abs(got[want.Name()]-want.Value) > 1e-12*want.Value {
				t.Errorf("%v: %s is %v, and was %v", args, want.Name(), got[want.Name()], want.Value)
			}
		}
	}
}
