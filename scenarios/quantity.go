package scenarios

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/scenarios/internal/tree"
)

// quantityKeys lists the keys under which a number may have a unit.
var quantityKeys = []string{
	"slot", "cell",
	"load", "peak", "rate", "rates", "mean", "variance", "edges", "burst_rate", "generator", "d",
	"mean_on", "mean_off", "frame", "correlation_time", "size", "values", "cell_size", "mtu", "police", "burst",
	"capacity", "limits", "start_content", "early_drop", "reserved", "overhead", "quantum", "latency", "shape",
	"tail", "pmf", "active_above", "times", "delay_tail", "busy_tail", "idle_tail", "length", "warmup", "time_limit",
}

// takesUnits reports whether the value at a path of keys is, or lies within, a quantity.
func takesUnits(path []string) bool {
	switch {
	case len(path) == 0 || path[len(path)-1] == "excess":
		return false
	case slices.Contains(groups, path[0]):
		return len(path) > 2 && slices.Contains(quantityKeys, path[2])
	case path[0] == "measure" || path[0] == "run":
		return len(path) > 1 && slices.Contains(quantityKeys, path[1])
	}
	return path[0] == "slot" || path[0] == "cell"
}

func hasUnit(n *tree.Node) bool {
	if n.Kind != tree.Text {
		return false
	}
	q, err := units.Parse(n.Text)
	return err == nil && q.Unit != units.None
}

// mapLeaves returns n, which stands at a path of keys, with each of its single values changed. It copies only
// the tables and lists that change.
func mapLeaves(path []string, n *tree.Node, change func(path []string, leaf *tree.Node) *tree.Node) *tree.Node {
	if n.Kind != tree.Table && n.Kind != tree.List {
		return change(path, n)
	}
	changed := n
	for i, item := range n.Items {
		inner := path
		if n.Kind == tree.Table {
			inner = append(slices.Clip(path), n.Keys[i])
		}
		if value := mapLeaves(inner, item, change); value != item {
			if changed == n {
				changed = new(*n)
				changed.Items = slices.Clone(n.Items)
			}
			changed.Items[i] = value
		}
	}
	return changed
}

// inSI returns n, which stands at a path of keys, with its quantities in seconds, bytes and amounts per second.
func inSI(path []string, n *tree.Node) *tree.Node {
	return mapLeaves(path, n, func(path []string, leaf *tree.Node) *tree.Node {
		if leaf.Kind != tree.Text || !takesUnits(path) || !hasUnit(leaf) {
			return leaf
		}
		q, _ := units.Parse(leaf.Text)
		return tree.NewNumber(q.Value, leaf.At)
	})
}

// firstWithUnit returns the first key whose unit gives the whole scenario units, or "".
func firstWithUnit(root *tree.Node) (key string) {
	mapLeaves(nil, root, func(path []string, leaf *tree.Node) *tree.Node {
		if key != "" || leaf.Kind != tree.Text || !takesUnits(path) || slices.Contains(path, "time_limit") {
			return leaf
		}
		if q, err := units.Parse(leaf.Text); err == nil && q.Unit != units.None && q.Unit != units.Packets {
			key = strings.Join(path, ".")
		}
		return leaf
	})
	return key
}

// reading says what a key takes, and how many of the model's own units one base unit of each kind is worth.
// Under units.None stands a bare number, which a scenario with units takes only as a count.
type reading struct {
	worth   map[units.Unit]float64
	example string
	counts  string // what the model's number counts, for a message
	// adjust, if set, has the last word on the number.
	adjust func(at string, n *tree.Node, v float64) float64
}

// convert returns a table with the quantities under one of its keys as the model's bare numbers, and the
// unit that they had. at is the dotted key of the table.
func (c *converter) convert(at string, table *tree.Node, key string, r reading) (*tree.Node, units.Unit) {
	if table.Get(key) == nil {
		return table, units.None
	}
	at, found := dotted(at, key), units.None
	converted := mapLeaves(nil, table.Get(key), func(_ []string, leaf *tree.Node) *tree.Node {
		q, ok := c.quantity(at, leaf, r)
		if !ok {
			return leaf
		}
		if found != units.None && q.Unit != found && (found == units.Packets || q.Unit == units.Packets) {
			c.misfit(leaf, at, "mixes bytes and packets; give all its entries in one of them")
		}
		found = q.Unit
		v := q.Value
		if worth := r.worth[q.Unit]; worth != 1 {
			v = units.Tidy(v * worth)
		}
		if r.adjust != nil {
			v = r.adjust(at, leaf, v)
		}
		if c.counted[at] = ""; c.cause != "" {
			c.counted[at] = r.counts
		}
		return tree.NewNumber(v, leaf.At)
	})
	return table.With(key, converted), found
}

// quantity reads one value. It is not ok if that is at fault, needs no unit, or is no quantity at all.
func (c *converter) quantity(at string, n *tree.Node, r reading) (q units.Quantity, ok bool) {
	_, takesBare := r.worth[units.None]
	_, counts := r.worth[units.Packets]
	if n.Kind == tree.Number {
		switch {
		case n.Number == 0 || math.IsInf(n.Number, 0) || math.IsNaN(n.Number):
			return q, false
		case takesBare:
			return units.Quantity{Value: n.Number}, true
		case counts:
			return units.Quantity{Value: n.Number, Unit: units.Packets}, true
		case c.cause != "":
			c.misfit(n, at, fmt.Sprintf(
				"is the bare number %v, and %s has a unit; give this one too, as in %q", n, c.cause, r.example,
			))
		}
		return q, false
	}
	q, err := units.Parse(n.Text)
	_, takes := r.worth[q.Unit]
	switch {
	case n.Kind != tree.Text || errors.Is(err, units.ErrNoQuantity) || err == nil && q.Unit == units.None:
		return q, false
	case err != nil && strings.Trim(n.Text, "0123456789,. ") == "": // the decoder names a decimal comma
		return q, false
	case err != nil:
		c.misfit(n, at, strconv.Quote(n.Text)+" "+err.Error())
	case !takes:
		c.misfit(n, at, fmt.Sprintf("is %q, %s, which does not fit here; give one such as %q", n.Text, q.Unit.Noun(), r.example))
	}
	return q, err == nil && takes
}

// misfit refuses a quantity, so that the decoder says no more of it.
func (c *converter) misfit(n *tree.Node, key, text string) {
	c.refuse(n, key, text)
	c.misread[n] = true
}
