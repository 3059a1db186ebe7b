package scenarios

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/rowname"
	"github.com/burstq/burstq/scenarios/internal/formula"
	"github.com/burstq/burstq/scenarios/internal/tree"
	"github.com/burstq/burstq/sim"
)

// Approximation is a table [approximation.NAME] at one point of a scenario.
type Approximation struct {
	Name string
	File string // with Line, where the table stands
	Line int

	table *approximation
	point *pointView
}

// pointView is what the approximations of a point can see.
type pointView struct {
	root      *tree.Node
	settings  []setting
	model     *sim.Model
	numbers   map[string]float64
	files     *traceFiles
	described *descriptions
	swept     map[string]bool // as in the Scenario
}

// Approximations returns the user's own approximations at point i, in the file's order.
func (s *Scenario) Approximations(i int) ([]Approximation, error) {
	if err := s.checkPoint(i); err != nil {
		return nil, err
	}
	var found report
	root, settings := s.document.at(i, &found)
	if root.Get("approximation") == nil {
		return nil, nil
	}
	d := decoder{report: &found, traces: s.document.traces.fresh()}
	model := d.model(root)
	d.askFor(&model)
	if err := found.err(); err != nil {
		return nil, err
	}
	view := &pointView{
		root: root, settings: settings, model: &model, numbers: numbersOf(root, &model),
		files: s.document.traces, described: newDescriptions(), swept: s.swept,
	}
	list := make([]Approximation, len(d.own))
	for k := range d.own {
		a := &d.own[k]
		list[k] = Approximation{Name: a.name, File: a.node.At.File, Line: a.node.At.Line, table: a, point: view}
	}
	return list, nil
}

// checkFormulas finds the faults of a point's formulas, without working any out.
func (d *decoder) checkFormulas(model *sim.Model, root *tree.Node) {
	if d.own == nil || len(d.faults) > 0 {
		return
	}
	view := &pointView{root: root, model: model, numbers: numbersOf(root, model)}
	for i := range d.own {
		if a := &d.own[i]; a.File == "" {
			_, _, err := a.compile(view)
			d.addAll(err)
		}
	}
}

// Answer returns the rows of the approximation. Where it has no value there is a note in place of the row.
// describe is called only if a formula uses a descriptor of the traffic.
func (a *Approximation) Answer(ctx context.Context, describe Describer) (sim.Result, error) {
	result, err := a.values(ctx, describe)
	for i, row := range result.Rows {
		result.Rows[i] = a.point.model.WithUnitNames(row)
	}
	return result, err
}

func (a *Approximation) values(ctx context.Context, describe Describer) (sim.Result, error) {
	if a.table.File != "" {
		return a.table.fromFile(a.point)
	}
	limited, cancel := context.WithTimeout(ctx, limits.FormulaSeconds*time.Second)
	defer cancel()
	result, err := a.table.fromFormula(limited, a.point, describe)
	if ctx.Err() == nil && errors.Is(err, context.DeadlineExceeded) {
		err = a.table.node.Get("formula").At.Fault(a.table.key("formula"), fmt.Sprintf(
			"takes more than %d s at one point; use fewer descriptors, or give its values in a file",
			limits.FormulaSeconds,
		))
	}
	return result, err
}

// fromFormula works out the rows, and does so again for as long as they ask for new descriptors.
func (a *approximation) fromFormula(ctx context.Context, view *pointView, describe Describer) (sim.Result, error) {
	f, rows, err := a.compile(view)
	if err != nil {
		return sim.Result{}, err
	}
	for {
		out := answer{method: a.name}
		for i := range rows {
			if err := ctx.Err(); err != nil {
				return sim.Result{}, err
			}
			switch v, why := f.At(valueOr0(rows[i].X), valueOr0(rows[i].T)); {
			case why != nil:
				out.leaveOut(&rows[i], fmt.Sprintf("%s (%s, %s)", why.Text, formulaKey(why), why.Place()))
			case math.IsInf(v, 0):
				out.leaveOut(&rows[i], "the formula is infinite")
			default:
				out.add(&rows[i], v)
			}
		}
		if len(view.described.lacking) == 0 {
			return out.result(), nil
		}
		if err := view.described.fetchLacking(ctx, view.model, describe); err != nil {
			return sim.Result{}, err
		}
	}
}

func valueOr0(v *float64) float64 {
	if v == nil {
		return 0
	}
	return *v
}

// formulaKey returns the key, within the approximation's table, that an error lies in.
func formulaKey(e *formula.Error) string {
	if e.Let != "" {
		return "let." + e.Let
	}
	return "formula"
}

