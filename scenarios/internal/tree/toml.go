package tree

import (
	"errors"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/burstq/burstq/internal/bad"
)

// TOML reads a file in two passes. The TOML library reports neither the line of
// a value nor the order of keys in lists of tables, so a scanner first outlines
// the tree, names the usual slips of typing, and rewrites what is harmless, such
// as bare keys in any script. The library then supplies the values.
func TOML(file, text string) (*Node, error) {
	return (&scanner{maker: maker{file: file}, text: text, line: 1}).read()
}

// Value reads one TOML value from a command line, where words need no quotes.
func Value(option, text string) (*Node, error) {
	text = strings.TrimSpace(text)
	at := Origin{File: option}
	if text == "" {
		return nil, at.Fault("", "has no value; write KEY=VALUE")
	}
	if !strings.ContainsAny(firstRune(text), `[{"'`+curlyQuotes) && !numberLike.MatchString(text) && !keyword(text) {
		return NewText(text, at), nil
	}
	root, err := (&scanner{maker: maker{file: option}, text: "v = " + strings.ReplaceAll(text, "\n", " "), bareWords: true}).read()
	if err != nil {
		var faults bad.List
		for _, in := range bad.All(err) {
			faults = append(faults, at.Fault("", in.Text))
		}
		return nil, faults.Err()
	}
	return root.Items[0], nil
}

func firstRune(text string) string {
	for _, r := range text {
		return string(r)
	}
	return ""
}

func (s *scanner) read() (*Node, error) {
	root := &Node{At: Origin{File: s.file}}
	s.index = map[member]*Node{}
	s.aliases = map[string]string{}
	s.opened = map[*Node]bool{}
	if err := s.document(root); err != nil {
		s.faults = append(s.faults, err)
	}
	if s.faults != nil {
		return nil, s.faults.Err()
	}
	var values map[string]any
	if _, err := toml.Decode(s.out.String(), &values); err != nil {
		var syntax toml.ParseError
		if errors.As(err, &syntax) {
			return nil, Origin{s.file, syntax.Position.Line}.Fault("", Brief(syntax.Message))
		}
		return nil, root.At.Fault("", err.Error())
	}
	return root, s.fill(root, values)
}

// fill puts the library's values into the outline.
func (s *scanner) fill(n *Node, value any) error {
	var items []any
	switch v := value.(type) {
	case map[string]any:
		for _, key := range n.Keys {
			items = append(items, v[s.aliases[key]])
		}
	case []map[string]any:
		for _, table := range v {
			items = append(items, table)
		}
	case []any:
		items = v
	case string:
		n.Text = v
	case bool:
		n.Text = strconv.FormatBool(v)
	case int64:
		n.Number, n.Text = float64(v), strconv.FormatInt(v, 10)
	case float64:
		n.Number = v
	default:
		items = []any{nil}
	}
	if len(items) != len(n.Items) || value == nil {
		return n.At.Fault("", "is not a value that a scenario can hold; write a number, a text in quotes, a list or a table")
	}
	for i, item := range items {
		if err := s.fill(n.Items[i], item); err != nil {
			return err
		}
	}
	return nil
}
