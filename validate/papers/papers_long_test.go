//go:build long

package papers

import (
	"slices"
	"testing"

	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

func TestAllPapers(t *testing.T) {
	d := reproduce(t, Options{Effort: 0.05}, "all")
	if len(d.Parts) != len(Names()) {
		t.Fatalf("%d tables, want %d", len(d.Parts), len(Names()))
	}
	for _, part := range d.Parts {
		var all []sim.Row
		for _, p := range part.Points {
			all = append(all, p.Results...)
		}
		for _, r := range all {
			if r.Verdict == validate.Disagrees || r.Kind == sim.Printed && r.Against == "" {
				t.Errorf("%s: %s by %s is %q against %q", part.Table, r.Name(), r.Method, r.Verdict, r.Against)
			}
		}
		for _, m := range part.Columns {
			if !slices.ContainsFunc(all, func(r sim.Row) bool { return m.Has(r.Place, r.Class, r.Metric, r.X) && r.Method == "simulation" }) {
				t.Errorf("%s: %s is not simulated", part.Table, m.Label)
			}
		}
	}
}
