package papers

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

// work is all that one command solves and simulates.
type work struct {
	options Options
	jobs    []*job
	byKey   map[string]*job

	mu          sync.Mutex
	cost, spent float64
}

// job is one model. Tables that share a model share its job.
type job struct {
	table   string // the first to ask for it
	model   sim.Model
	methods []string
	rare    []report.Measure // what to pursue, if the plain run leaves it loose
	// simulate is sim.Simulate or runsInTime.
	simulate    func(context.Context, sim.Model, sim.Options) (sim.Result, error)
	spent       float64 // of its cost
	pursuitCost float64 // what its rare-event simulation is expected to add

	pair   validate.Pair
	done   bool       // the simulation ran to its end
	result sim.Result // the pair, compared; it has no rows if the job was not reached
}

// add returns the job of a model, which some solvers are to answer too. inTime asks for runsInTime.
func (w *work) add(table string, model *sim.Model, methods []string, inTime bool) *job {
	key := fmt.Sprint(identity(model), inTime)
	j := w.byKey[key]
	if j == nil {
		j = &job{table: table, model: *model, simulate: sim.Simulate}
		if inTime {
			j.simulate = runsInTime
		}
		w.jobs, w.byKey[key], w.cost = append(w.jobs, j), j, w.cost+cost(model)
	}
	for _, method := range methods {
		if !slices.Contains(j.methods, method) {
			j.methods = append(j.methods, method)
		}
	}
	return j
}

// identity returns a text that only equal models share. Equal models that differ in a pointer merely run twice.
func identity(model *sim.Model) string {
	bare := *model
	bare.Run = sim.Run{}
	run, _ := json.Marshal(model.Run) // a checked Run holds only finite numbers; JSON looks behind its pointers
	return fmt.Sprintf("%#v %s", bare, run)
}

// cost is roughly the time of a model's simulation, in steps of a plain slotted queue.
func cost(model *sim.Model) float64 {
	const perEvent, perFollowedCell = 60, 40
	steps := float64(
		model.Run.Replications,
	) * max(
		model.Run.Length, float64(len(model.Measure.Times)),
	) * float64(
		len(model.Queues),
	)
	switch {
	case model.Time != sim.Slotted:
		return steps * perEvent
	case len(model.Classes) > 1 || !model.Measure.QueuesOnly:
		return steps * perFollowedCell
	}
	return steps
}

// run does the jobs side by side, in order, and stops at the first error.
func (w *work) run(outer context.Context) error {
	ctx, stop := context.WithCancelCause(outer)
	defer stop(nil)
	var taken atomic.Int64
	var workers sync.WaitGroup
	for range min(w.options.Workers, len(w.jobs)) {
		workers.Go(func() {
			for n := taken.Add(1); n <= int64(len(w.jobs)) && ctx.Err() == nil; n = taken.Add(1) {
				j := w.jobs[n-1]
				if err := w.do(ctx, j); err != nil {
					stop(fmt.Errorf("%s: %w", j.table, err))
				}
			}
		})
	}
	workers.Wait()
	return cmp.Or(outer.Err(), context.Cause(ctx))
}

// asSolved returns the model that a method is given. Fonseca's approximation knows nothing of the
// order in which the cells of a slot are offered (section 4.5), so ours is not told of it.
func asSolved(model sim.Model, method string) sim.Model {
	if method == paperMethod {
		model.Queues = slices.Clone(model.Queues)
		for i := range model.Queues {
			model.Queues[i].Offer = queues.Shuffled
		}
	}
	return model
}

func (w *work) do(ctx context.Context, j *job) (err error) {
	solved := &j.pair.Solved
	for _, method := range j.methods {
		result, err := w.options.Solve(ctx, asSolved(j.model, method), validate.Options{Method: method})
		if errors.Is(err, validate.ErrNoSolver) {
			continue // as tagged-cell is where the rule is not LIFD
		} else if err != nil {
			return err
		}
		solved.Rows = append(solved.Rows, result.Rows...)
		solved.Notes = append(solved.Notes, result.Notes...)
		solved.Warnings = append(solved.Warnings, result.Warnings...)
	}
	workers := max(w.options.Workers/len(w.jobs), 1)
	j.pair.Simulated, err = j.simulate(ctx, j.model, sim.Options{
		Workers: workers, Progress: func(done float64) { w.advance(j, done*cost(&j.model)) },
	})
	// A warning that lists rows names mostly those that no table shows, and the rows' flags say the same.
	simulated := &j.pair.Simulated
	simulated.Warnings = slices.DeleteFunc(simulated.Warnings, func(warning string) bool {
		return slices.ContainsFunc(simulated.Rows, func(r sim.Row) bool { return strings.Contains(warning, r.Name()) })
	})
	if err == nil {
		err = w.pursue(ctx, j, workers)
	}
	if err == nil {
		j.done = true
		w.advance(j, cost(&j.model)+j.pursuitCost)
	}
	return err
}

// advance records how much of its cost a job has spent.
func (w *work) advance(j *job, spent float64) {
	if w.options.Progress == nil {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.spent, j.spent = w.spent+spent-j.spent, spent
	// The first moments go to setting up, and a pace taken from them would be far too slow.
	const settled = 5e8
	if w.spent >= min(settled, w.cost/100) {
		w.options.Progress(min(w.spent/w.cost, 1))
	}
}

// compare holds all solvers to all simulations in one call, so that the probability of a false alarm is
// that of one command.
func (w *work) compare() {
	pairs := make([]validate.Pair, len(w.jobs))
	for i, j := range w.jobs {
		pairs[i] = j.pair
	}
	results, _ := validate.Compare(pairs, validate.Options{}) // the rows carry the verdicts
	for i, j := range w.jobs {
		if len(j.pair.Simulated.Rows) > 0 {
			j.result = results[i]
		}
	}
}
