package methods

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/decompose"
)

// classJob gathers the solvers of the classes at one queue of a network that take
// at most the given seconds. They run from the quickest on, until all is known exactly.
func classJob(p *plan.Plan, seconds float64) (decompose.ClassJob, error) {
	var found decompose.ClassJob
	var jobs []Job
	// Under priority service the delays of the classes cannot be taken from the total's.
	suffices := func(name string) bool {
		return !treatmentAt(&p.Queues[0]).Priority || name == "pattern-chain" || name == "work-conservation"
	}
	answered := false
	for _, m := range []Method{contentChain, taggedCell, patternChain, mcbp, workConservation} {
		if m.Name == "tagged-cell" && carried(p) > 2 {
			continue // it would give only the lowest class
		}
		if j, err := m.Job(p); err == nil && j.Seconds <= seconds && j.Bytes <= limits.SolverBytes {
			jobs, answered, found.Seconds = append(jobs, j), answered || suffices(m.Name), found.Seconds+j.Seconds
		}
	}
	if !answered {
		return found, errors.New(
			"no solver of one queue can tell its classes apart at this size; use a smaller capacity, or simulate",
		)
	}
	slices.SortStableFunc(jobs, func(a, b Job) int { return cmp.Compare(a.Seconds, b.Seconds) })
	found.Run = func(ctx context.Context) ([]decompose.ClassFate, error) { return runByClass(ctx, p, jobs) }
	return found, nil
}

func runByClass(ctx context.Context, p *plan.Plan, jobs []Job) (fates []decompose.ClassFate, err error) {
	var rows sim.Result
	for _, j := range jobs {
		out := &Sheet{plan: p}
		if err := j.Run(ctx, out); err != nil {
			return nil, err
		}
		rows.Rows = append(rows.Rows, out.Rows...)
		// Find returns the first row that matches, so the exact ones go first.
		slices.SortStableFunc(rows.Rows, func(a, b sim.Row) int { return cmp.Compare(doubtOf(a.Kind), doubtOf(b.Kind)) })
		var settled bool
		if fates, settled, err = classFates(p, &rows); settled {
			break
		}
	}
	return fates, err
}

func doubtOf(kind sim.Kind) int {
	return slices.Index([]sim.Kind{sim.Exact, sim.Approximation, sim.Bound}, kind)
}

// classFates reads the classes from rows, and reports whether all about them is exact.
func classFates(p *plan.Plan, rows *sim.Result) (fates []decompose.ClassFate, settled bool, err error) {
	q := &p.Queues[0]
	fates, settled = make([]decompose.ClassFate, p.Classes()), true
	for _, c := range p.Reported(q.Load)[1:] {
		read := func(metric string) (value float64, exact bool) {
			if row, ok := rows.Find(q.Place(), p.ClassName(c), metric); ok {
				return row.Value, row.Kind == sim.Exact
			}
			return -1, false
		}
		f := &fates[c]
		f.Loss, f.ExactLoss = read(plan.Loss)
		delay, exactDelay := read(plan.Delay)
		f.Occupancy, f.ExactStay = read(plan.Occupancy)
		f.Delay = delay
		f.ExactStay = f.ExactStay && exactDelay
		if f.Loss < 0 {
			return nil, false, fmt.Errorf("no solver of one queue gives the loss of class %s", p.ClassName(c))
		}
		settled = settled && f.ExactLoss && f.ExactStay
	}
	return fates, settled, nil
}
