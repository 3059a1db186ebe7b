package scenarios

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/big"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/scenarios/internal/tree"
)

var rangeKeys = []string{"from", "to", "step"}

// isNumberList reports whether t is a list that, under [measure], may be written as a range.
func isNumberList(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && (t.Elem().Kind() == reflect.Float64 || t.Elem().Kind() == reflect.Int)
}

// listed returns the list that a range under [measure] stands for, and any other value as it is.
// The scenario itself keeps the range, so that a setting can still move one of its ends.
func (d *decoder) listed(at string, n *tree.Node, t reflect.Type) *tree.Node {
	if n.Kind != tree.Table || !isNumberList(t) || !strings.HasPrefix(at, "measure.") {
		return n
	}
	values := spanOf(at, n, limits.MeasureList, d.report)
	if values == nil {
		d.spoiled = append(d.spoiled, at)
	}
	return &tree.Node{Kind: tree.List, At: n.At, Items: values}
}

// spanOf lists a range of up to most values, or returns nil. It counts in exact decimals, so that
// 0.1 + 2·0.1 is 0.3 and the end is met.
func spanOf(at string, n *tree.Node, most int, found *report) (values []*tree.Node) {
	d := decoder{report: found}
	for i, name := range n.Keys {
		if !slices.Contains(rangeKeys, name) {
			hint, _ := suggest(name, rangeKeys)
			d.refuse(n.Items[i], dotted(at, name), "is not a key of a range (put other values in a list); "+hint)
		}
	}
	var exact [3]big.Rat
	unit := units.None
	for _, item := range n.Items {
		q, _ := units.Parse(item.Text) // a fault is found below
		unit = cmp.Or(unit, q.Unit)
	}
	for i, name := range rangeKeys {
		if v := n.Get(name); v != nil {
			exact[i].SetString(strconv.FormatFloat(d.inUnit(dotted(at, name), v, unit), 'g', -1, 64))
		} else if d.spoiled == nil {
			d.refuse(
				n, at,
				"is a range without "+strconv.Quote(name)+"; write one such as { from = 0.5, to = 0.9, step = 0.1 }",
			)
		}
	}
	if d.spoiled != nil || found.full() {
		return nil
	}
	from := &exact[0]
	to := &exact[1]
	step := &exact[2]
	steps := new(big.Rat).Sub(to, from)
	if step.Sign() == 0 || steps.Sign()*step.Sign() < 0 {
		d.refuse(n, at, "is a range that never reaches its end; give a step above 0 to go up, or below 0 to go down")
		return nil
	}
	// A step such as 0.3333333333333333 still reaches the end that it was meant to.
	count, _ := steps.Quo(steps, step).Float64()
	count = math.Floor(count+1e-9) + 1
	if count > float64(most) {
		d.refuse(n, at, fmt.Sprintf("is a range of %.6g values; take a larger step, for at most %d", count, most))
		return nil
	}
	// Over a common denominator the values are whole numbers, and each needs one division.
	var x, dx, denominator big.Float
	x.SetPrec(256).SetInt(new(big.Int).Mul(from.Num(), step.Denom()))
	dx.SetInt(new(big.Int).Mul(step.Num(), from.Denom()))
	denominator.SetInt(new(big.Int).Mul(from.Denom(), step.Denom()))
	for quotient := new(big.Float).SetPrec(53); len(values) < int(count); x.Add(&x, &dx) {
		v, _ := quotient.Quo(&x, &denominator).Float64()
		value := tree.NewNumber(v, n.At)
		if unit != units.None {
			value = tree.NewText(units.Quantity{Value: v, Unit: unit}.String(), n.At)
		}
		values = append(values, value)
	}
	return values
}

// inUnit reads one of the numbers of a range, which all have one kind of unit.
func (d *decoder) inUnit(at string, n *tree.Node, unit units.Unit) float64 {
	q, err := units.Parse(n.Text)
	switch {
	case n.Kind == tree.Text && err != nil && !errors.Is(err, units.ErrNoQuantity):
		d.refuse(n, at, strconv.Quote(n.Text)+" "+err.Error())
	case unit == units.None, n.Kind == tree.Number && n.Number == 0:
		return d.number(at, n)
	case q.Unit != unit:
		d.refuse(n, at, fmt.Sprintf("is %v, and the range counts %s; give from, to and step one kind of unit", n, unit.Noun()))
	}
	return q.Value
}
