// Package decompose solves a feed-forward network of slotted queues one queue at a
// time, in the order of flow (Fonseca, section 4.4). Each queue is fed the join of
// its sources and of processes that stand for the outputs of the queues before it.
//
// Two kinds of thing pass from queue to queue. Processes tell when cells come. Flows
// tell whose they are and how many, so cells are conserved however rough a process is.
package decompose

import (
	"context"
	"fmt"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/traffic"
	"github.com/burstq/burstq/validate/internal/wording"
)

// Model is the way in which the output of a queue is passed on.
type Model int

// The models of an output.
const (
	MMBP       Model = iota // Fonseca's two-state match; all cells of a class then fare alike
	BusyPeriod              // fitted busy periods; each source fares in its own way
	Exact                   // the exact output, which makes a tandem of two queues one joint chain
)

// Treatment says how a queue tells its classes apart.
type Treatment struct {
	Thresholds bool // their limits change how many cells are admitted
	PushesOut  bool // cells may be pushed out after they have waited
	Priority   bool // they change the order of service
}

func (t Treatment) alike() bool { return t == Treatment{} }

// Options holds the model, and what is left to the solvers of a single queue.
type Options struct {
	Model   Model
	Treat   func(*plan.Queue) Treatment
	ByClass ClassSolver
}

// Measure is one result.
type Measure struct {
	Place  string
	Class  int // or plan.All
	Metric string
	X      []float64 // empty, or the metric's argument
	Value  float64
	Exact  bool
	// Bound marks an exact probability that is known only to lie below Value.
	Bound bool
}

// Result is the answer for a network.
type Result struct {
	Measures        []Measure
	Notes, Warnings []string
}

// Job is the work on one network, sized but not begun.
type Job struct {
	cost.Estimate

	plan    *plan.Plan
	options Options
	layouts []layout // by queue
}

// link is what one queue sends to another.
type link struct {
	process *traffic.Process
	flows   []flow
}

// walk is one run of a Job.
type walk struct {
	*Job
	Result
	links       [][]link     // waiting, by the queue that they feed
	dispersions []dispersion // by source
	sources     []ledger
	paths       []ledger
	floor       float64 // the least probability that exact results so far can tell from 0
	// The queues whose MMBP could not be matched, whose rule of push-out gave way to
	// LIFD, whose input was sorted by priority on the way, and whose links depend on each other.
	infeasible, replaced, resorted, rejoined []string
	// merged lists the queues that can lose cells and are approximated, behind a queue of a rate above 1.
	merged []string
}

// Run solves the network.
func (j *Job) Run(ctx context.Context) (*Result, error) {
	p := j.plan
	w := &walk{
		Job: j, links: make([][]link, len(p.Queues)), dispersions: make([]dispersion, len(p.Sources)),
		sources: newLedgers(len(p.Sources), p.Classes()), paths: newLedgers(len(p.Paths), p.Classes()),
	}
	for q := range p.Queues {
		if err := w.visit(ctx, q); ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			return nil, fmt.Errorf("at %s, %w", p.Queues[q].Place(), err)
		}
	}
	w.reportEndToEnd()
	w.warn(
		w.infeasible,
		"no two-state MMBP matches the output of %s, so the nearest feasible one stands in; it keeps the load, and the index of dispersion if it can",
	)
	w.warn(
		w.replaced,
		"the classes at %s are solved under LIFD, because no solver reaches their own rule of push-out at that size; "+
			"the total loss and content hold, but in overload the higher classes may lose far less than shown",
	)
	w.warn(
		w.resorted,
		"the classes reach %s in runs, after priority service, but are taken to be mixed at random; simulate to check their delays",
	)
	w.warn(
		w.rejoined,
		"cells that had parted meet again at %s, so its inputs are far from independent; simulate to check the results from there on",
	)
	w.warn(
		w.merged,
		"the loss at %s is only a rough guide, because an output at a rate above 1 is approximated without its far tail; "+
			"errors of over 80%% occur, so simulate to check the losses from there on",
	)
	return &w.Result, nil
}

// warn adds a warning about some places, if there are any, and names the first few.
func (w *walk) warn(places []string, format string) {
	if len(places) > 0 {
		w.Warnings = append(w.Warnings, fmt.Sprintf(format, wording.FirstFew(places)))
	}
}

func (w *walk) note(text string) {
	if !slices.Contains(w.Notes, text) {
		w.Notes = append(w.Notes, text)
	}
}

// station is a queue while it is being solved.
type station struct {
	*plan.Queue
	layout
	index   int
	input   traffic.Queue
	flows   []flow
	streams [][]flow // parts of flows: each kind of source, and then each link
	entries int      // the streams that are sources
	solved  *traffic.Solution
	total   traffic.Fate
	classes []ClassFate // nil if no class solver was needed
}

// visit solves one queue, reports it, and passes its cells on.
func (w *walk) visit(ctx context.Context, q int) error {
	s := &station{Queue: &w.plan.Queues[q], layout: w.layouts[q], index: q}
	if err := w.gather(ctx, s); err != nil {
		return err
	}
	if len(s.flows) > 0 {
		if err := w.solve(ctx, s); err != nil {
			return err
		}
		fast := func(q int) bool { return w.plan.Queues[q].Rate > 1 }
		if !s.exact && !s.Lossless && slices.ContainsFunc(s.Feeders, fast) {
			w.merged = append(w.merged, s.Place())
		}
	}
	w.reportQueue(s)
	return w.send(ctx, s)
}
