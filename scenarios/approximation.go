package scenarios

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/rowname"
	"github.com/burstq/burstq/scenarios/internal/tree"
	"github.com/burstq/burstq/sim"
)

// approximation is a table [approximation.NAME].
type approximation struct {
	Of      title
	Let     map[string]formulaText
	Formula formulaText
	File    valuesPath

	name string
	node *tree.Node
	row  rowname.Name // Of, once it is resolved
}

type (
	formulaText string // in a file, a text or a number
	valuesPath  string // of a file of values
)

var approximationLayout = layoutOf[approximation]("[approximation.NAME]")

var approximationMeanings = map[string]string{
	"of":      `the row that the formula is for, such as "queue.port.delay"`,
	"let":     "names for parts of the formula, each a formula or a number",
	"formula": "arithmetic on the scenario's keys, the row's x and t, and what describe reports",
	"file":    "a CSV file of values computed elsewhere, in place of a formula",
}

func (a *approximation) key(name string) string { return "approximation." + a.name + "." + name }

func (d *decoder) approximations(at string, n *tree.Node) (list []approximation) {
	if len(n.Keys) > limits.Approximations {
		d.refuse(n, at, fmt.Sprintf("has %d entries; give at most %d", len(n.Keys), limits.Approximations))
		return nil
	}
	if slices.ContainsFunc([]string{"of", "formula", "file"}, func(key string) bool {
		return n.Get(key) != nil && n.Get(key).Kind == tree.Text
	}) {
		d.refuse(n, at, "has no name; give each approximation a table with its name, such as [approximation.mine]")
		return nil
	}
	d.named(at, n, "mine", func(at, name string, n *tree.Node) {
		a := approximation{name: name, node: n}
		d.table(at, n, nil, part{approximationLayout, reflect.ValueOf(&a).Elem()})
		list = append(list, a)
	})
	return list
}

func (d *decoder) formulaText(at string, n *tree.Node) formulaText {
	if n.Kind == tree.Number && !infinite(n) {
		return formulaText(fmt.Sprint(d.number(at, n)))
	}
	if n.Kind == tree.Number {
		return "inf"
	}
	return formulaText(tree.Name(d.text(at, n)))
}

// askFor checks the form of each approximation, and makes the model report the row that it is of.
func (d *decoder) askFor(model *sim.Model) {
	if d.own == nil || len(d.faults) > 0 { // names that could not be read would give false faults
		return
	}
	known := rowname.KnownOf(model.Classes, model.Sources, model.Queues, model.Pools)
	d.asked = map[string]string{}
	for i := range d.own {
		a := &d.own[i]
		if key, fault := a.checkForm(); fault != "" {
			d.addFor(a, key, fault)
			continue
		}
		if a.File != "" {
			continue
		}
		if err := a.resolve(known, model); err != nil {
			d.addFor(a, "of", err.Error())
			continue
		}
		paths := model.Measure.Paths
		a.row.Ask((*plan.Measure)(&model.Measure))
		if len(paths) == 0 { // which reports them all
			model.Measure.Paths = paths
		}
		d.asked["measure."+a.row.Key()] = a.key("of")
	}
}

// addFor records a fault of one key of an approximation, or of its whole table.
func (r *report) addFor(a *approximation, key, text string) {
	n, _ := locate(a.node, key)
	r.add(n.At, strings.TrimSuffix(a.key(key), "."), text)
}

// checkForm returns the key at fault and what is wrong with it, if the keys do not go together.
func (a *approximation) checkForm() (key, fault string) {
	has := func(key string) bool { return a.node.Get(key) != nil }
	switch {
	case a.name == "" || utf8.RuneCountInString(a.name) > limits.NameLength ||
		strings.ContainsFunc(a.name, func(r rune) bool { return r == '.' || unicode.IsControl(r) }):
		return "", fmt.Sprintf("needs a name of 1 to %d characters, without dots; rename it", limits.NameLength)
	case has("file") && len(a.node.Keys) > 1:
		return "file", "gives the rows and their values, in place of the keys of, let and formula; remove it or them"
	case has("file") && a.File == "":
		return "file", "is empty; give the path of a CSV file"
	case has("file"):
		return "", ""
	case !has("formula"):
		return "formula", "is missing; give one such as \"1 / (1 - source.a.load)\", or a CSV of values as file"
	case !has("of"):
		return "of", "is missing; a formula needs it: " + approximationMeanings["of"]
	case len(a.Let) > limits.FormulaLets:
		return "let", fmt.Sprintf("has %d entries; give at most %d", len(a.Let), limits.FormulaLets)
	}
	return "", ""
}

func (a *approximation) resolve(known rowname.Known, model *sim.Model) (err error) {
	m := &model.Measure
	if strings.ContainsAny(string(a.Of), "<>≤≥") {
		return errors.New(`holds a limit; name the row alone, as in "queue.port.loss"`)
	}
	if a.row, err = rowname.Parse(tree.Name(string(a.Of))); err != nil {
		return err
	}
	if err := a.row.Resolve(known); err != nil {
		return err
	}
	like := model.WithUnitNames(rowOf(&a.row))
	if err := a.row.CheckUnits(like.XUnit, like.TUnit); err != nil {
		return err
	}
	if a.row.T != nil && len(m.Times) == 0 {
		return errors.New("has a time, but the scenario is no transient; remove it, or give times under [measure]")
	}
	if a.row.Metric == plan.ActiveAbove && m.ActiveAbove == nil {
		return errors.New("needs a level; give it under [measure], as in active_above = 1")
	}
	anyTime := a.row
	anyTime.T = nil
	if a.row.TakesX() && a.row.X == nil && len(anyTime.Among((*plan.Measure)(m))) == 0 {
		return fmt.Errorf(
			"needs an x; write %s(2), or list several under [measure], as in %s = [1, 2]", a.row.Metric, a.row.Key(),
		)
	}
	return nil
}
