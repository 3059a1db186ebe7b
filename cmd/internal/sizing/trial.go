package sizing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate"
)

// Trial is the answer at one value of the key.
type Trial struct {
	Value float64
	Unit  units.Unit
	// Result holds one row for each target, with its verdict, unless the value was refused.
	Result sim.Result
	// Refusal says why the value gives no model, such as an unstable one. It misses every target.
	Refusal   error
	simulated bool
}

// String returns the value with its unit.
func (t *Trial) String() string { return units.Quantity{Value: t.Value, Unit: t.Unit}.Format(10) }

// verdict returns that on target i.
func (t *Trial) verdict(i int) string {
	if t.Refusal != nil {
		return Misses
	}
	return t.Result.Rows[i].Verdict
}

// failing returns those of some targets that the trial does not surely meet.
func (t *Trial) failing(targets []int) []int {
	return slices.DeleteFunc(slices.Clone(targets), func(i int) bool { return t.verdict(i) == Meets })
}

// meets reports whether the value gives a model that surely meets some targets, or none.
func (t *Trial) meets(targets []int) bool { return t.Refusal == nil && len(t.failing(targets)) == 0 }

// misses reports whether the value surely misses one of some targets.
func (t *Trial) misses(targets []int) bool {
	return slices.ContainsFunc(targets, func(i int) bool { return t.verdict(i) == Misses })
}

const (
	// looks is the allowance for judging several values, each several times as its run grows.
	looks = 10
	// rareBelow is the limit under which a probability is left to rare-event simulation.
	rareBelow = 1e-5
)

var rareMetrics = []string{plan.Loss, plan.ByteLoss, plan.Tail, plan.Full, plan.DelayTail}

// model returns the model at a value, with the measures that the targets need.
func (s *search) model(value float64) (sim.Model, error) {
	scenario, err := s.Scenario.With(s.Key + "=" + strconv.FormatFloat(value, 'f', -1, 64) + " " + string(s.unit))
	if err != nil {
		return sim.Model{}, err
	}
	model := scenario.Points[0].Model
	for i := range s.Targets {
		s.Targets[i].ask(&model.Measure)
	}
	return model, model.Check()
}

// try answers a value: exactly if solvers give every target's row, and otherwise by simulation.
func (s *search) try(ctx context.Context, value float64) error {
	t := &Trial{Value: value, Unit: s.unit}
	model, err := s.model(value)
	t.Refusal = err
	if err == nil {
		if err := s.answer(ctx, model, t); err != nil {
			return err
		}
	}
	s.tried = append(s.tried, t)
	slices.SortFunc(s.tried, func(a, b *Trial) int { return cmp.Compare(a.Value, b.Value) })
	if s.Largest {
		slices.Reverse(s.tried)
	}
	if s.Watch != nil {
		s.Watch(t)
	}
	return nil
}

func (s *search) answer(ctx context.Context, model sim.Model, t *Trial) error {
	names := make([]string, len(s.Targets))
	for i := range names {
		names[i] = s.Targets[i].row.Name()
	}
	solved, err := validate.Solve(ctx, model, validate.Options{Need: names})
	if err != nil && !errors.Is(err, validate.ErrNoSolver) {
		return err
	}
	t.Result.Rows = make([]sim.Row, len(names))
	var open []int
	for i, name := range names {
		if at := slices.IndexFunc(solved.Rows, func(r sim.Row) bool { return isCertain(&r) && r.Name() == name }); at >= 0 {
			t.Result.Rows[i] = solved.Rows[at]
			t.Result.Rows[i].Verdict = s.Targets[i].judge(&solved.Rows[at])
		} else {
			open = append(open, i)
		}
	}
	if len(open) == 0 {
		return nil
	}
	if err := s.simulate(ctx, &model, open, t); err != nil {
		return err
	}
	// A plain run may be left in doubt by a state that it sees too seldom.
	doubted := slices.ContainsFunc(
		t.Result.Rows, func(r sim.Row) bool { return r.Verdict == Unresolved && r.Flag == "unreliable" },
	)
	if doubted && !model.Run.Rare && len(model.Measure.Times) == 0 {
		model.Run.Rare = true
		return s.simulate(ctx, &model, open, t)
	}
	return nil
}

