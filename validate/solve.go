// Package validate answers a model by analysis, with every solver that applies to it,
// and compares the answers with simulation. The mathematics is in its subpackages.
package validate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/methods"
)

// Options adjusts Solve and Compare. The zero value gives the defaults.
type Options struct {
	// Method picks one solver by name, and lets it take up to an hour. By default
	// every solver runs that fits and is estimated to take under 30 s.
	Method string
	// Approximations runs the classical approximations too, which otherwise run only by name.
	Approximations bool
	// Fallback runs the quick ones among them for each queue that no other solver answers.
	Fallback bool
	// Need, if set, names rows as sim.Row.Name does. Solve then tries the solvers
	// from the quickest on, and stops once it has an exact value for each name.
	// It overrides Approximations and Fallback.
	Need []string
	// Brief leaves out a solver of over a second whose rows the quicker ones have all given exactly.
	Brief bool
	// Terse says why solvers were skipped only if a row has no exact value.
	Terse bool
	// Tolerance, if above 0, is the relative error beyond which Compare fails an approximation.
	Tolerance float64
}

// ErrNoSolver is wrapped by the error of Solve when no solver answers the model.
var ErrNoSolver = errors.New("no solver answers this model")

// Methods yields the name of each solver, with a line on what it covers.
func Methods() iter.Seq2[string, string] {
	return func(yield func(name, about string) bool) {
		for _, m := range methods.All() {
			if !yield(m.Name, m.About) {
				return
			}
		}
	}
}

func checkMethod(chosen string) error {
	var names []string
	for name := range Methods() {
		names = append(names, name)
	}
	if chosen == "" || slices.Contains(names, chosen) {
		return nil
	}
	return bad.Key("--method", fmt.Sprintf("%q is not a solver; %s", chosen, bad.Suggest(chosen, names)))
}

// Solve answers a model by analysis. The notes of the result say which solvers
// were skipped, and why. If ctx ends first, it returns what it has with ctx's error.
func Solve(ctx context.Context, model sim.Model, options Options) (sim.Result, error) {
	p, err := planOf(&model)
	if err != nil {
		return sim.Result{}, err
	}
	if err := checkMethod(options.Method); err != nil {
		return sim.Result{}, err
	}
	s := solving{model: &model, chosen: options.Method}
	s.plan, s.levels = p.InPackets()
	s.result = sim.Result{Notes: p.Notes, Warnings: p.Warnings}
	approximate := options.Approximations && len(options.Need) == 0
	tasks := s.tasks(approximate)
	if options.Brief { // the long ones last, and otherwise in the usual order
		slices.SortStableFunc(
			tasks,
			func(a, b task) int { return cmp.Compare(max(a.Seconds, briefSeconds), max(b.Seconds, briefSeconds)) },
		)
	}
	if len(options.Need) > 0 {
		slices.SortStableFunc(tasks, func(a, b task) int { return cmp.Compare(a.Seconds, b.Seconds) })
	}
	for _, t := range tasks {
		if options.Brief && s.chosen == "" && t.Seconds > briefSeconds && s.hasExact(s.possibleRows(&t)) {
			s.skip(
				t.name,
				fmt.Errorf("it would add no row, and take about %.0f s; ask for it with --method %s", t.Seconds, t.method),
			)
			continue
		}
		if err := s.do(ctx, t); err != nil {
			return s.result, err
		}
		if len(options.Need) > 0 && s.hasExact(options.Need) {
			break
		}
	}
	if options.Fallback && !approximate && s.chosen == "" && len(options.Need) == 0 {
		if err := s.fallBack(ctx); err != nil {
			return s.result, err
		}
	}
	if len(s.result.Rows) > 0 {
		if !options.Terse || s.lacksRows() {
			s.result.Notes = append(s.result.Notes, s.skipped...)
		}
		s.result.Warnings = append(s.result.Warnings, s.failed...)
		return s.result, nil
	}
	reasons := slices.Concat(s.failed, s.skipped)
	if len(reasons) == 0 {
		reasons = []string{"there is no solver for " + describe(p)}
		if s.chosen != "" {
			reasons[0] = s.chosen + " is not made for " + describe(p)
		}
	}
	s.result.Notes = append(s.result.Notes, reasons...)
	return s.result, fmt.Errorf("%w:\n  %s", ErrNoSolver, strings.Join(reasons, "\n  "))
}

