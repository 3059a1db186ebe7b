package engine

import "context"

// Target is a small long-run loss or tail at a queue.
type Target struct {
	Queue  int
	Class  int     // or plan.All
	Metric string  // plan.Loss, plan.ByteLoss, plan.Tail, plan.Full or plan.DelayTail
	X      float64 // the level of a tail
	// Of, if set, is the place of a source or path. The target is then the part of its loss that occurs at the queue.
	// If it is the place of the queue's pool, the target is that of the pool.
	Of string
}

// Estimator estimates one target by rare-event simulation.
type Estimator interface {
	// Method names the method in result rows.
	Method() string
	// Scale returns a rough value of the target. Samples are in this unit, so that their powers do not underflow.
	Scale() float64
	// Sample returns sample i, which depends only on the seed, the target and i.
	// Samples are independent and identically distributed, each costs from one to
	// some tens of milliseconds, and the target is Scale × E[num] / E[den].
	// It is called concurrently, and returns ctx's error soon after ctx ends.
	Sample(ctx context.Context, i int) (num, den float64, err error)
	// Warnings returns what the estimator's own diagnostics hold against it.
	Warnings() []string
}
