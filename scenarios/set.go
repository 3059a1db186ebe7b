package scenarios

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/scenarios/internal/tree"
)

// override applies the settings of a command line.
func (doc document) override(set []string, found *report) document {
	var settings []setting
	for _, text := range set {
		s, err := parseSetting(text)
		if err == nil {
			s.path, err = wholeKey(apply(doc.base, settings, &report{}), s.path, s.value.At)
		}
		switch {
		case err != nil:
			found.addAll(err)
		case s.path[0] == "sweep" || s.key() == "point":
			doc.axes = resweep(doc.axes, s, found)
		default:
			doc.axes = release(doc.axes, s, found)
			settings = append(settings, s)
		}
	}
	doc.base = apply(doc.base, settings, found)
	found.addAll(checkFormat(doc.base.Get("format")))
	return doc
}

func parseSetting(text string) (setting, error) {
	text = strings.ToValidUTF8(text, "\ufffd")
	at := tree.Origin{File: "--set " + tree.Brief(text)}
	key, value, ok := strings.Cut(text, "=")
	if len(text) > limits.FileBytes {
		return setting{}, at.Fault("", fmt.Sprintf("is larger than %d MB; shorten it", limits.FileBytes>>20))
	}
	path := strings.SplitN(key, ".", limits.Nesting)
	for i, part := range path {
		path[i] = tree.Name(strings.Trim(strings.TrimSpace(part), `"'`))
	}
	if !ok || slices.Contains(path, "") {
		return setting{}, at.Fault("", "is not KEY=VALUE; write one such as queue.port.capacity=100")
	}
	n, err := tree.Value(at.File, value)
	return setting{path, n}, err
}

// resweep replaces the points, the sweep, or one key of the sweep.
func resweep(axes []axis, s setting, found *report) []axis {
	var fresh []axis
	var replaced func(a axis) bool
	switch s.key() {
	case "point":
		fresh, replaced = pointAxis(s.value, found), func(a axis) bool { return a.swept == nil }
	case "sweep":
		fresh, replaced = sweepAxes(s.value, found), func(a axis) bool { return a.swept != nil }
	default:
		fresh, replaced = []axis{
			sweepAxis(setting{s.path[1:], s.value}, found),
		}, func(a axis) bool { return slices.Equal(a.swept, s.path[1:]) }
	}
	place := slices.IndexFunc(axes, replaced)
	axes = slices.DeleteFunc(slices.Clone(axes), replaced)
	if place < 0 { // the keys of the sweep stay together, as in a file
		for place = len(axes); s.key() != "point" && place > 1 && axes[place-1].swept == nil; {
			place--
		}
	}
	return slices.Insert(axes, place, fresh...)
}

func under(path, prefix []string) bool {
	return len(path) >= len(prefix) && slices.Equal(path[:len(prefix)], prefix)
}

// release takes a key that is set out of the axes, so that it holds at every point.
func release(axes []axis, set setting, found *report) (kept []axis) {
	for _, a := range axes {
		if a.swept != nil && under(a.swept, set.path) {
			continue
		}
		var steps [][]setting
		changed := false
		for _, step := range a.steps {
			var rest []setting
			for _, s := range step {
				if under(s.path, set.path) {
					changed = true
					continue
				}
				if under(set.path, s.path) {
					s.value = assign(s.value, set, len(s.path), found)
				}
				rest = append(rest, s)
			}
			steps = append(steps, rest)
		}
		a.steps = steps
		if changed {
			a.steps = distinct(steps)
			if len(a.steps) == 1 && len(a.steps[0]) == 0 {
				continue
			}
		}
		kept = append(kept, a)
	}
	return kept
}

// distinct drops the points that repeat an earlier one.
func distinct(steps [][]setting) [][]setting {
	seen := map[string]bool{}
	return slices.DeleteFunc(steps, func(step []setting) bool {
		id := describe(step)
		repeats := seen[id]
		seen[id] = true
		return repeats
	})
}

func describe(settings []setting) string {
	parts := make([]string, len(settings))
	for i, s := range settings {
		parts[i] = s.key() + " = " + string(s.value.JSON())
	}
	return strings.Join(parts, ", ")
}

