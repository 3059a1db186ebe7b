package validate

import (
	"errors"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
)

// totalMethods lists the solvers of one queue of cells, all classes together.
func totalMethods() []method {
	return []method{
		{name: "matrix-analytic", about: "one queue of cells with any Markov sources, all classes together", single: true, fit: fitMatrixAnalytic},
		{name: "closed-form", about: "textbook formulas for independent arrivals", single: true, fit: fitClosedForm},
		{name: "stavrakakis", about: "mean delay of an unlimited slotted multiplexer, by Stavrakakis's equations", single: true, fit: fitStavrakakis},
		{name: "work-conservation", about: "each class of an unlimited buffer under priority service", single: true, fit: fitWorkConservation},
		{name: "transient", about: "the content of one slotted queue at given times", single: true, fit: fitSlottedTransient},
	}
}

// pooledLongRun says why p is not the long run of cells that are admitted regardless of class.
func pooledLongRun(p *plan.Plan) error {
	if p.Time == plan.Fluid || p.Transient() {
		return errElsewhere
	}
	return pooled(&p.Queues[0])
}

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
