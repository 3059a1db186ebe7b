package papers

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// askRare has the jobs of a table pursue its measures. A quick look, with an effort below 1,
// does without: the pilot runs of a rare-event method cannot be shortened.
func (t *table) askRare(w *work) {
	// For the progress bar alone: a printed loss below seldom foretells a pursuit, of about this cost.
	const seldom, pursuitCost = 2e-4, 8e9
	if !t.Rare || w.options.Effort < 1 {
		return
	}
	for i, p := range t.points {
		quotes, _ := t.Measures[0].quotes(i) // withPrinted reports any error
		for _, j := range append(slices.Clone(p.jobs), p.reread) {
			if j == nil {
				continue
			}
			if j.rare == nil && len(quotes) > 0 && quotes[0].Value < seldom {
				j.pursuitCost = pursuitCost * w.options.Effort
				w.cost += j.pursuitCost
			}
			j.rare = append(j.rare, t.columns()...)
		}
	}
}

// pursue estimates anew, by rare-event simulation, the rows of a job's rare measures that
// its plain run left too loose for a verdict. What the paper prints plays no part in the choice.
func (w *work) pursue(ctx context.Context, j *job, workers int) error {
	const (
		// precision is a little inside what a verdict needs.
		precision = 0.95 * near
		// noLimit, in seconds, keeps the numbers independent of the clock.
		noLimit = 1e9
		// fewest replications make the plain run that a rare-event run begins with, which is not needed again.
		fewest = 2
	)
	plain := &j.pair.Simulated
	wanted := map[string]int{}
	for i := range plain.Rows {
		if r := &plain.Rows[i]; j.isRare(r) && loose(r) {
			wanted[r.Name()] = i
		}
	}
	if len(wanted) == 0 {
		return nil
	}
	settled := func(r sim.Row) bool {
		_, found := wanted[r.Name()]
		return !found
	}
	model := j.model
	model.Run.Rare = true
	model.Run.Replications = fewest
	model.Run.Precision = precision / math.Sqrt(w.options.Effort)
	model.Run.TimeLimit = noLimit
	result, err := sim.Simulate(ctx, model, sim.Options{Workers: workers, Settled: settled})
	if err != nil {
		return err
	}
	for _, r := range result.Rows {
		if !settled(r) && r.Method != plainMethod && !loose(&r) {
			plain.Rows[wanted[r.Name()]] = r
		}
	}
	return nil
}

// pursuedNote says how many of a table's values are not those of its plain run, or is empty.
func pursuedNote(points []report.Point[sim.Row]) string {
	pursued := 0
	for _, p := range points {
		for _, r := range p.Results {
			if r.Kind == sim.Estimate && r.Method != plainMethod {
				pursued++
			}
		}
	}
	if pursued == 0 {
		return ""
	}
	return fmt.Sprintf("Rare-event simulation gives %d of the values, which that run left wider than ±10%%.", pursued)
}

// isRare reports whether a table has asked for a row to be pursued.
func (j *job) isRare(r *sim.Row) bool {
	return slices.ContainsFunc(j.rare, func(m report.Measure) bool { return m.Has(r.Place, r.Class, r.Metric, r.X) })
}

// loose reports whether a simulated row is too uncertain to confirm any printed value.
func loose(r *sim.Row) bool {
	if r.Kind == sim.Exact {
		return false
	}
	return r.Kind == sim.Bound || r.Flag == unreliable || r.Low == nil || *r.High-*r.Low > 2*near*r.Value
}
