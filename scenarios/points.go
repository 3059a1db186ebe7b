package scenarios

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/scenarios/internal/tree"
	"github.com/burstq/burstq/sim"
)

// checkTime bounds the checking of a sweep's models, each of which may take a
// second to build its matrices. Whatever is left is checked when its turn comes
// to be simulated or solved, so the bound changes when a fault is found, not whether.
const checkTime = 600 * time.Millisecond

// expand returns the models of all points.
func (doc *document) expand(found *report) []Point {
	doc.traces = doc.traces.fresh()
	count := doc.count(found)
	if count == 0 {
		return nil
	}
	points, done := make([]Point, count), make([]bool, count)
	var deadline time.Time
	for _, i := range doc.order(count) {
		if done[i] {
			continue
		}
		late := !deadline.IsZero() && time.Now().After(deadline)
		if found.full() || late && len(found.faults) > 0 {
			return nil
		}
		points[i], done[i] = doc.point(i, !late, found), true
		if deadline.IsZero() {
			deadline = time.Now().Add(checkTime)
		}
	}
	return points
}

// count returns the number of points, or 0 if the axes are at fault.
func (doc *document) count(found *report) int {
	points, size := 1.0, doc.base.Size()
	swept := map[string]tree.Origin{}
	// Each key that is set copies the tables on its way, at some 50 entries for the cost of one value.
	copied := widest(doc.base) / 50
	for _, a := range doc.axes {
		largest := 0
		for _, step := range a.steps {
			n := 0
			for _, s := range step {
				n += s.value.Size() + copied
			}
			largest = max(largest, n)
		}
		a.claim(swept, found)
		points *= float64(len(a.steps))
		size += largest
		if points > limits.SweepPoints {
			found.add(
				a.at,
				"sweep",
				fmt.Sprintf(
					"reaches %.0f points with this line; give at most %d, or divide it among several files", points,
					limits.SweepPoints,
				),
			)
			return 0
		}
		if points*float64(size) > limits.SweepValues || len(swept) > limits.SweptKeys {
			found.add(
				a.at,
				"sweep",
				fmt.Sprintf(
					"sets %d keys at %.0f points of a scenario of %d values; keep to %d keys, and points × values to %d",
					len(swept), points, size, limits.SweptKeys, limits.SweepValues,
				),
			)
			return 0
		}
	}
	return int(points)
}

func widest(n *tree.Node) int {
	width := len(n.Items)
	for _, item := range n.Items {
		width = max(width, widest(item))
	}
	return width
}

// claim refuses a key that two axes set, or one point twice. swept holds the keys of the earlier axes.
func (a *axis) claim(swept map[string]tree.Origin, found *report) {
	own := map[string]tree.Origin{}
	steps := a.steps
	if a.swept != nil {
		steps = [][]setting{{{a.swept, &tree.Node{At: a.at}}}}
	}
	for _, step := range steps {
		inStep := map[string]bool{}
		for _, s := range step {
			key := s.key()
			if _, taken := swept[key]; taken || inStep[key] {
				found.add(s.value.At, key, "is set twice in [sweep] and [[point]]; remove one of the two")
			}
			own[key], inStep[key] = s.value.At, true
		}
	}
	for key, at := range own {
		swept[key] = at
	}
}

// order lists the points, some twice: first the corners, then each value of each axis, then all.
func (doc *document) order(count int) []int {
	order, stride := []int{0, count - 1}, count
	for _, a := range doc.axes {
		stride /= len(a.steps)
		for k := range a.steps {
			order = append(order, k*stride)
		}
	}
	for i := range count {
		order = append(order, i)
	}
	return order
}

// at returns the settings of point i, in the file's order, and the tree with them applied.
func (doc *document) at(i int, found *report) (root *tree.Node, settings []setting) {
	for _, a := range slices.Backward(doc.axes) {
		settings = slices.Concat(a.steps[i%len(a.steps)], settings)
		i /= len(a.steps)
	}
	// A whole table goes in before the single keys that refine it.
	byDepth := slices.Clone(settings)
	slices.SortStableFunc(byDepth, func(a, b setting) int { return cmp.Compare(len(a.path), len(b.path)) })
	return apply(doc.base, byDepth, found), settings
}

