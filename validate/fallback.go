package validate

import (
	"context"
	"fmt"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/internal/methods"
)

// fallbackSeconds is the most that an approximation may take if nobody asked for it.
const fallbackSeconds = 3

const fallbackNote = "where no exact solver answered within its limits, the classical approximations stand in; " +
	"they can be wrong by orders of magnitude, and burstq validate --approximations compares them with simulation"

// fallBack runs the classical approximations for the queues that have no answer. They cover
// only models that an exact solver covers too, so that solver was too large, or failed.
func (s *solving) fallBack(ctx context.Context) error {
	before := len(s.result.Rows)
	answered := map[string]bool{}
	for _, row := range s.result.Rows {
		if row.Metric != plan.Load {
			answered[row.Place] = true
		}
	}
	for _, m := range methods.All() {
		if !m.Classical {
			continue
		}
		spent := 0.0
		for _, part := range s.parts(m) {
			if answered[part.plan.Queues[0].Place()] {
				continue
			}
			t := newTask(m, part)
			var err error
			if t.Job, err = s.afford(m, part.plan, spent); err != nil {
				continue
			}
			if spent+t.Seconds > fallbackSeconds {
				s.skip(t.name, fmt.Errorf("it would take about %.0f s; ask for it with --method %s", t.Seconds, m.Name))
				continue
			}
			spent += t.Seconds
			if err := s.do(ctx, t); err != nil {
				return err
			}
		}
	}
	if len(s.result.Rows) > before {
		s.result.Notes = append(s.result.Notes, fallbackNote)
	}
	return nil
}
