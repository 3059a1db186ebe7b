package scenarios

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/scenarios/internal/tree"
)

// document is a scenario taken apart. Its slices and nodes are shared, and never changed in place.
type document struct {
	base   *tree.Node // all but the sweep, the points and the digests
	axes   []axis     // in the file's order; the last varies fastest
	traces *traceFiles
}

// axis is one key of [sweep], or all the [[point]] tables.
type axis struct {
	swept []string // the key; nil for the points
	steps [][]setting
	at    tree.Origin
	order int
}

// setting gives a key, by its parts, a value.
type setting struct {
	path  []string
	value *tree.Node
}

func (s setting) key() string { return strings.Join(s.path, ".") }

// split takes the sweep, the points and the digests out of a file's tree.
func split(root *tree.Node, dir string, found *report) document {
	doc := document{base: root.With("sweep", nil).With("point", nil).With("digests", nil)}
	doc.traces = newTraceFiles(dir, root.Get("digests"), found)
	doc.axes = append(sweepAxes(root.Get("sweep"), found), pointAxis(root.Get("point"), found)...)
	slices.SortStableFunc(doc.axes, func(a, b axis) int { return cmp.Compare(a.order, b.order) })
	return doc
}

// flatten lists the settings of a table in the file's order. Keys may be quoted,
// dotted or both; isValue tells a table that is a value from one that holds further keys.
func flatten(n *tree.Node, isValue func(path []string, n *tree.Node) bool) (settings []setting) {
	var walk func(path []string, n *tree.Node)
	walk = func(path []string, n *tree.Node) {
		for i, item := range n.Items {
			inner := slices.Concat(path, strings.SplitN(n.Keys[i], ".", limits.Nesting))
			if item.Kind != tree.Table || isValue(inner, item) {
				settings = append(settings, setting{inner, item})
			} else {
				walk(inner, item)
			}
		}
	}
	walk(nil, n)
	slices.SortStableFunc(settings, func(a, b setting) int { return cmp.Compare(a.value.Order, b.value.Order) })
	return settings
}

func isRange(_ []string, n *tree.Node) bool {
	return slices.ContainsFunc(
		rangeKeys, func(key string) bool {
			return n.Get(key) != nil && (n.Get(key).Kind == tree.Number || hasUnit(n.Get(key)))
		},
	) ||
		n.Inline &&
			!slices.ContainsFunc(
				n.Items, func(item *tree.Node) bool { return item.Kind == tree.List || item.Kind == tree.Table },
			)
}

func sweepAxes(sweep *tree.Node, found *report) (axes []axis) {
	if sweep == nil {
		return nil
	}
	if sweep.Kind != tree.Table {
		found.add(
			sweep.At, "sweep",
			fmt.Sprintf(`is %v; write one table, [sweep], with lines such as "queue.port.capacity" = [10, 20]`, sweep),
		)
		return nil
	}
	points := 1.0
	for _, s := range flatten(sweep, isRange) {
		a := sweepAxis(s, found)
		// Past the limit, expand refuses the sweep; the ranges that follow need not take memory.
		axes = append(axes, a)
		points *= float64(max(len(a.steps), 1))
		if points > limits.SweepPoints {
			break
		}
	}
	return axes
}

func sweepAxis(s setting, found *report) axis {
	a := axis{swept: s.path, at: s.value.At, order: s.value.Order}
	values := s.value.Items
	switch {
	case s.value.Kind == tree.Table:
		values = spanOf(s.key(), s.value, limits.SweepPoints, found)
	case len(values) == 0:
		found.add(
			a.at, s.key(),
			"has no values to sweep; give a list such as [1, 2], or a range such as { from = 0.5, to = 0.9, step = 0.1 }",
		)
	}
	for _, v := range values {
		if s.value.Commas && !v.Commas {
			marked := *v
			marked.Commas, v = true, &marked
		}
		a.steps = append(a.steps, []setting{{s.path, v}})
	}
	return a
}

func pointAxis(points *tree.Node, found *report) []axis {
	if points == nil || points.Kind == tree.List && len(points.Items) == 0 {
		return nil
	}
	if points.Kind != tree.List ||
		slices.ContainsFunc(points.Items, func(n *tree.Node) bool { return n.Kind != tree.Table }) {
		found.add(points.At, "point", "is not a list of tables; begin each point with [[point]], in double brackets")
		return nil
	}
	a := axis{at: points.At, order: points.Order}
	for _, point := range points.Items {
		a.steps = append(a.steps, flatten(point, func(path []string, n *tree.Node) bool {
			// In queue = { port = { rate = 2 } }, the braces only lead to a key.
			whole := len(path) == 1 ||
				len(path) == 2 && point.Get(path[0]) != nil && point.Get(path[0]).Inline &&
					slices.Contains([]string{"source", "queue", "pool", "approximation"}, path[0])
			return n.Inline && !whole
		}))
	}
	return []axis{a}
}

// join puts the document together again, as resolved.
func (doc *document) join() *tree.Node {
	root := &tree.Node{}
	root.Add("format", tree.NewNumber(format, root.At))
	for i, name := range doc.base.Keys {
		root = root.With(name, doc.base.Items[i])
	}
	if run := cmp.Or(root.Get("run"), &tree.Node{}); run.Get("seed") == nil {
		root = root.With("run", run.With("seed", tree.NewNumber(1, run.At)))
	}
	for _, a := range doc.axes {
		list := &tree.Node{Kind: tree.List}
		for _, step := range a.steps {
			item := &tree.Node{}
			for _, s := range step {
				item.Add(s.key(), s.value)
			}
			if a.swept != nil {
				item = step[0].value
			}
			list.Items = append(list.Items, item)
		}
		if a.swept == nil {
			root = root.With("point", list)
		} else {
			root = root.With("sweep", cmp.Or(root.Get("sweep"), &tree.Node{}).With(strings.Join(a.swept, "."), list))
		}
	}
	return root.With("digests", doc.traces.list())
}
