package slotted

import (
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/burstq/burstq/sim/internal/engine"
)

// samePaths holds each kernel to the plain path, and returns the name of the tuned path.
func samePaths(t *testing.T, m model, job engine.Job) (path string) {
	t.Helper()
	want := tallies(t, m.simulator(t, "plain"), job)
	for _, name := range tunedKernels() {
		s := m.simulator(t, name)
		path = s.best.name
		for again := range 2 { // the second time with used memory
			got := tallies(t, s, job)
			for r := range want {
				if !reflect.DeepEqual(got[r], want[r]) {
					t.Fatalf("%s, %s, run %d, replication %d of %+v\nmodel %+v\n got %+v\nwant %+v", path, name, again, r, job, m, got[r], want[r])
				}
			}
		}
	}
	return path
}

func randomPathsAgree(t *testing.T, models int, seed uint64) {
	d, paths := dice{rand.New(rand.NewPCG(seed, 2))}, map[string]int{}
	for range models {
		m, _ := d.plan()
		j := job(pick(d, 1, 2, 3, 5), pick(d, 0.0, 1, 150), pick(d, 1.0, 7, 301, 1100))
		if j.First, j.Parts = d.IntN(100), pick(d, 1, 3); j.Length < 1000 && d.oneIn(8) {
			j.Count = 35
		}
		paths[samePaths(t, m, j)]++
	}
	if paths["counted"] < models/10 || paths["tracked"] < models/3 {
		t.Errorf("too few models took the tuned paths: %v", paths)
	}
}

func TestTunedPathsMatchThePlainOneOnRandomModels(t *testing.T) { randomPathsAgree(t, 300, 1) }
