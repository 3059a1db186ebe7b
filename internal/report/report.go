// Package report holds the results file that every command writes. Row stands for sim.Row,
// which lies above this package.
package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/bad"
)

// Format is the version of the results file.
const Format = 1

// WarningPrefix marks the notes of a point that are warnings.
const WarningPrefix = "warning: "

// Document is the results of one scenario or, with Parts, of several.
type Document[Row any] struct {
	Format   int             `json:"format"`
	Version  string          `json:"version"`
	Command  string          `json:"command,omitempty"`
	Name     string          `json:"name,omitempty"`
	Scenario json.RawMessage `json:"scenario,omitempty"`
	Points   []Point[Row]    `json:"points"`
	Answers  []Answer        `json:"answers,omitempty"` // of burstq size, one for each point of the sweep

	// The rest is of burstq reproduce.
	Table   string           `json:"table,omitempty"`   // such as "fonseca/table-5"
	Source  string           `json:"source,omitempty"`  // the paper, and the place in it
	Notes   []string         `json:"notes,omitempty"`   // assumptions and findings, to be shown beside the table
	Columns []Measure        `json:"columns,omitempty"` // the measures that the table shows, in the paper's order
	Figures []Figure         `json:"figures,omitempty"` // if there are any, these are drawn and no others
	Parts   []*Document[Row] `json:"parts,omitempty"`   // one for each table, if there are several; Points is then empty
}

// Answer is the outcome of one search for a size.
type Answer struct {
	Set   Set      `json:"set"`
	Key   string   `json:"key"`
	Value *float64 `json:"value"` // null if no value meets the targets
	Text  string   `json:"text"`
	Unit  string   `json:"unit,omitempty"`
	Label Set      `json:"label,omitempty"` // as in a Point
}

// Point is the results at one point of a sweep.
type Point[Row any] struct {
	Set Set `json:"set"`
	// Label is the point in a paper's own symbols, or with its units. Where there is one, people are shown it in place of Set.
	Label Set `json:"label,omitempty"`
	// Unstable says that the point has no long run. Only the queues before the one that grows have results.
	Unstable bool     `json:"unstable,omitempty"`
	Notes    []string `json:"notes"`
	Results  []Row    `json:"results"`
}

// New returns the document of a scenario, with no points yet.
func New[Row any](command, name string, scenario json.Marshaler) (*Document[Row], error) {
	resolved, err := json.Marshal(scenario)
	return &Document[Row]{
		Format:   Format,
		Version:  Version,
		Command:  command,
		Name:     name,
		Scenario: resolved,
		Points:   []Point[Row]{},
	}, err
}

// NewPoint returns the point of some settings and their result.
func NewPoint[Row any](set Set, rows []Row, notes, warnings []string) Point[Row] {
	notes = append([]string{}, notes...)
	for _, w := range warnings {
		notes = append(notes, WarningPrefix+w)
	}
	return Point[Row]{Set: set, Notes: notes, Results: append([]Row{}, rows...)}
}

// Described reports whether the rows are descriptors of traffic.
func (d *Document[Row]) Described() bool { return d.Command == "describe" }

// Keys returns the swept keys, in the order that they first appear.
func (d *Document[Row]) Keys() []string {
	var keys []string
	seen := map[string]bool{}
	for _, p := range d.Points {
		for _, s := range p.Set {
			if !seen[s.Key] {
				keys, seen[s.Key] = append(keys, s.Key), true
			}
		}
	}
	return keys
}

// Write writes the document as JSON.
func (d *Document[Row]) Write(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", " ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(d)
}

// Read reads a document. name is for messages.
func Read[Row any](name string, data []byte) (*Document[Row], error) {
	const cure = "; give a file written by --format json or --out FILE.json"
	var d Document[Row]
	err := json.Unmarshal(data, &d)
	switch {
	case d.Format > Format:
		return nil, &bad.Input{
			File: name,
			Key:  "format",
			Text: fmt.Sprintf("is %d, and this burstq reads up to %d; install a newer one", d.Format, Format),
		}
	case err != nil:
		return nil, &bad.Input{File: name, Text: "is not a results file (" + err.Error() + ")" + cure}
	case d.Format < 1 || d.Points == nil:
		return nil, &bad.Input{File: name, Text: "is not a results file, since it lacks format or points" + cure}
	case slices.ContainsFunc(d.Parts, func(p *Document[Row]) bool { return p == nil || len(p.Parts) > 0 }):
		return nil, &bad.Input{File: name, Key: "parts", Text: "holds something other than the results of tables" + cure}
	}
	return &d, nil
}

// Set is the settings of a point. In JSON it is an object that keeps their order.
type Set []Setting

// Setting is the value of a key at a point.
type Setting = struct {
	Key   string
	Value json.RawMessage
}

// SetOf converts a scenario's settings.
func SetOf[S ~Setting](settings []S) (set Set) {
	for _, s := range settings {
		set = append(set, Setting(s))
	}
	return set
}

// Text returns the value of a key as a user would type it, or "" if the key is not set.
func (s Set) Text(key string) string {
	for _, setting := range s {
		if setting.Key != key {
			continue
		}
		var text string
		if json.Unmarshal(setting.Value, &text) == nil {
			return text
		}
		var compact bytes.Buffer
		if json.Compact(&compact, setting.Value) == nil {
			return compact.String()
		}
	}
	return ""
}

// String returns the settings as "key = value, ...".
func (s Set) String() string {
	parts := make([]string, len(s))
	for i, setting := range s {
		parts[i] = setting.Key + " = " + s.Text(setting.Key)
	}
	return strings.Join(parts, ", ")
}

// MarshalJSON implements json.Marshaler.
func (s Set) MarshalJSON() ([]byte, error) {
	out := []byte{'{'}
	for i, setting := range s {
		key, err := json.Marshal(setting.Key)
		if err != nil {
			return nil, err
		}
		if i > 0 {
			out = append(out, ',')
		}
		out = append(append(append(out, key...), ':'), setting.Value...)
	}
	return append(out, '}'), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (s *Set) UnmarshalJSON(data []byte) error {
	var isObject map[string]json.RawMessage
	if err := json.Unmarshal(data, &isObject); err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	_, err := decoder.Token()
	for *s = nil; err == nil && decoder.More(); {
		var key json.Token
		var value json.RawMessage
		if key, err = decoder.Token(); err == nil {
			err = decoder.Decode(&value)
			*s = append(*s, Setting{Key: fmt.Sprint(key), Value: value})
		}
	}
	return err
}
