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
	"github.com/burstq/burstq/sim"
)

// Target is a limit on one result row.
type Target struct {
	Text   string
	row    sim.Row // place, class, metric, x and t
	name   rowname.Name
	atMost bool
	strict bool
	limit  float64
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
	t := Target{Text: strings.TrimSpace(text)}
	parts := targetForm.FindStringSubmatch(t.Text)
	if parts == nil {
		return t, t.fault(
			`is not a target; write one such as "queue.port.high.loss<=1e-9" or "queue.port.tail(50)<=0.01", in quotes`,
		)
	}
	t.atMost = strings.ContainsAny(parts[2], "<≤")
	t.strict = parts[2] == "<" || parts[2] == ">"
	var err error
	if t.name, err = rowname.Parse(parts[1]); err != nil {
		return t, t.fault(err.Error())
	}
	if t.name.TakesX() && t.name.X == nil {
		return t, t.fault("needs its x in brackets, as in " + t.name.Metric + "(2)")
	}
	if t.limit, err = rowname.Number(parts[3]); err != nil {
		return t, t.fault(err.Error())
	}
	t.row = sim.Row{Metric: t.name.Metric, X: t.name.X, T: t.name.T}
	return t, nil
}

func (t *Target) fault(text string) error { return bad.Key("--target "+strconv.Quote(t.Text), text) }

// resolve finds the place and the class in a model.
func (t *Target) resolve(m *sim.Model) error {
	if err := t.name.Resolve(rowname.KnownOf(m.Classes, m.Sources, m.Queues)); err != nil {
		return t.fault(err.Error())
	}
	t.row.Place, t.row.Class = t.name.Place, t.name.Class
	if len(m.Measure.Times) > 0 && t.row.T == nil {
		return t.fault(
			fmt.Sprintf(
				"needs a time, since the scenario is a transient; add one such as @%g after the metric",
				m.Measure.Times[0],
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
