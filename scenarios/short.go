package scenarios

import (
	"cmp"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/scenarios/internal/tree"
)

// Key returns the whole of a key that may have been shortened, such as queue.port.capacity for capacity
// or port.capacity. If it could mean several, the error lists them. flag names the key in that error.
func (s *Scenario) Key(flag, short string) (string, error) {
	if s.document.base == nil {
		return "", errNotRead
	}
	root, _ := s.document.at(0, &report{})
	path, err := wholeKey(root, strings.Split(short, "."), tree.Origin{File: flag + " " + tree.Brief(short)})
	return strings.Join(path, "."), err
}

// wholeKey completes a key from the command line. One that fits nowhere is left for the decoder to refuse.
func wholeKey(root *tree.Node, path []string, at tree.Origin) ([]string, error) {
	if path[0] == "sweep" && len(path) > 1 {
		swept, err := wholeKey(root, path[1:], at)
		return slices.Concat(path[:1], swept), err
	}
	if topLayout.has(path[0]) || slices.Contains([]string{"sweep", "point", "digests"}, path[0]) {
		return path, nil
	}
	var written, possible []string
	for _, group := range groups {
		keys, isWritten := keysIn(root, group, path)
		if isWritten {
			written = append(written, keys...)
		}
		possible = append(possible, keys...)
	}
	for _, table := range []struct {
		name string
		layout
	}{{"measure", measureLayout}, {"run", runLayout}} {
		if table.has(path[0]) {
			possible = append(possible, table.name+"."+strings.Join(path, "."))
		}
	}
	if written != nil { // count means that of a source, unless the queues have one too
		possible = written
	}
	switch len(possible) {
	case 0:
		return path, nil
	case 1:
		return strings.Split(possible[0], "."), nil
	}
	return path, at.Fault("", "could mean several keys; write one of "+bad.Few(possible))
}

// keysIn returns the whole keys that a path could mean among the sources, the queues or the pools,
// and whether the scenario gives any of them.
func keysIn(root *tree.Node, group string, path []string) (keys []string, written bool) {
	tables := cmp.Or(root.Get(group), &tree.Node{})
	for i, name := range tables.Keys {
		table, rest := tables.Items[i], path
		if len(path) > 1 && path[0] == name {
			rest = path[1:]
		}
		fits := map[string]layout{"source": sourceLayout, "queue": queueLayout, "pool": poolLayout}[group].has(rest[0])
		if kind := table.Get("kind"); kind != nil && group == "source" {
			k := slices.Index(namesOf(kinds), strings.ToLower(kind.Text))
			fits = fits || rest[0] == "kind" || k >= 0 && kinds[k].has(rest[0])
		}
		if fits {
			keys = append(keys, group+"."+name+"."+strings.Join(rest, "."))
			written = written || table.Get(rest[0]) != nil
		}
	}
	return keys, written
}
