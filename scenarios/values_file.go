package scenarios

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/rowname"
	"github.com/burstq/burstq/internal/trace"
	"github.com/burstq/burstq/scenarios/internal/sheet"
	"github.com/burstq/burstq/scenarios/internal/tree"
	"github.com/burstq/burstq/sim"
)

// valuesFile reads the key "file" of an approximation, and notes the file's digest. The file is judged
// only when its values are wanted: a simulation, its shards and their merging do without it.
func (d *decoder) valuesFile(at string, n *tree.Node) valuesPath {
	path := d.filePath(at, n)
	if _, seen := d.traces.used[path]; seen || path == "" {
		return valuesPath(path)
	}
	if want := d.traces.expected[path]; want != nil {
		d.traces.used[path] = want.Text
	} else if checkValuesFile(path) == nil {
		if sum, err := trace.Digest(path); err == nil {
			d.traces.used[path] = sum
		}
	}
	return valuesPath(path)
}

func checkValuesFile(path string) error {
	info, err := os.Stat(path)
	if inPath, ok := errors.AsType[*fs.PathError](err); ok {
		err = inPath.Err
	}
	switch {
	case err != nil:
		return fmt.Errorf("%s cannot be read (%w); give the path of a CSV file, from the scenario's folder", path, err)
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a plain file; give the path of a CSV file", path)
	case info.Size() > limits.ValuesBytes:
		return fmt.Errorf("%s is larger than %d MB; keep only the rows to compare", path, limits.ValuesBytes>>20)
	}
	return nil
}

// readSheet reads the file of an approximation, once for all points.
func (a *approximation) readSheet(files *traceFiles) (*sheet.Sheet, error) {
	path := string(a.File)
	id := [2]string{path, a.name}
	if known, ok := files.sheets.Load(id); ok {
		return known.(*sheet.Sheet), nil
	}
	at := a.node.Get("file").At
	if err := checkValuesFile(path); err != nil {
		return nil, at.Fault(a.key("file"), err.Error())
	}
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, at.Fault(a.key("file"), err.Error()+"; give the path of a CSV file that you can read")
	}
	sum := sha256.Sum256(raw)
	if want := files.expected[path]; want != nil && !strings.EqualFold(want.Text, hex.EncodeToString(sum[:])) {
		return nil, want.At.Fault("digests", path+changedFile)
	}
	s, err := sheet.Read(path, raw, a.name)
	if err == nil {
		files.sheets.Store(id, s)
	}
	return s, err
}

// fromFile returns the rows that the approximation's file has for a point.
func (a *approximation) fromFile(view *pointView) (sim.Result, error) {
	s, err := a.readSheet(view.files)
	if err != nil {
		return sim.Result{}, err
	}
	out := answer{method: a.name}
	settings := make([]sheet.Setting, len(s.Columns))
	for i, column := range s.Columns {
		key, err := view.keyOf(column)
		if err != nil {
			return sim.Result{}, &bad.Input{File: s.File, Line: s.Header, Text: err.Error()}
		}
		if key == "" {
			out.notes = append(out.notes, fmt.Sprintf("the column %q of its file is not read", tree.Brief(column)))
			continue
		}
		settings[i] = view.setting(key)
	}
	for _, set := range view.settings {
		if !slices.ContainsFunc(settings, func(s sheet.Setting) bool { return s.Key == set.key() }) {
			out.notes = append(out.notes, "its file has no column "+set.key()+", so each line holds for all its values")
		}
	}
	lines, err := s.At(settings)
	if err != nil {
		return sim.Result{}, err
	}
	if len(lines) == 0 {
		out.notes = append(out.notes, "its file has no line for this point")
	}
	if err := out.addLines(s.File, lines, view.model); err != nil {
		return sim.Result{}, err
	}
	return out.result(), nil
}

// keyOf returns the key that a column is named for, or "" if it cannot have been meant for one.
func (view *pointView) keyOf(column string) (string, error) {
	for _, key := range []string{column, strings.ToLower(column)} {
		_, written := locate(view.root, key)
		_, isNumber := view.numbers[key]
		_, swept := view.swept[key]
		if swept || isNumber || written && strings.Contains(key, ".") {
			return key, nil
		}
	}
	keys := slices.Sorted(maps.Keys(view.swept))
	for _, whole := range keys {
		if strings.HasSuffix(whole, "."+column) {
			return "", fmt.Errorf("the column %q needs its whole key; name it %s", column, whole)
		}
	}
	hint, meant := suggest(column, append(keys, "class", "x", "t"))
	if meant == "" && !strings.Contains(column, ".") {
		return "", nil
	}
	return "", fmt.Errorf(
		"the column %q is neither one of burstq's nor a key that the scenario sets; remove it, or rename it: %s",
		tree.Brief(column), hint,
	)
}

// setting returns what the point has under a key.
func (view *pointView) setting(key string) sheet.Setting {
	s := sheet.Setting{Key: key, Everywhere: view.swept[key]}
	n, written := locate(view.root, key)
	if i := slices.IndexFunc(view.settings, func(s setting) bool { return s.key() == key }); i >= 0 {
		n, written = view.settings[i].value, true
		s.Here = true
	}
	if written {
		n = inSI(strings.Split(key, "."), n)
	}
	v, isNumber := view.numbers[key]
	switch s.Numeric = isNumber; {
	case written && n.Kind == tree.Text:
		s.Text = n.Text
	case written:
		s.Text = strings.Trim(string(n.JSON()), `"`)
	case isNumber:
		s.Text = tree.NewNumber(v, n.At).String()
	}
	return s
}

// addLines takes over the lines of a point. Two may give the same row only if they agree, as exact solvers do.
func (a *answer) addLines(file string, lines []sheet.Line, model *sim.Model) error {
	const agreement = 1e-6
	known := rowname.KnownOf(model.Classes, model.Sources, model.Queues, model.Pools)
	given := map[string]sheet.Line{}
	for _, line := range lines {
		at := tree.Origin{File: file, Line: line.Number}
		if err := line.Name.Resolve(known); err != nil {
			return at.Fault("", err.Error())
		}
		if line.Name.T == nil && len(model.Measure.Times) > 0 {
			return at.Fault("", "has no time, and the scenario is a transient; give it in a column t")
		}
		measured := line.Name.Among((*plan.Measure)(&model.Measure))
		if len(measured) == 0 {
			a.leaveOut(&line.Name, "[measure] does not ask for it")
			continue
		}
		if line.Value == nil {
			a.leaveOut(&line.Name, fmt.Sprintf("line %d of its file has no value", line.Number))
			continue
		}
		row := rowOf(&measured[0])
		earlier, twice := given[row.Name()]
		if !twice {
			given[row.Name()] = line
			a.add(&measured[0], *line.Value)
		} else if math.Abs(*earlier.Value-*line.Value) > agreement*math.Abs(*line.Value) {
			return at.Fault("", fmt.Sprintf(
				"gives %s another value than line %d; add a column for the key that they differ in, "+
					"or put %q in a column method on the lines to use",
				row.Name(), earlier.Number, a.method,
			))
		}
	}
	return nil
}
