package campaign

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
)

// difference names the first key at which two resolved scenarios differ.
func difference(was, is json.RawMessage) string {
	was, is = portable(was), portable(is)
	var path []string
	for {
		var old, current map[string]json.RawMessage
		if json.Unmarshal(was, &old) != nil || json.Unmarshal(is, &current) != nil {
			return strings.Join(path, ".") + " was " + brief(was) + " and is now " + brief(is)
		}
		keys := slices.Sorted(maps.Keys(old))
		keys = append(keys, slices.Sorted(maps.Keys(current))...)
		i := slices.IndexFunc(keys, func(key string) bool { return digest(old[key]) != digest(current[key]) })
		if i < 0 {
			return "the keys of " + cmp.Or(strings.Join(path, "."), "the scenario") + " are in another order"
		}
		path = append(path, keys[i])
		was = old[keys[i]]
		is = current[keys[i]]
	}
}

func brief(value json.RawMessage) string {
	const longest = 60
	text := []rune(strings.Join(strings.Fields(string(value)), " "))
	switch {
	case len(text) == 0:
		return "not set"
	case len(text) > longest:
		return string(text[:longest]) + "..."
	}
	return string(text)
}
