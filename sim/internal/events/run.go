// Package events holds what the fluid and the continuous engine have in common:
// the calendar, the sampling of Markov sources, and the course of a job.
package events

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

// Replication is the state of one replication at a time. Its times count from
// the start of the replication, in the plan's unit.
type Replication interface {
	// Start begins replication r at time 0.
	Start(r int) error
	// Advance simulates up to a time, or until it has used up the budget, from
	// which it takes 1 for each event. It returns the time reached, which is until
	// itself if any budget is left. A transient includes the events at until; a
	// long run may leave them to the next call.
	Advance(until float64, budget *int) (float64, error)
	// Begin clears t and starts to measure into it.
	Begin(t *engine.Tally)
	// Finish completes the tally given to Begin.
	Finish(length float64)
	// Snapshot fills t with the present state.
	Snapshot(t *engine.Tally)
	// Stop releases what Start opened, even if Start failed.
	Stop() error
}

// Drainer is a Replication that can end a stretch with empty queues.
type Drainer interface {
	// StopSources ends the arrivals and the measured time, which has reached end.
	StopSources(end float64)
	// Drain simulates until nothing is left, or until it has used up the budget.
	Drain(budget *int) error
}

// slice is the number of events between two looks at the context: a few milliseconds.
const slice = 1 << 15

// Engine runs the replications of a job one after another.
type Engine struct {
	plan    *plan.Plan
	setUp   int       // cost of starting a replication or closing a tally, in events
	workers sync.Pool // of *worker, so that a short job does not pay for building a network
}

// NewEngine returns the engine that simulates p with the states that create makes.
func NewEngine(p *plan.Plan, create func() Replication) *Engine {
	e := &Engine{plan: p, setUp: len(p.Queues)}
	for i := range p.Sources {
		s := &p.Sources[i]
		e.setUp += s.Count + max(s.StartOn, 0)
		if s.Flow != nil && s.Flow.BurstRate > 0 {
			e.setUp += int(s.Stationary[1] * float64(s.Count))
		}
	}
	for i := range p.Queues {
		if p.Time != plan.Fluid {
			e.setUp += int(p.Queues[i].StartContent)
		}
	}
	e.workers.New = func() any { return &worker{Engine: e, state: create()} }
	return e
}

// Lanes implements [engine.Engine].
func (*Engine) Lanes() int { return 1 }

// Run implements [engine.Engine].
func (e *Engine) Run(ctx context.Context, job engine.Job, emit func([]engine.Tally)) error {
	w := e.workers.Get().(*worker)
	defer e.workers.Put(w)
	parts := job.Parts
	if e.plan.Transient() {
		parts = len(e.plan.Measure.Times)
	}
	for len(w.tallies) < parts {
		w.tallies = append(w.tallies, engine.NewTally(e.plan))
	}
	w.job, w.budget, w.untold = job, slice, 0
	err := ctx.Err()
	for r := job.First; r < job.First+job.Count && err == nil; r++ {
		var measured int
		if measured, err = w.replicate(ctx, r); measured > 0 {
			emit(w.tallies[:measured])
		}
	}
	job.Progress(w.untold)
	return err
}

// worker is what one call of Run works with.
type worker struct {
	*Engine
	state   Replication
	tallies []engine.Tally
	job     engine.Job
	now     float64
	budget  int     // events left before the next look at the context
	untold  float64 // time simulated since Progress was last called
}

// replicate simulates replication r and returns the number of tallies to emit.
func (w *worker) replicate(ctx context.Context, r int) (measured int, err error) {
	w.now = 0
	w.budget -= w.setUp
	switch err = w.state.Start(r); {
	case err != nil:
	case w.plan.Transient():
		measured, err = w.transient(ctx)
	default:
		measured, err = w.longRun(ctx)
	}
	if failed := w.state.Stop(); failed != nil && err == nil {
		return 0, failed
	}
	return measured, err
}

func (w *worker) transient(ctx context.Context) (int, error) {
	for i, t := range w.plan.Measure.Times {
		if err := w.advance(ctx, t); err != nil {
			return 0, err
		}
		w.state.Snapshot(&w.tallies[i])
		w.budget -= len(w.plan.Queues)
	}
	return len(w.plan.Measure.Times), nil
}

func (w *worker) longRun(ctx context.Context) (int, error) {
	if err := w.advance(ctx, w.job.Warmup); err != nil {
		return 0, err
	}
	for part := range w.job.Parts {
		began := w.now
		w.state.Begin(&w.tallies[part])
		err := w.advance(ctx, w.job.End(part))
		length := w.job.Length
		if err == nil && part == w.job.Parts-1 && w.job.Until > 0 {
			length, err = w.now-began, w.drain(ctx)
		}
		switch {
		case err == nil:
			w.state.Finish(length)
			w.budget -= len(w.plan.Queues)
		case !errors.Is(err, ctx.Err()):
			return 0, err
		case w.now > began:
			w.state.Finish(w.now - began)
			return part + 1, err
		default:
			return part, err
		}
	}
	return w.job.Parts, nil
}

// advance simulates up to a time, and stops between slices to report progress and to heed ctx.
func (w *worker) advance(ctx context.Context, until float64) error {
	for {
		if w.budget <= 0 {
			w.job.Progress(w.untold)
			w.budget, w.untold = slice, 0
			if err := ctx.Err(); err != nil {
				return err
			}
		}
		reached, err := w.state.Advance(until, &w.budget)
		w.untold += reached - w.now
		w.now = reached
		if err != nil || w.budget > 0 {
			return err
		}
	}
}

// drain empties the queues, if the replication can.
func (w *worker) drain(ctx context.Context) (err error) {
	state, can := w.state.(Drainer)
	if !can {
		return nil
	}
	state.StopSources(w.now)
	for w.budget = 0; w.budget <= 0 && err == nil; {
		w.budget = slice
		err = cmp.Or(state.Drain(&w.budget), ctx.Err())
	}
	return err
}
