package validate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/decompose"
)

// fitByClass finds the quickest solver of the classes at one queue of a network.
// Where only LIFD can be solved, it stands in for the other rules of push-out.
func fitByClass(p *plan.Plan, seconds float64) (decompose.ClassJob, error) {
	if jobs := jobsByClass(p, seconds); jobs != nil {
		return classJobOf(p, jobs), nil
	}
	q := p.Queues[0]
	if evicts(&q) && q.PushOut != (policies.LIFD{}) {
		standIn := *p
		q.PushOut, q.Rule.PushOut = policies.LIFD{}, policies.LIFD{}
		standIn.Queues = []plan.Queue{q}
		if jobs := jobsByClass(&standIn, seconds); jobs != nil {
			found := classJobOf(&standIn, jobs)
			found.StandIn = "LIFD"
			return found, nil
		}
	}
	return decompose.ClassJob{}, errors.New("no solver of one queue can tell its classes apart at this size; use a smaller capacity, or simulate")
}

// jobsByClass returns the jobs that give rows by class within the time, the quickest first.
func jobsByClass(p *plan.Plan, seconds float64) []job {
	var jobs []job
	for _, m := range append(classMethods(), method{fit: fitWorkConservation}) {
		if m.name == "tagged-cell" && carried(p) > 2 {
			continue // it would give only the lowest class
		}
		if j, err := m.fit(p); err == nil && j.seconds <= seconds && j.bytes <= limits.SolverBytes {
			jobs = append(jobs, j)
		}
	}
	slices.SortStableFunc(jobs, func(a, b job) int { return cmp.Compare(a.seconds, b.seconds) })
	return jobs
}

// classJobOf runs jobs in turn, until each class has an exact loss and delay.
func classJobOf(p *plan.Plan, jobs []job) decompose.ClassJob {
	found := decompose.ClassJob{}
	for _, j := range jobs {
		found.Seconds += j.seconds
	}
	found.Run = func(ctx context.Context) (fates []decompose.ClassFate, err error) {
		var rows sim.Result
		for _, j := range jobs {
			out := &sheet{plan: p}
			if err = j.run(ctx, out); err != nil {
				continue
			}
			rows.Rows = append(rows.Rows, out.Rows...)
			// Find returns the first row that matches, so the exact ones go first.
			slices.SortStableFunc(rows.Rows, func(a, b sim.Row) int { return cmp.Compare(doubtOf(a.Kind), doubtOf(b.Kind)) })
			var settled bool
			if fates, settled, err = classFates(p, &rows); settled {
				break
			}
		}
		if fates != nil {
			return fates, ctx.Err()
		}
		return nil, err
	}
	return found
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
		f, exactDelay := &fates[c], false
		f.Loss, f.ExactLoss = read(plan.Loss)
		f.Delay, exactDelay = read(plan.Delay)
		f.Occupancy, f.ExactStay = read(plan.Occupancy)
		f.ExactStay = f.ExactStay && exactDelay
		if f.Loss < 0 {
			return nil, false, fmt.Errorf("no solver of one queue gives the loss of class %s", p.ClassName(c))
		}
		settled = settled && f.ExactLoss && f.ExactStay
	}
	return fates, settled, nil
}
