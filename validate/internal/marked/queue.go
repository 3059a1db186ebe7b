package marked

import (
	"math"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
)

// Queue is a buffer and its server, as the per-class solvers see them.
//
// A cut-through queue is solved as a gated one with Rule.Room places whose
// content is measured after the service instead of before it.
type Queue struct {
	Rule    policies.Admission
	Service policies.Service
	// Scheduler and Admitter are rules of the user's own, or nil.
	Scheduler  policies.Scheduler
	Admitter   policies.Admitter
	Rate       float64 // whole cells a slot, or 1 / the service time
	CutThrough bool
	Start      int // content at time 0, of the lowest class
}

// QueueOf returns q, whose rate has been filled in, under the given rule.
func QueueOf(q *queues.Queue, rule policies.Admission) Queue {
	return Queue{
		Rule: rule, Service: q.Service, Scheduler: q.Scheduler, Admitter: q.Admitter,
		Rate: q.Rate, CutThrough: q.Timing == queues.CutThrough, Start: int(q.StartContent),
	}
}

// Unlimited reports whether the buffer has no capacity limit.
func (q *Queue) Unlimited() bool { return q.Rule.Room == math.MaxInt }

// Rules returns the rules of the station of q.
func (q *Queue) Rules() queues.Rules {
	rules := queues.Rules{Admission: q.Rule, Admitter: q.Admitter, Scheduler: q.Scheduler}
	if q.Scheduler == nil {
		rules.Scheduler = q.Service
	}
	return rules
}

// ServesBy reports whether q is served in one of the built-in orders, with no rule of the user's own.
func (q *Queue) ServesBy(service policies.Service) bool {
	return q.Scheduler == nil && q.Admitter == nil && q.Service == service
}
