package scenarios

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/scenarios/internal/tree"
)

// report gathers the faults of a scenario. One that recurs at many points is listed once.
type report struct {
	faults   []bad.Input
	warnings []string
	seen     map[bad.Input]*sighting
	points   int // whose models have been checked
}

// sighting says at how many points a fault arose, and describes the first.
type sighting struct {
	points int
	first  string
}

func (r *report) add(at tree.Origin, key, text string) { r.addAt("", at, key, text) }

// addAt records a fault of a point. The point is named if others are free of the fault.
func (r *report) addAt(point string, at tree.Origin, key, text string) {
	in := bad.Input{File: at.File, Line: at.Line, Key: tree.Brief(key), Text: text}
	if s := r.seen[in]; s != nil {
		s.points++
	} else if !r.full() {
		if r.seen == nil {
			r.seen = map[bad.Input]*sighting{}
		}
		r.seen[in], r.faults = &sighting{1, point}, append(r.faults, in)
	}
}

func (r *report) warn(text string) {
	if len(r.warnings) < limits.Faults && !slices.Contains(r.warnings, text) {
		r.warnings = append(r.warnings, text)
	}
}

func (r *report) addAll(err error) {
	for _, in := range bad.All(err) {
		r.add(tree.Origin{File: in.File, Line: in.Line}, in.Key, in.Text)
	}
}

func (r *report) full() bool { return len(r.faults) > limits.Faults }

// err joins the faults in the order of their lines.
func (r *report) err() error {
	faults := r.faults[:min(len(r.faults), limits.Faults)]
	slices.SortStableFunc(faults, func(a, b bad.Input) int { return cmp.Compare(a.Line, b.Line) })
	var list bad.List
	for _, in := range faults {
		if s := r.seen[in]; s.first != "" && s.points < r.points {
			in.Text += " (at the point " + s.first + ")"
		}
		list = append(list, &in)
	}
	if r.full() {
		list.Add("", fmt.Sprintf("there are more than these %d faults; mend them to see the rest", limits.Faults))
	}
	return list.Err()
}

// suggest returns the end of a message about an unknown word, and the known word that it offers, if any.
func suggest(word string, known []string) (hint, nearest string) {
	hint = bad.Suggest(word, known)
	if quoted, ok := strings.CutPrefix(hint, "did you mean "); ok {
		nearest, _ = strconv.Unquote(strings.TrimSuffix(quoted, "?"))
	}
	return hint, nearest
}

// locate returns the value of a dotted key or, failing that, of the nearest table that holds it.
func locate(root *tree.Node, key string) (n *tree.Node, exact bool) {
	for key != "" {
		// A refused name may itself hold a dot.
		part, rest, _ := strings.Cut(key, ".")
		if whole := root.Get(key); whole != nil {
			return whole, true
		}
		inner := root.Get(part)
		if inner == nil {
			return root, false
		}
		root, key = inner, rest
	}
	return root, true
}
