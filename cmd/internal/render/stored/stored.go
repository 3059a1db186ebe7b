// Package stored reads the scenario within a results file as it stands. It checks nothing and
// opens no trace, so old results can be shown even if their scenario would no longer run.
package stored

import (
	"bytes"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/report"
)

// deepest is more than the nesting of any scenario. What lies below stays JSON.
const deepest = 8

// Value is a table, a list or a single value. The methods of a nil Value find nothing.
type Value struct {
	Keys  []string // of a table, in the file's order
	Items []*Value // of a table or a list

	table, list bool
	raw         json.RawMessage // of a single value
	index       map[string]int
}

// Read returns the value of some JSON, or nil if there is none.
func Read(raw json.RawMessage) *Value { return read(bytes.TrimSpace(raw), 0) }

func read(raw json.RawMessage, depth int) *Value {
	var set report.Set
	var items []json.RawMessage
	switch {
	case len(raw) == 0:
		return nil
	case depth < deepest && raw[0] == '{' && json.Unmarshal(raw, &set) == nil:
		v := &Value{table: true}
		for _, s := range set {
			v.put(s.Key, read(s.Value, depth+1))
		}
		return v
	case depth < deepest && raw[0] == '[' && json.Unmarshal(raw, &items) == nil:
		v := &Value{list: true}
		for _, item := range items {
			v.Items = append(v.Items, read(item, depth+1))
		}
		return v
	}
	return &Value{raw: raw}
}

func (v *Value) put(key string, item *Value) {
	if !v.table {
		*v = Value{table: true}
	}
	if v.index == nil {
		v.index = map[string]int{}
	}
	if i, ok := v.index[key]; ok {
		v.Items[i] = item
		return
	}
	v.index[key] = len(v.Keys)
	v.Keys = append(v.Keys, key)
	v.Items = append(v.Items, item)
}

// Get returns the value at a path of keys, or nil.
func (v *Value) Get(path ...string) *Value {
	for _, key := range path {
		if v == nil {
			return nil
		}
		i, ok := v.index[key]
		if !ok {
			return nil
		}
		v = v.Items[i]
	}
	return v
}

// Apply sets the dotted keys of a point.
func (v *Value) Apply(set report.Set) {
	for _, s := range set {
		table, path := v, strings.SplitN(s.Key, ".", deepest)
		for _, key := range path[:len(path)-1] {
			if table.Get(key) == nil {
				table.put(key, &Value{table: true})
			}
			table = table.Get(key)
		}
		table.put(path[len(path)-1], Read(s.Value))
	}
}

// Names returns the keys of a table, the items of a list, or a single value.
func (v *Value) Names() (names []string) {
	switch {
	case v == nil:
		return nil
	case v.table:
		return v.Keys
	case !v.list:
		return []string{v.Text()}
	}
	for _, item := range v.Items {
		names = append(names, item.Text())
	}
	return names
}

// Text returns the value for people to read, as in "voice 4, data 4".
func (v *Value) Text() string {
	if v == nil {
		return ""
	}
	if !v.table && !v.list {
		return report.Set{{Value: v.raw}}.Text("")
	}
	parts := make([]string, len(v.Items))
	for i, item := range v.Items {
		parts[i] = item.Text()
		if item != nil && len(item.Items) > 1 {
			parts[i] = "(" + parts[i] + ")"
		}
		if v.table {
			parts[i] = v.Keys[i] + " " + parts[i]
		}
	}
	return strings.Join(parts, ", ")
}

// Number returns the value if it is a number, and otherwise the fallback.
func (v *Value) Number(fallback float64) float64 {
	if v != nil {
		if n, err := strconv.ParseFloat(string(v.raw), 64); err == nil {
			return n
		}
	}
	return fallback
}

// TOML returns the scenario as a file that can be run again.
func (v *Value) TOML() string {
	if v == nil || !v.table {
		return ""
	}
	var top, sections strings.Builder
	section := func(header string, table *Value) {
		sections.WriteString("\n" + header + "\n")
		for i, key := range table.Keys {
			sections.WriteString(tomlKey(key) + " = " + table.Items[i].inline() + "\n")
		}
	}
	for i, key := range v.Keys {
		switch item := v.Items[i]; {
		case item.holdsTables() && item.list:
			for _, table := range item.Items {
				section("[["+tomlKey(key)+"]]", table)
			}
		case item.holdsTables() && slices.Contains([]string{"source", "queue", "pool", "approximation"}, key):
			for j, name := range item.Keys {
				section("["+key+"."+tomlKey(name)+"]", item.Items[j])
			}
		case item != nil && item.table:
			section("["+tomlKey(key)+"]", item)
		default:
			top.WriteString(tomlKey(key) + " = " + item.inline() + "\n")
		}
	}
	return top.String() + sections.String()
}

func (v *Value) holdsTables() bool {
	if v == nil {
		return false
	}
	for _, item := range v.Items {
		if item == nil || !item.table {
			return false
		}
	}
	return len(v.Items) > 0
}

func (v *Value) inline() string {
	switch {
	case v == nil:
		return `""`
	case !v.table && !v.list:
		if bytes.HasPrefix(v.raw, []byte(`"`)) {
			return quote(v.Text())
		}
		return string(v.raw)
	}
	parts := make([]string, len(v.Items))
	for i, item := range v.Items {
		parts[i] = item.inline()
		if v.table {
			parts[i] = tomlKey(v.Keys[i]) + " = " + parts[i]
		}
	}
	if v.table {
		return "{ " + strings.Join(parts, ", ") + " }"
	}
	return "[" + strings.Join(parts, ", ") + "]"
}

func tomlKey(key string) string {
	if key != "" && strings.Trim(key, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-") == "" {
		return key
	}
	return quote(key)
}

// quote uses the escapes of JSON, which TOML shares.
func quote(text string) string {
	var b strings.Builder
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // a string always encodes
	return strings.TrimSpace(b.String())
}
