// Package sizing finds the value of one scenario key at which targets on the results are just met.
package sizing

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/rowname"
	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/sim"
)

// Target is a limit on one result row.
type Target struct {
	Text   string
	flag   string
	row    sim.Row // place, class, metric, x and t
	name   rowname.Name
	atMost bool
	strict bool
	limit  float64
	unit   units.Unit // of the limit, as typed
}

// The verdicts on a target.
const (
	Meets      = "meets"
	Misses     = "misses"
	Unresolved = "unresolved"
)

var targetForm = regexp.MustCompile(`^([^<>≤≥]+)(<=|>=|≤|≥|<|>)([^<>]*)$`)

// ParseTarget reads PLACE[.CLASS].METRIC[(X)][@T] followed by <=, >=, < or > and a number.
func ParseTarget(text string) (Target, error) {
	parts := targetForm.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		t := Target{Text: strings.TrimSpace(text), flag: "--target"}
		return t, t.fault(
			`is not a target; write one such as "queue.port.high.loss<=1e-9" or "queue.port.tail(50)<=0.01", in quotes`,
		)
	}
	t, err := parseRow("--target", text, parts[1])
	if err != nil {
		return t, err
	}
	t.atMost = strings.ContainsAny(parts[2], "<≤")
	t.strict = parts[2] == "<" || parts[2] == ">"
	limit, err := rowname.Quantity(parts[3])
	if err != nil {
		return t, t.fault(err.Error())
	}
	t.limit, t.unit = limit.Value, limit.Unit
	return t, nil
}

// ParseAim reads the name of a row that is to be as small as it can.
func ParseAim(text string) (Target, error) {
	t, err := parseRow("--minimize", text, text)
	if strings.ContainsAny(text, "<>≤≥") {
		err = t.fault(`holds a limit; name the row alone, as in "queue.port.loss", or use --target`)
	}
	t.atMost = true
	return t, err
}

func parseRow(flag, text, name string) (t Target, err error) {
	t = Target{Text: strings.TrimSpace(text), flag: flag}
	if t.name, err = rowname.Parse(name); err != nil {
		return t, t.fault(err.Error())
	}
	if t.name.TakesX() && t.name.X == nil {
		return t, t.fault("needs its x in brackets, as in " + t.name.Metric + "(2)")
	}
	t.row = sim.Row{Metric: t.name.Metric, X: t.name.X, T: t.name.T}
	return t, nil
}

func (t *Target) fault(text string) error { return bad.Key(t.flag+" "+strconv.Quote(t.Text), text) }

// resolve finds the place and the class in a model.
func (t *Target) resolve(m *sim.Model) error {
	if err := t.name.Resolve(rowname.KnownOf(m.Classes, m.Sources, m.Queues, m.Pools)); err != nil {
		return t.fault(err.Error())
	}
	t.row.Place, t.row.Class = t.name.Place, t.name.Class
	like := m.WithUnitNames(t.row)
	limit := units.Quantity{Value: t.limit, Unit: t.unit}
	if err := cmp.Or(t.name.CheckUnits(like.XUnit, like.TUnit), rowname.CheckUnit("limit", limit, like.Unit)); err != nil {
		return t.fault(err.Error())
	}
	if len(m.Measure.Times) > 0 && t.row.T == nil {
		return t.fault(
			fmt.Sprintf(
				"needs a time, since the scenario is a transient; add one such as @%v after the metric",
				units.Quantity{Value: m.Measure.Times[0], Unit: units.Unit(m.WithUnitNames(sim.Row{T: new(0.0)}).TUnit)},
			),
		)
	}
	return nil
}

// ask makes a model report the target's row.
func (t *Target) ask(m *sim.Measure) { t.name.Ask((*plan.Measure)(m)) }

func (t *Target) allows(v float64) bool {
	if v == t.limit {
		return !t.strict
	}
	return v < t.limit == t.atMost
}

// judge holds a row to the target. An estimate counts only if its whole interval lies on one side.
func (t *Target) judge(row *sim.Row) string {
	low, high := row.Value, row.Value
	if row.Kind != sim.Exact {
		if row.Low == nil || row.High == nil {
			return Unresolved
		}
		low, high = *row.Low, *row.High
		if row.Flag == "unreliable" { // it may be too narrow, but not by this much
			const doubt = 10
			low /= doubt
			high *= doubt
		}
	}
	switch {
	case t.allows(low) != t.allows(high):
		return Unresolved
	case t.allows(low):
		return Meets
	}
	return Misses
}

// worsens reports whether a row has surely moved away from the target, from one trial to another.
func (t *Target) worsens(from, to *sim.Row) bool {
	const rounding = 1e-9
	if !t.atMost {
		from, to = to, from
	}
	high, low := *cmp.Or(from.High, &from.Value), *cmp.Or(to.Low, &to.Value)
	return low > high*(1+rounding) && from.Flag != "unreliable" && to.Flag != "unreliable"
}
