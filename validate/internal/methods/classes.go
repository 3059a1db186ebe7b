package methods

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
)

// pooled says why the total content of q depends on the classes of its cells, if
// it does. Neither push-out nor the order of service changes the total.
func pooled(q *plan.Queue) error {
	for c, limit := range q.Rule.Limits {
		binds := limit >= 0 && limit < q.Rule.Room && q.Load[c] > 0
		if q.Sharing == policies.MinAllocation {
			binds = limit > 0 && !q.Unlimited() && soleClass(q) != c
		}
		if binds {
			return errors.New("it treats all cells alike, and the limits of " + q.Sharing.String() + " sharing do not")
		}
	}
	return nil
}

// soleClass returns the only class that has traffic at q, or plan.All if there are none or several.
func soleClass(q *plan.Queue) int {
	sole := plan.All
	for c, load := range q.Load {
		if load > 0 && sole != plan.All {
			return plan.All
		} else if load > 0 {
			sole = c
		}
	}
	return sole
}

// evicts reports whether a cell can be pushed out of q after it has waited there.
func evicts(q *plan.Queue) bool {
	return q.PushOut != nil && !q.Unlimited() && soleClass(q) == plan.All
}

// carried returns the number of classes that have traffic at the only queue of p.
func carried(p *plan.Plan) int { return len(p.Reported(p.Queues[0].Load)) - 1 }

// hasClasses reports whether the only queue of p has traffic, and treats its cells in different ways.
func hasClasses(p *plan.Plan) bool {
	q := &p.Queues[0]
	return floats.Sum(q.Load) > 0 && (carried(p) > 1 || pooled(q) != nil || q.Admitter != nil || q.Scheduler != nil)
}
