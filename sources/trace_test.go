package sources_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/sources"
)

func TestATraceIsScaledToASlotOrALoad(t *testing.T) {
	file := filepath.Join(t.TempDir(), "gaps.txt")
	if err := os.WriteFile(file, []byte("0.2\n0.1\n0.3\n0.2\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, trace := range []sources.Trace{{Slot: 0.1}, {Load: 0.5}} {
		trace.File, trace.Values = file, sources.Gaps
		if load, duration, err := trace.Extent(); load != 0.5 || duration != 8 || err != nil {
			t.Errorf("%+v: load %v over %v, %v", trace, load, duration, err)
		}
		cursor, err := trace.Open(nil)
		if err != nil {
			t.Fatal(err)
		}
		var times []float64
		for at, _, err := cursor.Next(); err == nil; at, _, err = cursor.Next() {
			times = append(times, at)
		}
		if err := cursor.Close(); fmt.Sprint(times) != "[0 1 4 6]" || err != nil {
			t.Errorf("%+v: arrivals at %v, %v", trace, times, err)
		}
	}
	for _, trace := range []sources.Trace{{Slot: 1, Load: 1}, {Slot: -1}, {Load: math.NaN()}, {Slot: 1e-20}} {
		trace.File, trace.Values = file, sources.Gaps
		if _, _, err := trace.Extent(); !bad.Is(err) {
			t.Errorf("%+v: %v", trace, err)
		}
	}
}