// planOf checks a model and resolves it.
func planOf(m *sim.Model) (*plan.Plan, error) {
	if err := m.Check(); err != nil {
		return nil, err
	}
	return plan.Units(m.Units).Build(
		plan.Time(m.Time), m.Classes, m.Sources, m.Queues, plan.Measure(m.Measure), m.Pools...,
	)
}

func describe(p *plan.Plan) string {
	what := "one queue"
	if len(p.Queues) > 1 {
		what = fmt.Sprintf("a network of %d queues", len(p.Queues))
	}
	if p.Transient() {
		what = "the transient of " + what
	}
	if p.Classes() > 1 {
		what += fmt.Sprintf(" with %d classes", p.Classes())
	}
	return what + " in " + p.Time.String() + " time"
}

// solving is one call of Solve.
type solving struct {
	model           *sim.Model
	plan            *plan.Plan
	levels          map[float64]float64 // the bytes of each level that the plan counts in packets
	chosen          string
	result          sim.Result
	skipped, failed []string
}

// part is a plan that a method is asked about: the model's own, or that of one queue of a network.
type part struct {
	plan  *plan.Plan
	place string // of that queue
}

func (s *solving) parts(m methods.Method) []part {
	if !m.Single || len(s.plan.Queues) == 1 {
		return []part{{plan: s.plan}}
	}
	var parts []part
	for q := range s.plan.Queues {
		if queue := &s.plan.Queues[q]; len(queue.Feeders) == 0 && len(queue.Entering) > 0 {
			parts = append(parts, part{s.plan.Alone(q), queue.Place()})
		}
	}
	return parts
}

// task is the job of a method on a part.
type task struct {
	methods.Job
	part
	method, name string
}

const briefSeconds = 1

// possibleRows names all the rows that the task could give. Without a list from its
// method it names one that does not exist, so that the task counts as needed.
func (s *solving) possibleRows(t *task) []string {
	if t.Rows == nil {
		return []string{""}
	}
	var names []string
	for _, row := range s.asAsked(t.Rows()) {
		if t.place == "" || row.Place == t.place {
			names = append(names, row.Name())
		}
	}
	return names
}

func newTask(m methods.Method, part part) task {
	t := task{part: part, method: m.Name, name: m.Name}
	if part.place != "" {
		t.name += " at " + part.place
	}
	return t
}

// tasks returns what fits, and notes what does not. If approximate, the classical approximations count too.
func (s *solving) tasks(approximate bool) []task {
	var tasks []task
	for _, m := range methods.All() {
		wanted := m.Name == s.chosen || s.chosen == "" && !m.Classical || approximate && m.Classical
		if !wanted {
			continue
		}
		spent := 0.0
		for _, part := range s.parts(m) {
			t := newTask(m, part)
			var err error
			if t.Job, err = s.afford(m, part.plan, spent); err != nil {
				s.skip(t.name, err)
				continue
			}
			tasks = append(tasks, t)
			spent += t.Seconds
		}
	}
	return tasks
}

// do runs a task. Only the end of ctx is an error.
func (s *solving) do(ctx context.Context, t task) error {
	out := methods.NewSheet(t.plan, t.method)
	err := t.Run(ctx, out)
	if err == nil {
		out.AddServiceRows()
		err = finite(out.Rows)
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil:
		s.failed = append(s.failed, fmt.Sprintf("%s gave no answer: %v", t.name, err))
	case len(out.Rows)+len(out.Warnings) == 0 && len(out.Notes) > 0:
		s.skip(t.name, errors.New(strings.Join(out.Notes, "; ")))
	default:
		s.keep(out, t.method, t.place)
	}
	return nil
}

