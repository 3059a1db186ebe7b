// Package sizing finds the value of one scenario key at which targets on the results are just met.
package sizing

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
)

// Target is a limit on one result row.
type Target struct {
	Text   string
	row    sim.Row // place, class, metric, x and t
	words  []string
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

var (
	targetForm = regexp.MustCompile(
		`^([^<>≤≥]+?)(?:[(\[]([^()\[\]]*)[)\]])?(?:@([^<>≤≥@.]*(?:\.[0-9eE+-]*)?))?\s*(<=|>=|≤|≥|<|>)([^<>]*)$`,
	)
	metrics = []string{
		plan.Load, plan.Throughput, plan.Loss, plan.Delay, plan.Occupancy, plan.Full, plan.CrossMoment, plan.LossBurst,
		plan.Tail, plan.Moment, plan.DelayTail, plan.DelayQuantile, plan.Active,
	}
	metricsWithX = metrics[8:]
)

// ParseTarget reads PLACE[.CLASS].METRIC[(X)][@T] followed by <=, >=, < or > and a number.
func ParseTarget(text string) (Target, error) {
	t := Target{Text: strings.TrimSpace(text)}
	parts := targetForm.FindStringSubmatch(norm.NFC.String(t.Text))
	if parts == nil {
		return t, t.fault(
			`is not a target; write one such as "queue.port.high.loss<=1e-9" or "queue.port.tail(50)<=0.01", in quotes`,
		)
	}
	words := strings.Split(strings.TrimSpace(parts[1]), ".")
	t.words, t.row.Metric = words[:len(words)-1], strings.ToLower(words[len(words)-1])
	t.atMost = strings.ContainsAny(parts[4], "<≤")
	t.strict = parts[4] == "<" || parts[4] == ">"
	switch takesX := slices.Contains(metricsWithX, t.row.Metric); {
	case len(t.words) < 2 || !slices.Contains([]string{"queue", "source", "path"}, t.words[0]):
		return t, t.fault("names no place; begin with queue.NAME, source.NAME or path.A.B")
	case !slices.Contains(metrics, t.row.Metric):
		return t, t.fault(fmt.Sprintf("%q is not a metric; %s", t.row.Metric, bad.Suggest(t.row.Metric, metrics)))
	case takesX && parts[2] == "":
		return t, t.fault("needs its x in brackets, as in " + t.row.Metric + "(2)")
	case !takesX && parts[2] != "":
		return t, t.fault(t.row.Metric + " takes no x; remove the brackets")
	}
	limit, err := t.number(parts[5])
	if err != nil {
		return t, err
	}
	t.limit = *limit
	if parts[2] != "" {
		if t.row.X, err = t.number(parts[2]); err != nil {
			return t, err
		}
		if x := *t.row.X; x != math.Trunc(x) && (t.row.Metric == plan.Moment || t.row.Metric == plan.Active) {
			return t, t.fault("needs a whole number in its brackets")
		}
	}
	if parts[3] != "" {
		t.row.T, err = t.number(parts[3])
	}
	return t, err
}

func (t *Target) number(text string) (*float64, error) {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || !(v >= 0) || math.IsInf(v, 0) {
		return nil, t.fault(
			fmt.Sprintf(
				"%q is not a number of at least 0; write it with a decimal point, as in 0.75 or 1e-9",
				strings.TrimSpace(text),
			),
		)
	}
	return &v, nil
}

func (t *Target) fault(text string) error { return bad.Key("--target "+strconv.Quote(t.Text), text) }

// resolve finds the place and the class in a model.
func (t *Target) resolve(m *sim.Model) error {
	var names []string
	for i := range m.Queues {
		names = append(names, m.Queues[i].Name)
	}
	if t.words[0] == "source" {
		names = nil
		for i := range m.Sources {
			names = append(names, m.Sources[i].Name)
		}
	}
	words, classes := t.words, append(slices.Clone(m.Classes), plan.AllName)
	t.row.Class = plan.AllName
	if last := words[len(words)-1]; len(words) > 2 && (words[0] != "path" || slices.Contains(classes, last)) {
		if !slices.Contains(classes, last) {
			return t.fault(fmt.Sprintf("%q is not a class; %s", last, bad.Suggest(last, classes)))
		}
		t.row.Class, words = last, words[:len(words)-1]
	}
	if len(words) > 2 && words[0] != "path" {
		return t.fault("has too many parts; write PLACE.CLASS.METRIC, as in queue.port.high.loss")
	}
	for _, name := range words[1:] {
		if !slices.Contains(names, name) {
			return t.fault(fmt.Sprintf("%q is not in the scenario; %s", name, bad.Suggest(name, names)))
		}
	}
	t.row.Place = strings.Join(words, ".")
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
func (t *Target) ask(m *sim.Measure) {
	add := func(list *[]float64, v *float64) { *list = append(slices.Clone(*list), *v) }
	switch x := t.row.X; t.row.Metric {
	case plan.Tail:
		add(&m.Tail, x)
	case plan.DelayTail:
		add(&m.DelayTail, x)
	case plan.DelayQuantile:
		add(&m.DelayQuantile, x)
	case plan.Moment:
		m.Moment = append(slices.Clone(m.Moment), int(min(*x, math.MaxInt32)))
	case plan.Active:
		m.Active = append(slices.Clone(m.Active), int(min(*x, math.MaxInt32)))
	case plan.Full:
		m.Full = true
	case plan.CrossMoment:
		m.CrossMoment = true
	case plan.LossBurst:
		m.LossBurst = true
	}
	if t.row.T != nil {
		add(&m.Times, t.row.T)
	}
	if path, ok := strings.CutPrefix(t.row.Place, "path."); ok {
		m.Paths = append(slices.Clone(m.Paths), strings.Split(path, "."))
	}
}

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