// apply returns root with the settings in it, later ones winning.
func apply(root *tree.Node, settings []setting, found *report) *tree.Node {
	for _, s := range settings {
		if settable(root, s, settings, found) {
			root = assign(root, s, 0, found)
		}
	}
	for _, s := range settings {
		root = complement(root, s, settings, found)
	}
	return root
}

// settable refuses a key in a source or a queue that does not exist: a slip in the name would add one.
func settable(root *tree.Node, s setting, all []setting, found *report) bool {
	if slices.Contains([]string{"sweep", "point", "digests"}, s.path[0]) {
		found.add(s.value.At, s.key(), "cannot be set here; name a key of the model, such as queue.port.capacity")
		return false
	}
	if len(s.path) < 3 || !slices.Contains(groups, s.path[0]) {
		return true
	}
	group, name := root.Get(s.path[0]), s.path[1]
	if group == nil || group.Get(name) != nil ||
		slices.ContainsFunc(
			all, func(o setting) bool { return o.key() == "source."+name+".kind" && s.path[0] == "source" },
		) {
		return true
	}
	if !found.full() {
		hint, _ := suggest(name, group.Keys)
		found.add(s.value.At, s.key(), fmt.Sprintf("there is no %s %q; %s", s.path[0], tree.Brief(name), hint))
	}
	return false
}

// assign returns n, which stands at s.path[:depth], with the value of s in it.
func assign(n *tree.Node, s setting, depth int, found *report) *tree.Node {
	if depth == len(s.path) {
		return s.value
	}
	part := s.path[depth]
	switch {
	case n == nil:
		n = &tree.Node{At: s.value.At}
	case n.Kind == tree.List:
		i, err := strconv.Atoi(part)
		if err != nil || i < 0 || i >= len(n.Items) {
			found.add(
				s.value.At,
				s.key(),
				fmt.Sprintf(
					"%s is a list of %d; set it whole, or one entry by its number, counted from 0",
					strings.Join(s.path[:depth], "."), len(n.Items),
				),
			)
			return n
		}
		list := *n
		list.Items = slices.Clone(n.Items)
		list.Items[i] = assign(n.Items[i], s, depth+1, found)
		return &list
	case n.Kind == tree.Text && strings.HasSuffix(s.path[depth-1], "_law"):
		n = (&tree.Node{At: n.At}).With("kind", n)
	case n.Kind == tree.Text && (s.path[depth-1] == "next" || isShare(s.path)):
		n = (&tree.Node{At: n.At}).With(tree.Name(n.Text), tree.NewNumber(1, n.At))
	case n.Kind != tree.Table:
		found.add(
			s.value.At, s.key(),
			fmt.Sprintf("%s is %v, which holds no keys; set it whole", strings.Join(s.path[:depth], "."), n),
		)
		return n
	}
	return n.With(part, assign(n.Get(part), s, depth+1, found))
}

// isShare reports whether path is source.NAME.class.CLASS.
func isShare(path []string) bool { return len(path) == 4 && path[0] == "source" && path[2] == "class" }

// complement gives the rest to the other share, if s alone sets one of a source's two.
func complement(root *tree.Node, s setting, all []setting, found *report) *tree.Node {
	if !isShare(s.path) || s.value.Kind != tree.Number || !(s.value.Number >= 0 && s.value.Number <= 1) {
		return root
	}
	shares, classes := root.Get("source").Get(s.path[1]).Get("class"), root.Get("classes")
	if shares.Get(s.path[3]) == nil {
		return root
	}
	names := slices.Clone(shares.Keys)
	if len(names) == 1 && classes != nil && len(classes.Items) == 2 {
		names = []string{tree.Name(classes.Items[0].Text), tree.Name(classes.Items[1].Text)}
	}
	names = slices.DeleteFunc(names, func(name string) bool { return name == s.path[3] })
	if len(names) != 1 {
		return root
	}
	other := slices.Concat(s.path[:3], names)
	if slices.ContainsFunc(all, func(o setting) bool { return slices.Equal(o.path, other) }) {
		return root
	}
	rest, _ := strconv.ParseFloat(strconv.FormatFloat(1-s.value.Number, 'f', 15, 64), 64)
	return assign(root, setting{other, tree.NewNumber(rest, s.value.At)}, 0, found)
}
