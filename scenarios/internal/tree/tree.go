// Package tree reads TOML and JSON into values that remember their order and their lines.
package tree

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
)

// Kind is the type of a value.
type Kind uint8

// The kinds of value.
const (
	Table Kind = iota
	List
	Text
	Number
	Flag
)

// Origin is the place where a value was written.
type Origin struct {
	File string // or the option that gave the value
	Line int    // 0 for an option
}

// Fault returns a fault of key at this place.
func (o Origin) Fault(key, text string) error {
	return &bad.Input{File: o.File, Line: o.Line, Key: key, Text: text}
}

// Node is a value. Trees share nodes, so [Node.With] copies what it changes.
type Node struct {
	Kind   Kind
	Inline bool // a table written as one value, in braces
	Commas bool // a list such as [0,75], which may be a number with a decimal comma
	At     Origin
	Order  int     // rises through the file
	Text   string  // of Text; "true" or "false"; all the digits of an integer
	Number float64 // of Number
	Keys   []string
	Items  []*Node // of a list, or one for each key of a table
}

// NewText returns a text.
func NewText(text string, at Origin) *Node { return &Node{Kind: Text, Text: text, At: at} }

// NewNumber returns a number.
func NewNumber(v float64, at Origin) *Node { return &Node{Kind: Number, Number: v, At: at} }

// Get returns the value of a key, or nil if n is no table that holds it.
func (n *Node) Get(key string) *Node {
	if n != nil {
		if i := slices.Index(n.Keys, key); i >= 0 {
			return n.Items[i]
		}
	}
	return nil
}

// Add appends a key to a table under construction.
func (n *Node) Add(key string, value *Node) {
	n.Keys, n.Items = append(n.Keys, key), append(n.Items, value)
}

// With returns a copy of the table n in which key has the value, or is absent if value is nil.
func (n *Node) With(key string, value *Node) *Node {
	c := *n
	c.Keys, c.Items = slices.Clip(n.Keys), slices.Clone(n.Items)
	switch i := slices.Index(n.Keys, key); {
	case i >= 0 && value != nil:
		c.Items[i] = value
	case i >= 0:
		c.Keys = slices.Delete(slices.Clone(n.Keys), i, i+1)
		c.Items = slices.Delete(c.Items, i, i+1)
	case value != nil:
		c.Add(key, value)
	}
	return &c
}

// Size counts the values in n, itself included.
func (n *Node) Size() int {
	size := 1
	for _, item := range n.Items {
		size += item.Size()
	}
	return size
}

// String describes n for a message.
func (n *Node) String() string {
	switch n.Kind {
	case Table:
		return "a table"
	case List:
		return "a list"
	case Text:
		return "the text " + strconv.Quote(Brief(n.Text))
	case Number:
		if math.IsNaN(n.Number) {
			return "nan"
		}
		return string(bytes.Trim(n.JSON(), `"`))
	}
	return n.Text
}

// Brief shortens what a user wrote, for a message.
func Brief(text string) string {
	const longest = 120
	if len(text) <= longest {
		return text
	}
	return fmt.Sprintf("%.*s...", longest/2, text)
}

// JSON returns n as compact JSON, with "inf" for infinity.
func (n *Node) JSON() []byte { return n.appendJSON(nil) }

func (n *Node) appendJSON(b []byte) []byte {
	switch {
	case n.Kind == Text:
		return appendString(b, n.Text)
	case n.Kind == Flag || n.Kind == Number && n.Text != "":
		return append(b, n.Text...)
	case n.Kind == Number:
		if digits, err := json.Marshal(n.Number); err == nil {
			return append(b, digits...)
		}
		return appendString(b, strings.ToLower(strings.TrimPrefix(fmt.Sprint(n.Number), "+")))
	}
	brackets := "[]"
	if n.Kind == Table {
		brackets = "{}"
	}
	b = append(b, brackets[0])
	for i, item := range n.Items {
		if i > 0 {
			b = append(b, ',')
		}
		if n.Kind == Table {
			b = append(appendString(b, n.Keys[i]), ':')
		}
		b = item.appendJSON(b)
	}
	return append(b, brackets[1])
}

func appendString(b []byte, s string) []byte {
	quoted, _ := json.Marshal(s) // a string always encodes
	return append(b, quoted...)
}

// maker makes the nodes of one file and holds them to the limits.
type maker struct {
	file string
	made int
}

func (m *maker) node(kind Kind, line, depth int) (*Node, error) {
	at := Origin{m.file, line}
	switch m.made++; {
	case depth > limits.Nesting:
		return nil, at.Fault(
			"", fmt.Sprintf("nests lists, tables or keys more than %d deep; look for a missing ] or }", limits.Nesting),
		)
	case m.made > limits.FileValues:
		return nil, at.Fault(
			"",
			fmt.Sprintf(
				"holds more than %d values; use count for copies, a range in a sweep, and a trace source for data",
				limits.FileValues,
			),
		)
	}
	return &Node{Kind: kind, At: at, Order: m.made}, nil
}