func (s *solving) hasExact(names []string) bool {
	return !slices.ContainsFunc(names, func(name string) bool {
		return !slices.ContainsFunc(
			s.result.Rows, func(r sim.Row) bool { return r.Kind != sim.Approximation && r.Name() == name },
		)
	})
}

// afford returns the job of a method if it suits the plan and the budget.
func (s *solving) afford(m methods.Method, p *plan.Plan, spent float64) (methods.Job, error) {
	j, err := m.Job(p)
	i := slices.IndexFunc(p.Sources, func(s plan.Source) bool { return s.Replay != nil })
	if i >= 0 && (errors.Is(err, errors.ErrUnsupported) || errors.Is(err, methods.ErrElsewhere)) {
		return methods.Job{}, replayError{p.Sources[i].Place(), p.Sources[i].Generator() != nil}
	}
	switch seconds := spent + j.Seconds; {
	case err != nil:
		return methods.Job{}, err
	case j.Redundant != "" && s.chosen == "":
		return methods.Job{}, errors.New(j.Redundant)
	case !(j.Bytes <= limits.SolverBytes):
		return methods.Job{}, fmt.Errorf(
			"%s would take about %.2g GB, and the limit is %.2g GB; use a smaller capacity or fewer sources, or simulate",
			j.Size, j.Bytes/1e9, limits.SolverBytes/1e9,
		)
	case !(seconds <= limits.ChosenSolverSeconds):
		return methods.Job{}, fmt.Errorf(
			"%s would take about %.2g hours; use a smaller capacity or fewer sources, or simulate", j.Size,
			seconds/3600,
		)
	case seconds > limits.SolverSeconds && s.chosen != m.Name:
		return methods.Job{}, fmt.Errorf(
			"%s would take about %.0f s; ask for it with --method %s", j.Size, seconds, m.Name,
		)
	}
	return j, nil
}

type replayError struct {
	place     string
	generated bool
}

func (e replayError) Error() string {
	if e.generated {
		return e.place + " sends cells that no matrices describe, and most solvers need those"
	}
	return e.place + " is replayed, and solvers need a Markov model of it; burstq fit makes one from a trace"
}

func (s *solving) skip(name string, why error) {
	const listed = 30
	note := fmt.Sprintf("skipped %s: %v", name, why)
	if errors.As(why, new(replayError)) {
		note = why.Error()
	}
	if !errors.Is(why, methods.ErrElsewhere) && len(s.skipped) < listed && !slices.Contains(s.skipped, note) {
		s.skipped = append(s.skipped, note)
	}
}

// keep takes over the answer of a method: all of it, or only the rows of one place.
func (s *solving) keep(out *methods.Sheet, method, place string) {
	for _, row := range s.asAsked(out.Rows) {
		if place == "" || row.Place == place {
			s.result.Rows = append(s.result.Rows, row)
		}
	}
	add := func(to *[]string, texts []string) {
		for _, text := range texts {
			if !strings.HasPrefix(text, method) {
				text = method + ": " + text
			}
			if !slices.Contains(*to, text) {
				*to = append(*to, text)
			}
		}
	}
	add(&s.result.Notes, out.Notes)
	add(&s.result.Warnings, out.Warnings)
}

// asAsked returns a method's rows with the model's own levels and units.
func (s *solving) asAsked(rows []sim.Row) []sim.Row {
	for i := range rows {
		if row := &rows[i]; len(s.levels) > 0 && (row.Metric == plan.Tail || row.Metric == plan.Pmf) {
			row.X = new(s.levels[*row.X])
		}
	}
	return s.model.InUnits(rows)
}

func finite(rows []sim.Row) error {
	for i := range rows {
		if v := rows[i].Value; math.IsNaN(v) || math.IsInf(v, 0) {
			return fmt.Errorf("%s is not a finite number", rows[i].Name())
		}
	}
	return nil
}
