// Package rowname reads the name of a result row as a user types it: PLACE[.CLASS].METRIC[(X)][@T].
// Its errors say what is wrong with the name, and leave it to the caller to say where the name stands.
package rowname

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/units"
)

// Name names a row or, if it lacks an X or a T that its rows have, all of them.
type Name struct {
	Place, Class string // set by Resolve
	Metric       string
	X, T         *float64
	XUnit, TUnit units.Unit // as typed

	words []string // of the place and the class
}

// Parse reads a name, as far as that can be done without a model.
var form = regexp.MustCompile(`^(.+?)(?:[(\[]([^()\[\]]*)[)\]])?(?:@([^@.]*(?:\.[0-9eE+-]*[^@.]*)?))?$`)

// Parse reads a name, as far as that can be done without a model.
func Parse(text string) (Name, error) {
	parts := form.FindStringSubmatch(norm.NFC.String(strings.TrimSpace(text)))
	if parts == nil {
		return Name{}, errors.New("is empty; name a row such as queue.port.loss")
	}
	words := strings.Split(strings.TrimSpace(parts[1]), ".")
	last := len(words) - 1
	var at [2]*float64
	var unit [2]units.Unit
	for i, digits := range parts[2:] {
		if digits == "" {
			continue
		}
		q, err := Quantity(digits)
		if err != nil {
			return Name{}, err
		}
		at[i], unit[i] = &q.Value, q.Unit
	}
	n, err := New(words[:last], words[last], at[0], at[1])
	n.XUnit, n.TUnit = unit[0], unit[1]
	return n, err
}

// New is Parse for a name that is in parts already. words are those of the place, and then perhaps the class.
func New(words []string, metric string, x, t *float64) (Name, error) {
	n := Name{Metric: strings.ToLower(metric), X: x, T: t, words: words}
	switch {
	case !slices.Contains(metrics, n.Metric):
		return n, fmt.Errorf("%q is not a metric; %s", n.Metric, bad.Suggest(n.Metric, metrics))
	case x != nil && !n.TakesX():
		return n, errors.New(n.Metric + " takes no x; remove it")
	case x != nil && *x != math.Trunc(*x) && n.takesWholeX():
		return n, errors.New(n.Metric + " needs a whole number as its x")
	}
	return n, nil
}

// Quantity reads a number as it stands in a name, or in a limit on a row: bare, in percent, or with a unit.
func Quantity(text string) (units.Quantity, error) {
	text = strings.TrimSpace(text)
	digits, percent := strings.CutSuffix(text, "%")
	q, err := units.Parse(digits)
	switch {
	case errors.Is(err, units.ErrNoQuantity), q.Value < 0, percent && q.Unit != units.None, strings.Contains(text, ","):
		return q, fmt.Errorf("%q is not a number of at least 0; write it with a decimal point, as in 0.75 or 1e-9", text)
	case err != nil:
		return q, fmt.Errorf("%q %w", text, err)
	case percent:
		q.Value = units.Tidy(q.Value / 100)
	case q.Unit == units.Packets:
		q.Unit = units.None
	}
	return q, nil
}

// CheckUnit refuses a part of a name or of a limit that was typed in another unit than the rows have.
func CheckUnit(part string, given units.Quantity, unit string) error {
	switch want := units.Unit(unit); {
	case want == given.Unit, given == units.Quantity{}:
		return nil
	case want == units.None:
		return fmt.Errorf("has %s as its %s, where this scenario has a bare number; remove the unit", given.Unit.Noun(), part)
	case strings.Contains(unit, "^") && given.Unit == units.None: // a power of bytes has no spelling
		return nil
	default:
		example := units.Quantity{Value: want.For(cmp.Or(given.Value, 1)).Worth, Unit: want}
		return fmt.Errorf("needs %s as its %s; give it with its unit, as in %v", want.Noun(), part, example)
	}
}

// CheckUnits is CheckUnit for the x and the t of a name, given the units that its rows have.
func (n *Name) CheckUnits(x, t string) (err error) {
	if n.X != nil {
		err = CheckUnit("x", units.Quantity{Value: *n.X, Unit: n.XUnit}, x)
	}
	if n.T != nil && err == nil {
		err = CheckUnit("time", units.Quantity{Value: *n.T, Unit: n.TUnit}, t)
	}
	return err
}