// point builds point i.
func (doc *document) point(i int, check bool, found *report) Point {
	root, settings := doc.at(i, found)
	d := decoder{report: found, traces: doc.traces}
	p := Point{Model: d.model(root)}
	d.askFor(&p.Model)
	if check && !found.full() {
		d.check(&p.Model, root, settings)
		d.checkFormulas(&p.Model, root)
	}
	for _, s := range settings {
		p.Set = append(p.Set, Setting{s.key(), inSI(s.path, s.value).JSON()})
		p.Label = append(p.Label, Setting{s.key(), s.value.JSON()})
	}
	if reflect.DeepEqual(p.Set, p.Label) {
		p.Label = nil
	}
	return p
}

// check gives the model's own faults their lines, and leaves out those that follow from a fault already found.
func (d *decoder) check(model *sim.Model, root *tree.Node, settings []setting) {
	d.points++
	if len(d.misread) > 0 { // all that follows from a number in the wrong unit would mislead
		return
	}
	for i, in := range slices.Compact(bad.All(model.Check())) {
		if d.full() || i > 10*limits.Faults { // one long list may repeat its faults without end
			return
		}
		if slices.ContainsFunc(d.spoiled, func(key string) bool { return follows(in.Key, key) }) {
			continue
		}
		if _, written := locate(root, in.Key); !written && d.asked[in.Key] != "" {
			in.Key, in.Text = d.asked[in.Key], "asks for "+in.Key+", which "+in.Text
		}
		n, exact := locate(root, in.Key)
		at, text := n.At, in.Text
		if in.File != "" { // a fault inside a trace
			text = (&bad.Input{File: in.File, Line: in.Line, Text: in.Text}).Error()
		}
		if what := d.counted[in.Key]; what != "" && strings.HasPrefix(text, "is ") {
			text += " (in " + what + ")"
		}
		if n.Commas && exact {
			text += " (if the list holds a decimal comma, as in 0,75, write 0.75)"
		}
		point := ""
		if own := slices.IndexFunc(settings, func(s setting) bool { return nested(s.key(), in.Key) }); own >= 0 {
			at = settings[own].value.At
		} else if set := setInside(n); set != nil && exact {
			at = set.At
		} else if len(settings) > 0 { // the fault's own line does not show which point it is
			point = tree.Brief(describe(settings))
			if settings[0].value.At.Line > 0 {
				point += fmt.Sprintf(", line %d", settings[0].value.At.Line)
			}
		}
		d.addAt(point, at, in.Key, text)
	}
}

// setInside returns a value in n that came from the command line, or nil.
func setInside(n *tree.Node) *tree.Node {
	for _, item := range n.Items {
		if item.At.Line == 0 {
			return item
		}
	}
	return nil
}

// nested reports whether one of two dotted keys is, or lies in, the other.
func nested(a, b string) bool {
	return a == b || strings.HasPrefix(a, b+".") || strings.HasPrefix(b, a+".")
}

// dependents lists, for a key that could not be read, the keys whose checks rest on it.
var dependents = map[string][]string{
	"classes":    {"class", "first_cell", "limits", "cross_moment"},
	"queue":      {"to", "route", "paths"},
	"size":       {"load", "peak", "rate", "rates"},
	"transition": {"rates", "batches"},
	"generator":  {"rates"},
	"weights":    {"means"},
	"count":      {"start_on"},
	"rate":       {"capacity"},
	"timing":     {"capacity"},
	"sharing":    {"limits", "capacity"},
	"times":      {"capacity"},
}

// follows reports whether a fault of key may be a mere result of the unread key spoiled.
func follows(key, spoiled string) bool {
	if spoiled == "time" || spoiled == "slot" || spoiled == "cell" || nested(key, spoiled) {
		return true
	}
	table, name := cutLast(spoiled)
	keyTable, keyName := cutLast(key)
	return (table == keyTable || table == "" || table == "measure") && slices.Contains(dependents[name], keyName)
}

func cutLast(key string) (table, name string) {
	i := strings.LastIndexByte(key, '.')
	return key[:max(i, 0)], key[i+1:]
}
