package validate

import (
	"slices"
	"sync"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
)

// Solvable returns the function for [sim.Options] that says whether Solve would give a row. It solves nothing.
func Solvable(model sim.Model) func(sim.Row) bool {
	tasks := sync.OnceValue(func() []task {
		p, err := planOf(&model)
		if err != nil {
			return nil
		}
		counted, _ := p.InPackets()
		return (&solving{model: &model, plan: counted}).tasks(false)
	})
	return func(row sim.Row) bool {
		return slices.ContainsFunc(tasks(), func(t task) bool {
			same := func(r sim.Row) bool { return r.Name() == row.Name() }
			return (t.place == "" || t.place == row.Place) && (t.Rows == nil || slices.ContainsFunc(t.Rows(), same))
		})
	}
}

// lacksRows reports whether some class at a queue has no exact row of a metric that it is measured by.
func (s *solving) lacksRows() bool {
	p, m := s.plan, &s.plan.Measure
	asked := map[string]bool{
		plan.Occupancy: true, plan.Loss: !p.Transient(), plan.Delay: !p.Transient(),
		plan.Tail: len(m.Tail) > 0, plan.Pmf: len(m.Pmf) > 0, plan.Moment: len(m.Moment) > 0, plan.Full: m.Full,
		plan.DelayTail: len(m.DelayTail) > 0, plan.DelayQuantile: len(m.DelayQuantile) > 0, plan.Wait: m.Wait,
		plan.BusyPeriod: m.BusyPeriod, plan.BusyTail: len(m.BusyTail) > 0, plan.IdleTail: len(m.IdleTail) > 0,
		plan.LossBurst: m.LossBurst, plan.LossBurstTail: len(m.LossBurstTail) > 0, plan.ArrivalOccupancy: m.OnArrival,
	}
	given := map[[3]string]bool{}
	for _, row := range s.result.Rows {
		if row.Kind != sim.Approximation {
			given[[3]string{row.Place, row.Class, row.Metric}] = true
		}
	}
	for q := range p.Queues {
		for _, class := range p.Reported(p.Queues[q].Load) {
			for metric, wanted := range asked {
				if wanted && !given[[3]string{p.Queues[q].Place(), p.ClassName(class), metric}] {
					return true
				}
			}
		}
	}
	return false
}