// compile returns the formula at a point, and the rows that it is for.
func (a *approximation) compile(view *pointView) (*formula.Formula, []rowname.Name, error) {
	scope := formula.Scope{
		Let:    map[string]string{},
		HasX:   a.row.TakesX(),
		HasT:   len(view.model.Measure.Times) > 0,
		Lookup: view.lookup,
	}
	for name, text := range a.Let {
		scope.Let[name] = string(text)
	}
	var found report
	f, err := formula.Compile(string(a.Formula), scope)
	if fault, ok := errors.AsType[*formula.Error](err); ok {
		found.addFor(a, formulaKey(fault), fault.Error())
		return nil, nil, found.err()
	}
	rows := a.row.Among((*plan.Measure)(&view.model.Measure))
	if work := float64(len(rows)) * float64(f.Steps); work > limits.FormulaWork {
		found.addFor(a, "formula", fmt.Sprintf(
			"takes %d steps for each of %d rows, and the limit is %d in all; shorten it, or the lists of [measure]",
			f.Steps, len(rows), limits.FormulaWork,
		))
	}
	return f, rows, found.err()
}

// lookup finds what a dotted name in a formula stands for: a key, or else a descriptor.
func (view *pointView) lookup(name string, arguments int) (formula.Value, error) {
	v, isKey := view.numbers[name]
	if isKey && arguments > 0 {
		return nil, fmt.Errorf("%s is a number, not a function; write a product as %[1]s * (...)", name)
	}
	if isKey {
		return func([]float64) (float64, error) { return v, nil }, nil
	}
	if value, err := view.descriptor(name, arguments); value != nil || err != nil {
		return value, err
	}
	return nil, errors.New(tree.Brief(name) + " " + view.whyNoNumber(strings.TrimPrefix(name, descriptorPrefix)))
}

// whyNoNumber says what is wrong with a name that stands for no number, and the cure.
func (view *pointView) whyNoNumber(name string) string {
	if n, exact := locate(view.root, name); exact {
		switch n.Kind {
		case tree.List:
			return "is a list; pick an entry, counted from 0, as in " + name + "[0]"
		case tree.Table:
			return "is a table; add the key that you want of it"
		}
		return fmt.Sprintf("is %v; a formula can use only numbers", n)
	}
	parts := strings.Split(name, ".")
	group := view.root.Get(parts[0])
	if !slices.Contains(groups, parts[0]) || group == nil || len(parts) < 2 {
		return "is not a number of the scenario; write a whole key, such as source.NAME.load or queue.NAME.capacity"
	}
	if group.Get(parts[1]) == nil {
		for _, known := range group.Keys {
			if strings.HasPrefix(known, parts[1]+"-") {
				return fmt.Sprintf("ends at a hyphen, which subtracts; write %s[%q]", parts[0], known)
			}
		}
		return fmt.Sprintf("names no %s of the scenario; %s", parts[0], bad.Suggest(parts[1], group.Keys))
	}
	table := parts[0] + "." + parts[1] + "."
	return "is neither a number of the scenario nor a descriptor; " +
		bad.Suggest(strings.TrimPrefix(name, table), view.namesUnder(table))
}

// answer gathers the rows of one approximation, and those that it leaves out.
type answer struct {
	method  string
	rows    []sim.Row
	notes   []string
	omitted int
	first   string // the first row that was left out, with the reason
}

func rowOf(name *rowname.Name) sim.Row {
	return sim.Row{Place: name.Place, Class: name.Class, Metric: name.Metric, X: name.X, T: name.T}
}

func (a *answer) add(name *rowname.Name, value float64) {
	row := rowOf(name)
	row.Method = a.method
	row.Kind = sim.Approximation
	if value != 0 { // −0 would be printed with its sign
		row.Value = value
	}
	a.rows = append(a.rows, row)
}

func (a *answer) leaveOut(name *rowname.Name, why string) {
	if a.omitted == 0 {
		row := rowOf(name)
		a.first = row.Name() + " is left out, since " + why
	}
	a.omitted++
}

func (a *answer) result() sim.Result {
	switch {
	case a.omitted == 1:
		a.notes = append(a.notes, a.first)
	case a.omitted > 1:
		a.notes = append(a.notes, fmt.Sprintf("%s; in all, %d rows are left out", a.first, a.omitted))
	}
	for i := range a.notes {
		a.notes[i] = a.method + ": " + a.notes[i]
	}
	return sim.Result{Rows: a.rows, Notes: a.notes}
}
