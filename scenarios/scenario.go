// Package scenarios reads scenario files into checked models, one for each point
// of a sweep, and holds the examples.
//
// A scenario is TOML, or the JSON that [Scenario.MarshalJSON] writes, alone or
// inside a results file. An error in one lists all its faults, a line each, with
// the file, the line, the key and the cure.
package scenarios

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/charset"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/scenarios/internal/tree"
	"github.com/burstq/burstq/sim"
)

// format is the newest version of the scenario format.
const format = 1

// Scenario is a file's models.
type Scenario struct {
	Name     string   // empty if the file gives none
	Points   []Point  // one without a sweep
	Warnings []string // about how the file was read

	document document
	swept    map[string]bool // the keys that are set at any point: true for those of [sweep], false for [[point]]
}

// Point is one model of a scenario.
type Point struct {
	Set   []Setting // what the sweep and the [[point]] tables set, in the file's order
	Model sim.Model
	// Label is Set as it was written, if that has units. Set holds them as seconds, bytes and amounts per second.
	Label []Setting
}

// Setting is the value of a key at one point.
type Setting struct {
	Key   string
	Value json.RawMessage // infinity is the string "inf"
}

// Load reads a scenario file. Each of set is KEY=VALUE, and overrides the file.
// A trace's relative path is looked for beside the file, then in the working directory.
func Load(path string, set ...string) (*Scenario, error) {
	text, err := readHead(path)
	if err != nil {
		var inPath *fs.PathError
		if errors.As(err, &inPath) {
			err = inPath.Err
		}
		return nil, tree.Origin{
			File: path,
		}.Fault(
			"",
			"cannot be read: "+err.Error()+"; give the path of a scenario file (burstq example lists some to start from)",
		)
	}
	return parse(path, filepath.Dir(path), text, set)
}

// readHead reads just enough of a file to see whether it is over the limit.
func readHead(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, limits.FileBytes+1))
}

// Parse is [Load] for a text that has been read already. name stands for it in
// messages, and is taken as its path when looking for traces.
func Parse(name string, text []byte, set ...string) (*Scenario, error) {
	return parse(name, filepath.Dir(name), text, set)
}

func parse(name, dir string, raw []byte, set []string) (*Scenario, error) {
	root, warnings, err := parseTree(name, raw)
	if err != nil {
		return nil, err
	}
	if err := checkFormat(root.Get("format")); err != nil {
		return nil, err
	}
	var found report
	if abs, err := filepath.Abs(dir); err == nil {
		dir = abs
	}
	return resolve(split(root, dir, &found), warnings, set, &found)
}

func parseTree(name string, raw []byte) (root *tree.Node, warnings []string, err error) {
	file := tree.Origin{File: name}
	tooLarge := file.Fault(
		"",
		fmt.Sprintf(
			"is larger than %d MB, the limit of a scenario; if it holds traffic, name it in a source of kind \"trace\"",
			limits.FileBytes>>20,
		),
	)
	cut := len(raw) > limits.FileBytes
	if cut { // a results file may be larger, since its scenario comes first
		raw = []byte(strings.ToValidUTF8(string(raw[:limits.FileBytes]), ""))
	}
	text, guessed, err := charset.Decode(raw)
	isJSON := strings.HasPrefix(strings.TrimSpace(text), "{")
	switch {
	case cut && !isJSON:
		return nil, nil, tooLarge
	case err != nil:
		return nil, nil, file.Fault("", err.Error())
	case isJSON:
		var outer *tree.Node
		if root, outer, err = tree.JSON(name, text, "scenario", "points"); errors.Is(err, tree.ErrCut) {
			if err = tooLarge; !cut {
				err = file.Fault("", "is JSON that ends too early; it was cut off, so write it again")
			}
		} else if err == nil {
			err = checkFormat(outer)
		}
	default:
		root, err = tree.TOML(name, text)
	}
	if err == nil && guessed != "" && strings.ContainsFunc(string(root.JSON()), func(r rune) bool { return r > 127 }) {
		warnings = append(
			warnings,
			fmt.Sprintf("%s is not UTF-8 and was read as %s; if its names look wrong, save it as UTF-8", name, guessed),
		)
	}
	return root, warnings, err
}

// checkFormat comes before all else, since a newer file's other faults would mislead.
func checkFormat(n *tree.Node) error {
	switch {
	case n == nil || n.Kind == tree.Number && n.Number == format:
		return nil
	case n.Kind == tree.Number && n.Number > format:
		return n.At.Fault("format", fmt.Sprintf("is %v, but this burstq reads format %d; install a newer burstq", n, format))
	}
	return n.At.Fault("format", fmt.Sprintf("is %v; write format = %d", n, format))
}

// With returns the scenario with each KEY=VALUE of set applied. A key that is set
// leaves the sweep and the points.
func (s *Scenario) With(set ...string) (*Scenario, error) {
	if s.document.base == nil {
		return nil, errNotRead
	}
	return resolve(s.document, s.Warnings, set, &report{})
}

var errNotRead = errors.New("scenarios: the Scenario did not come from Load or Parse")

func resolve(doc document, warnings, set []string, found *report) (*Scenario, error) {
	doc = doc.override(set, found)
	s := &Scenario{Warnings: warnings}
	s.Points = doc.expand(found)
	if err := found.err(); err != nil {
		return nil, err
	}
	for _, warning := range found.warnings {
		if !slices.Contains(s.Warnings, warning) {
			s.Warnings = append(slices.Clip(s.Warnings), warning)
		}
	}
	if name := doc.base.Get("name"); name != nil {
		s.Name = name.Text
	}
	s.document = doc
	s.swept = map[string]bool{}
	for _, a := range doc.axes {
		for _, set := range slices.Concat(a.steps...) {
			s.swept[set.key()] = a.swept != nil
		}
	}
	return s, nil
}

// MarshalJSON returns the scenario as resolved: with its seed, what was set, and
// the path and digest of each trace. [Parse] reads it again.
func (s *Scenario) MarshalJSON() ([]byte, error) {
	if s.document.base == nil {
		return nil, errNotRead
	}
	return s.document.join().JSON(), nil
}
