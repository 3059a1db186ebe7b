package tree

import (
	"encoding/json"
	"errors"
	"io"
	"math"
	"strconv"
	"strings"
)

// ErrCut reports JSON that ends too early.
var ErrCut = errors.New("the JSON ends too early")

// JSON reads an object. If it has a member called inner, JSON reads no further
// and returns that member, with the object's "format" if it came before.
// It skips the member called skipped, which may be huge.
func JSON(file, text, inner, skipped string) (value, format *Node, err error) {
	r := &jsonReader{maker: maker{file: file}, text: text, line: 1, decoder: json.NewDecoder(strings.NewReader(text))}
	r.decoder.UseNumber()
	root := &Node{At: Origin{File: file}}
	if _, err := r.token(); err != nil {
		return nil, nil, err
	}
	var unread *Node
	for r.decoder.More() {
		key, at, err := r.key()
		if err == nil && key == skipped {
			unread = &Node{Kind: List, At: at}
			err = r.explain(r.decoder.Decode(new(json.RawMessage)))
		} else if err == nil {
			value, err = r.member(root, key, at, 1)
		}
		if err != nil {
			return nil, nil, err
		}
		if key == inner && value.Kind == Table {
			return value, root.Get("format"), nil
		}
	}
	if _, err := r.token(); err != nil {
		return nil, nil, err
	}
	if _, err := r.decoder.Token(); err != io.EOF {
		return nil, nil, r.here().Fault("", "goes on after the closing }; remove the rest")
	}
	return root.With(skipped, unread), nil, nil
}

type jsonReader struct {
	maker
	decoder *json.Decoder
	text    string
	counted int // bytes whose lines have been counted
	line    int
	index   map[member]bool
}

func (r *jsonReader) here() Origin {
	offset := max(int(r.decoder.InputOffset()), r.counted)
	r.line += strings.Count(r.text[r.counted:offset], "\n")
	r.counted = offset
	return Origin{r.file, r.line}
}

func (r *jsonReader) token() (json.Token, error) {
	token, err := r.decoder.Token()
	return token, r.explain(err)
}

func (r *jsonReader) explain(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return ErrCut
	}
	return r.here().Fault("", "begins with { but is not valid JSON: "+err.Error())
}

func (r *jsonReader) key() (string, Origin, error) {
	token, err := r.token()
	key, _ := token.(string)
	return Name(key), r.here(), err
}

func (r *jsonReader) member(table *Node, key string, at Origin, depth int) (*Node, error) {
	if r.index == nil {
		r.index = map[member]bool{}
	}
	if r.index[member{table, key}] {
		return nil, at.Fault("", strconv.Quote(Brief(key))+" is given twice; remove or rename one of the two")
	}
	r.index[member{table, key}] = true
	value, err := r.value(depth)
	table.Add(key, value)
	return value, err
}

func (r *jsonReader) value(depth int) (*Node, error) {
	token, err := r.token()
	if err != nil {
		return nil, err
	}
	n, err := r.node(Text, r.here().Line, depth)
	if err != nil {
		return nil, err
	}
	switch v := token.(type) {
	case string:
		n.Text = v
	case bool:
		n.Kind, n.Text = Flag, strconv.FormatBool(v)
	case json.Number:
		n.Kind = Number
		n.Number, _ = v.Float64()
		if math.IsInf(n.Number, 0) {
			return nil, n.At.Fault("", Brief(v.String())+` is too large a number; write "inf" for infinity`)
		}
		if whole, err := v.Int64(); err == nil {
			n.Text = strconv.FormatInt(whole, 10)
		}
	case json.Delim:
		return n, r.items(n, v == '{', depth+1)
	default:
		return nil, n.At.Fault("", "holds null; give a value or leave the key out")
	}
	return n, nil
}

func (r *jsonReader) items(n *Node, object bool, depth int) error {
	n.Kind, n.Inline = List, true
	if object {
		n.Kind = Table
	}
	for r.decoder.More() {
		if !object {
			item, err := r.value(depth)
			if err != nil {
				return err
			}
			n.Items = append(n.Items, item)
			continue
		}
		key, at, err := r.key()
		if err == nil {
			_, err = r.member(n, key, at, depth)
		}
		if err != nil {
			return err
		}
	}
	_, err := r.token()
	return err
}