// isCertain reports whether a solver's row is exact, or bounds a value too small for a number.
func isCertain(r *sim.Row) bool { return r.Kind == sim.Exact || r.Kind == sim.Bound }

// simulate runs until each open target is decided, or its row is as precise as the scenario asks.
func (s *search) simulate(ctx context.Context, model *sim.Model, open []int, t *Trial) error {
	run, recorded := &model.Run, isRecorded(model)
	s.confidence = cmp.Or(s.Scenario.Points[0].Model.Run.Confidence, 0.95)
	if !s.Minimize {
		run.Confidence = min(1-(1-s.confidence)/float64(looks*len(s.Targets)), 1-1e-9)
	}
	if !recorded && !s.Minimize {
		run.Length, run.Replications = 0, 0
		run.Rare = run.Rare || len(model.Measure.Times) == 0 && slices.ContainsFunc(open, func(i int) bool {
			return s.Targets[i].limit < rareBelow &&
				slices.Contains(rareMetrics, s.Targets[i].row.Metric)
		})
	}
	result, err := sim.Simulate(ctx, *model, sim.Options{Workers: s.Workers, Settled: func(row sim.Row) bool {
		return !slices.ContainsFunc(open, func(i int) bool { return s.Targets[i].waitsFor(&row) })
	}})
	if err != nil {
		return err
	}
	t.simulated, t.Result.Notes = !recorded, result.Notes
	if recorded {
		t.Result.Notes = []string{"these values are those of the trace itself; other traffic like it may need more"}
	}
	for _, i := range open {
		target := &s.Targets[i]
		at := slices.IndexFunc(result.Rows, func(r sim.Row) bool { return r.Name() == target.row.Name() })
		if at < 0 {
			return target.fault(
				fmt.Sprintf(
					"is not among the results at %s = %s; burstq run shows the rows that there are", s.Key,
					s.show(t.Value),
				),
			)
		}
		row := result.Rows[at]
		if recorded {
			row = ofTheTrace(row)
		}
		row.Verdict = target.judge(&row)
		if row.Flag != "" {
			t.Result.Warnings = result.Warnings // otherwise they are about rows that nobody asked for
		}
		t.Result.Rows[i] = row
	}
	t.dropNotesOnOthers(result.Rows)
	return nil
}

// dropNotesOnOthers leaves out the notes that name only rows that are no targets.
func (t *Trial) dropNotesOnOthers(all []sim.Row) {
	if slices.ContainsFunc(t.Result.Rows, func(r sim.Row) bool { return r.Kind == sim.Bound }) {
		return // its note may list it only as "and 3 more"
	}
	t.Result.Notes = slices.DeleteFunc(t.Result.Notes, func(note string) bool {
		named := func(r sim.Row) bool { return r.Place != "" && strings.Contains(note, r.Name()) }
		return slices.ContainsFunc(all, named) && !slices.ContainsFunc(t.Result.Rows, named)
	})
}

// ofTheTrace returns a replay's row as a statement about that trace alone, which has no sampling error.
func ofTheTrace(row sim.Row) sim.Row {
	if row.Kind == sim.Bound {
		row.Value = 0
	}
	row.Kind = sim.Estimate
	row.Low = &row.Value
	row.High = &row.Value
	row.StdError = 0
	row.Flag = ""
	return row
}

// waitsFor reports whether a target needs a row to be more precise.
func (t *Target) waitsFor(row *sim.Row) bool {
	return row.Name() == t.row.Name() && (t.flag == "--minimize" || t.judge(row) == Unresolved)
}

func isRecorded(m *sim.Model) bool {
	return len(m.Measure.Times) == 0 && slices.ContainsFunc(m.Sources, func(s sources.Source) bool {
		replay, ok := s.Process.(sources.Replay)
		if !ok {
			return false
		}
		_, duration, _ := replay.Extent() // the model has been checked
		return !math.IsInf(duration, 1)
	})
}
