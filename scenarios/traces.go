package scenarios

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"github.com/burstq/burstq/internal/trace"
	"github.com/burstq/burstq/scenarios/internal/tree"
	"github.com/burstq/burstq/sources"
)

// traceFiles finds the traces and files of values of a scenario, and holds them to their digests.
type traceFiles struct {
	dir      string                // of the scenario
	expected map[string]*tree.Node // the digests that the scenario states, by path
	pinned   map[string]bool       // those paths, as they are written
	used     map[string]string     // the files that its points read, with their digests once those are known
	sheets   sync.Map              // the files of values that have been read, by path and approximation
}

func newTraceFiles(dir string, digests *tree.Node, found *report) *traceFiles {
	t := &traceFiles{dir: dir, expected: map[string]*tree.Node{}, pinned: map[string]bool{}}
	if digests == nil {
		return t
	}
	wellFormed := digests.Kind == tree.List
	for _, entry := range digests.Items {
		file, sum := entry.Get("file"), entry.Get("sha256")
		wellFormed = wellFormed && len(entry.Keys) == 2 && file != nil && file.Kind == tree.Text && sum != nil &&
			sum.Kind == tree.Text
		if wellFormed {
			t.pinned[file.Text] = true
			t.expected[t.path(file)] = sum
		}
	}
	if !wellFormed {
		found.add(
			digests.At, "digests",
			`is not a list of digests; write [{ file = "trace.csv", sha256 = "..." }], or remove it`,
		)
	}
	return t
}

// fresh returns a copy that has read no file yet.
func (t *traceFiles) fresh() *traceFiles {
	return &traceFiles{dir: t.dir, expected: t.expected, pinned: t.pinned, used: map[string]string{}}
}

// path makes a trace's path absolute. One from a file is looked for beside that
// file first, and one from the command line in the working directory first.
func (t *traceFiles) path(n *tree.Node) string {
	if filepath.IsAbs(n.Text) {
		return t.moved(n.Text)
	}
	places := []string{t.dir, "."}
	if n.At.Line == 0 {
		slices.Reverse(places)
	}
	path := filepath.Join(places[0], n.Text)
	if _, err := os.Stat(path); err != nil {
		for _, other := range []string{filepath.Join(places[1], n.Text), filepath.Join(places[0], strings.ReplaceAll(n.Text, `\`, "/"))} {
			if _, err := os.Stat(other); err == nil {
				path = other
				break
			}
		}
	}
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}

// moved returns a path or, if its file is gone and a digest will vouch for another, that of its name beside the scenario.
func (t *traceFiles) moved(path string) string {
	if _, err := os.Stat(path); err == nil || !t.pinned[path] {
		return path
	}
	beside, err := filepath.Abs(filepath.Join(t.dir, filepath.Base(path)))
	if _, missing := os.Stat(beside); err != nil || missing != nil {
		return path
	}
	return beside
}

// filePath reads a key "file", and makes it absolute.
func (d *decoder) filePath(at string, n *tree.Node) string {
	if d.text(at, n) == "" {
		return ""
	}
	path := d.traces.path(n)
	if n.Text == sampleName {
		var err error
		if path, err = sampleFile(); err != nil {
			d.add(n.At, at, "cannot be written out: "+err.Error()+"; set TMPDIR to a folder that you can write to")
			return ""
		}
	}
	if _, err := os.Stat(path); err != nil && strings.ContainsFunc(n.Text, unicode.IsControl) {
		d.refuse(n, at, "is "+strconv.Quote(n.Text)+`, where double quotes make a tab of \t and a line break of \n; `+
			`write the path with / or in single quotes, as in 'data\trace.csv'`)
		return ""
	}
	respell(n, path)
	return path
}

const changedFile = " has changed since this digest was taken; " +
	"put the old file back, or remove the digest to use the new one"

// traceFile reads the key "file" of a source. A file that cannot be read is left for the model's check.
func (d *decoder) traceFile(at string, n *tree.Node) string {
	path := d.filePath(at, n)
	if _, seen := d.traces.used[path]; !seen && path != "" {
		want := d.traces.expected[path]
		if d.traces.used[path] = ""; want == nil {
			go trace.Digest(path) //nolint:errcheck // list asks again, by when the file has been parsed meanwhile
		} else if sum, err := trace.Digest(path); err == nil && !strings.EqualFold(want.Text, sum) {
			d.add(want.At, "digests", path+changedFile)
		}
	}
	return path
}

// trace holds the key "values" to the file: text needs it, and a capture has timestamps.
func (d *decoder) trace(at string, table *tree.Node, t sources.Trace) sources.Trace {
	values := table.Get("values")
	if values != nil && t.Values != sources.Counts {
		return t
	}
	switch isCapture, err := trace.IsCapture(t.File); {
	case err != nil && t.File != "": // the model's check says what is wrong with the file
	case values == nil && !isCapture:
		d.refuse(table, at+".values", "is missing; trace needs it: "+meaning(t.Kind(), "values"))
	case values != nil && isCapture:
		d.refuse(values, at+".values", "does not fit a packet capture, which has timestamps; remove it")
	}
	return t
}

// list returns the digests of the files in use, or nil.
func (t *traceFiles) list() *tree.Node {
	if len(t.used) == 0 {
		return nil
	}
	list := &tree.Node{Kind: tree.List}
	for _, path := range slices.Sorted(maps.Keys(t.used)) {
		if t.used[path] == "" {
			t.used[path], _ = trace.Digest(path) // a file that cannot be read is left for the model's check
		}
		entry := &tree.Node{}
		entry.Add("file", tree.NewText(path, entry.At))
		entry.Add("sha256", tree.NewText(t.used[path], entry.At))
		list.Items = append(list.Items, entry)
	}
	return list
}
