package trace

import (
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/bad"
)

// jsonKeys names the members that hold the main value, the size, the label and the flow. A dot leads into an object.
type jsonKeys [4]string

// jsonLines cuts JSON Lines. It only finds its way through a line, since
// decoding all of it with encoding/json would take ten times as long.
type jsonLines struct {
	*lines
	keys   jsonKeys
	line   string
	at     int
	values [len(jsonKeys{})]string
	found  [len(jsonKeys{})]int
}

// jsonLayout returns the layout of a file that begins with objects, or else nil.
func jsonLayout(f *Format, rows []row) (*layout, error) {
	first := trim(rows[0].text)
	if !strings.HasPrefix(first, "{") && !jsonArray.MatchString(first) {
		return nil, nil
	}
	paths := map[string]bool{}
	for i, r := range rows {
		var object map[string]json.RawMessage
		if err := json.Unmarshal([]byte(trim(r.text)), &object); err != nil && i == 0 {
			return nil, f.fault("file", r.number,
				"%s is not a whole and valid JSON object; put one on each line, as jq -c '.[]' does with an array", brief(first))
		}
		if !isBulkIndex(r.text) {
			listPaths(paths, "", object)
		}
	}
	names := slices.Sorted(maps.Keys(paths))
	main := f.Column
	if main == "" && len(names) == 1 {
		main = names[0]
	} else if main == "" {
		return nil, f.fault("column", rows[0].number, "has %d keys; choose the one that holds the %s: %s",
			len(names), f.Values.noun(), firstFew(names))
	}
	var keys jsonKeys
	for i, name := range []string{main, f.SizeColumn, f.ClassColumn, f.FlowColumn} {
		if matches := named(names, name); len(matches) == 1 {
			keys[i] = names[matches[0]]
		} else if name != "" {
			return nil, f.fault(columnKeys[i], 0, "has no key %s in its first lines; %s", brief(name), bad.Suggest(name, names))
		}
	}
	l := &layout{sized: f.SizeColumn != "", order: f.DateOrder, grouped: f.Decimal != "", dialect: f.dialect()}
	l.timeUnit, l.sizeUnit = unitOf(keys[0]), unitOf(keys[1])
	l.newCutter = func(lines *lines) cutter { return &jsonLines{lines: lines, keys: keys} }
	return l, nil
}

var jsonArray = regexp.MustCompile(`^\[\s*($|[{[])`)

// deepest is the most objects that a key may lie in.
const deepest = 8

func listPaths(paths map[string]bool, prefix string, object map[string]json.RawMessage) {
	for key, raw := range object {
		var inner map[string]json.RawMessage
		if strings.Count(prefix, ".") < deepest && json.Unmarshal(raw, &inner) == nil && inner != nil {
			listPaths(paths, prefix+key+".", inner)
		} else {
			paths[prefix+key] = true
		}
	}
}

// isBulkIndex holds for the line that tshark -T ek writes before each packet.
func isBulkIndex(line string) bool { return strings.HasPrefix(line, `{"index":{"_index":`) }

func (j *jsonLines) cut(p *picked) error {
	line, err := j.one()
	for err == nil && (j.number <= j.format.Skip || !strings.HasPrefix(line, "{") && empty(line) || isBulkIndex(line)) {
		line, err = j.one()
	}
	if err != nil {
		return err
	}
	j.line, j.at = trim(line), 0
	clear(j.values[:])
	clear(j.found[:])
	if !j.object(&j.keys) || j.at < len(j.line) {
		return j.fault("file", "%s is not one whole JSON object; "+leaveOut, brief(j.line))
	}
	for i := range j.keys {
		if j.found[i] > 1 {
			return j.fault("file", "has the key %s twice; "+leaveOut, brief(j.keys[i]))
		}
		if i < 2 && j.values[i] == "" && j.keys[i] != "" {
			return j.fault("file", "has no value for %s; "+leaveOut, brief(j.keys[i]))
		}
	}
	p.main = append(p.main[:0], j.values[0])
	p.size, p.label, p.flow = j.values[1], j.values[2], j.values[3]
	return nil
}

// accept steps over spaces, and then over a sign if it is there.
func (j *jsonLines) accept(sign byte) bool {
	for j.at < len(j.line) && j.line[j.at] <= ' ' {
		j.at++
	}
	if j.at < len(j.line) && j.line[j.at] == sign {
		j.at++
		return true
	}
	return false
}

// object reads one, and keeps the values of these keys.
func (j *jsonLines) object(keys *jsonKeys) bool {
	if !j.accept('{') {
		return false
	}
	for first := true; !j.accept('}'); first = false {
		if !first && !j.accept(',') || !j.accept('"') {
			return false
		}
		key, ok := j.text()
		if !ok || !j.accept(':') || !j.member(key, keys) {
			return false
		}
	}
	return true
}

func (j *jsonLines) member(key string, keys *jsonKeys) bool {
	wanted, leadsIn := 0, false
	for i := range keys {
		switch name := keys[i]; {
		case len(name) < len(key) || name == "" || name[:len(key)] != key:
		case len(name) == len(key):
			wanted |= 1 << i
		case name[len(key)] == '.':
			leadsIn = true
		}
	}
	if leadsIn && wanted == 0 && j.accept('{') {
		j.at--
		var inner jsonKeys
		for i, name := range keys {
			if rest, ok := strings.CutPrefix(name, key); ok && strings.HasPrefix(rest, ".") {
				inner[i] = rest[1:]
			}
		}
		return j.object(&inner)
	}
	value, ok := j.value()
	for i := 0; wanted != 0; i, wanted = i+1, wanted>>1 {
		if wanted&1 != 0 {
			j.values[i] = value
			j.found[i]++
		}
	}
	return ok
}

// value returns the text of a string, a number or a list of one of them; nothing for null; and anything else as it stands.
func (j *jsonLines) value() (string, bool) {
	if j.accept('"') {
		return j.text()
	}
	start, depth := j.at, 0
	for j.at < len(j.line) {
		switch c := j.line[j.at]; {
		case c > ',' && c < '[':
		case depth == 0 && (c == ',' || c == '}' || c <= ' '):
			return unwrap(j.line[start:j.at]), j.at > start
		case c == '[' || c == '{':
			depth++
		case c == ']' || c == '}':
			depth--
		case c == '"':
			j.at++
			if _, ok := j.text(); !ok {
				return "", false
			}
			continue
		}
		j.at++
	}
	return "", false
}

func unwrap(value string) string {
	if len(value) > 2 && value[0] == '[' && !strings.ContainsAny(value, `,\`) {
		value = strings.Trim(value[1:len(value)-1], `" `)
	}
	if value == "null" {
		return ""
	}
	return value
}

// text reads the rest of a string.
func (j *jsonLines) text() (string, bool) {
	start, escaped := j.at, false
	for at := start; at < len(j.line); at++ {
		switch j.line[at] {
		case '\\':
			escaped = true
			at++
		case '"':
			j.at = at + 1
			if escaped {
				return unescape(j.line[start-1 : j.at])
			}
			return j.line[start:at], true
		}
	}
	return "", false
}

func unescape(quoted string) (text string, ok bool) {
	err := json.Unmarshal([]byte(quoted), &text)
	return text, err == nil
}
