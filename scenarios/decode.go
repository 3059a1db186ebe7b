package scenarios

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/scenarios/internal/tree"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

// decoder turns the tree of one point into a model. It checks keys and types;
// what the values mean is for sim.Model.Check. It reads a misspelt word as the
// one that it suggests, so that one slip gives one fault.
type decoder struct {
	*report
	spoiled []string // keys whose values did not reach the model
	traces  *traceFiles
	misread map[*tree.Node]bool // the quantities that have been refused
	counted map[string]string   // for a key that had a unit, what its number counts in the model
	own     []approximation     // of the model that was read
	asked   map[string]string   // for a key of [measure], the key "of" that added to it
}

func (d *decoder) refuse(n *tree.Node, key, text string) {
	if !d.full() && !d.misread[n] {
		d.add(n.At, key, text)
		d.spoiled = append(d.spoiled, key)
	}
}

func dotted(table, key string) string {
	if table == "" {
		return key
	}
	return table + "." + key
}

func (d *decoder) model(root *tree.Node) sim.Model {
	var t top
	c := newConverter(d, root)
	d.table("", c.scenario(root), []string{"sweep", "point"}, part{topLayout, reflect.ValueOf(&t).Elem()})
	d.own = t.Approximation
	model := sim.Model{
		Time: t.Time, Classes: t.Classes, Sources: t.Source, Queues: t.Queue, Pools: t.Pool, Measure: t.Measure, Run: t.Run,
	}
	c.complete(&model)
	return model
}

// part is a struct to fill from some of a table's keys.
type part struct {
	layout
	value reflect.Value
}

// table fills parts from n. The caller deals with the keys in others.
func (d *decoder) table(at string, n *tree.Node, others []string, parts ...part) {
	if n.Kind != tree.Table {
		d.refuse(n, at, fmt.Sprintf("is %v; write it as a table, [%s], with its keys on the lines below", n, at))
		return
	}
	for i, name := range n.Keys {
		if !d.full() && !slices.Contains(others, name) &&
			!slices.ContainsFunc(parts, func(p part) bool { return p.has(name) }) {
			if meant := d.unknown(at, name, n.Items[i], others, parts); meant != "" && n.Get(meant) == nil {
				n = n.With(meant, n.Items[i])
			}
		}
	}
	for _, p := range parts {
		for i := range p.keys {
			k := &p.keys[i]
			if value := n.Get(k.name); value != nil {
				d.field(dotted(at, k.name), k, value, p.value.FieldByIndex(k.field.Index))
			} else if k.required && at != "" {
				d.refuse(n, dotted(at, k.name), fmt.Sprintf("is missing; %s needs it: %s", p.name, meaning(p.name, k.name)))
			}
		}
	}
}

func (d *decoder) field(at string, k *key, n *tree.Node, into reflect.Value) {
	switch {
	case n.Kind == tree.Number && n.Number == 0 && k.refusesZero():
		d.refuse(n, at, "is 0; give a number above 0, or remove the key to get its default")
	case k.mayBeInfinite() && infinite(n):
		into.SetFloat(math.Inf(1))
	case k.isByClass():
		d.byClass(at, n, into)
	case k.name == "file" && into.Type() == reflect.TypeFor[string]():
		into.SetString(d.traceFile(at, n))
	case k.isColumn() && n.Kind == tree.Number:
		into.SetString(strconv.Itoa(d.whole(at, n)))
	default:
		d.value(at, n, into)
	}
}

// infinite accepts the text "inf" too, since JSON has no such number.
func infinite(n *tree.Node) bool {
	if n.Kind == tree.Text && strings.EqualFold(n.Text, "inf") {
		respell(n, "inf")
		return true
	}
	return n.Kind == tree.Number && math.IsInf(n.Number, 1)
}

// unknown refuses a key, and returns the key of this table that was likely meant.
func (d *decoder) unknown(at, name string, n *tree.Node, others []string, parts []part) (meant string) {
	known := slices.Clone(others)
	for _, p := range parts {
		known = append(known, p.keyNames()...)
	}
	if meant = meantKey(at, name, known); meant != "" {
		d.add(n.At, dotted(at, name), fmt.Sprintf("is not a key here; did you mean %q%s?", meant, otherWordNotes[name]))
		return meant
	}
	hint, meant := suggest(name, known)
	text := "is not a key here; " + hint
	switch home := homeOf(name, at, parts[0].name); {
	case home != "" && meant != "" && len(name) > 1:
		text = home + "; " + hint
	case home != "":
		text, meant = home, ""
		if topLayout.has(name) {
			d.spoiled = append(d.spoiled, name)
		}
	}
	d.add(n.At, dotted(at, name), text)
	return meant
}

// homeOf says where a key belongs that does not belong in the table at, whose layout is called here.
func homeOf(name, at, here string) string {
	for _, family := range [][]layout{kinds, laws} {
		i := slices.Index(namesOf(family), here)
		owners := namesOf(slices.DeleteFunc(slices.Clone(family), func(l layout) bool { return !l.has(name) }))
		if i >= 0 && len(owners) > 0 {
			takes := "has no parameters"
			if len(family[i].keys) > 0 {
				takes = "takes " + strings.Join(family[i].keyNames(), ", ")
			}
			return fmt.Sprintf("is a key of kind %s, not of %s, which %s", strings.Join(owners, " or "), here, takes)
		}
	}
	if topLayout.has(name) && at != "" {
		return "belongs at the top of the file; move it above the first [table]"
	}
	for _, l := range []layout{queueLayout, measureLayout, runLayout, sourceLayout, poolLayout} {
		if l.has(name) {
			return "belongs under " + l.name + "; move it there"
		}
	}
	if name != "file" && approximationLayout.has(name) {
		return "belongs under " + approximationLayout.name + "; move it there"
	}
	if name == "kind" || slices.ContainsFunc(kinds, func(l layout) bool { return l.has(name) }) {
		return "belongs under " + sourceLayout.name + "; move it there"
	}
	return ""
}

// named calls read for each table [at.NAME].
func (d *decoder) named(at string, n *tree.Node, example string, read func(at, name string, n *tree.Node)) {
	cure := fmt.Sprintf("give each %s a table with its name, such as [%s.%s]", at, at, example)
	if n.Kind != tree.Table {
		d.refuse(n, at, fmt.Sprintf("is %v; %s", n, cure))
		return
	}
	headed := func(item *tree.Node) bool { return item.Kind == tree.Table || item.Kind == tree.List && !item.Inline }
	if kind := n.Get(
		"kind",
	); len(n.Items) > 0 && !slices.ContainsFunc(n.Items, headed) ||
		kind != nil && kind.Kind == tree.Text {
		d.refuse(n, at, "has no name; "+cure)
		return
	}
	for i, name := range n.Keys {
		read(dotted(at, name), name, n.Items[i])
	}
}

func (d *decoder) sources(at string, n *tree.Node) (list []sources.Source) {
	d.named(at, n, "video", func(at, name string, n *tree.Node) {
		s := sources.Source{Name: name}
		common := part{sourceLayout, reflect.ValueOf(&s).Elem()}
		if k, table := d.kindOf(at, n, kinds); k >= 0 {
			process := reflect.New(kinds[k].goType).Elem()
			d.table(at, table, []string{"kind"}, part{kinds[k], process}, common)
			s.Process, _ = reflect.TypeAssert[sources.Process](process)
			if t, ok := s.Process.(sources.Trace); ok {
				s.Process = d.trace(at, table, t)
			}
		} else { // any kind's key may be right
			others := []string{"kind"}
			for _, l := range kinds {
				others = append(others, l.keyNames()...)
			}
			others = slices.Compact(slices.Sorted(slices.Values(others)))
			d.table(at, table, others, common)
		}
		list = append(list, s)
	})
	return list
}

// kindOf returns the layout that the key "kind" of n chooses, or -1, and n with that key rightly spelt.
func (d *decoder) kindOf(at string, n *tree.Node, family []layout) (int, *tree.Node) {
	if n.Kind != tree.Table {
		return -1, n
	}
	if n.Get("kind") == nil {
		i := slices.IndexFunc(n.Keys, func(name string) bool {
			_, meant := suggest(name, []string{"kind"})
			return meant != "" || name == "type"
		})
		if i < 0 {
			d.refuse(n, at+".kind", "is missing; choose from "+strings.Join(namesOf(family), ", "))
			return -1, n
		}
		d.add(n.Items[i].At, dotted(at, n.Keys[i]), `is not a key here; did you mean "kind"?`)
		n = n.With("kind", n.Items[i]).With(n.Keys[i], nil)
	}
	return d.choice(at+".kind", n.Get("kind"), namesOf(family)), n
}

func (d *decoder) queues(at string, n *tree.Node) (list []queues.Queue) {
	d.named(at, n, "port", func(at, name string, n *tree.Node) {
		q := queues.Queue{Name: name, Capacity: math.Inf(1)}
		d.table(at, n, nil, part{queueLayout, reflect.ValueOf(&q).Elem()})
		list = append(list, q)
	})
	return list
}

// law reads a table with a kind, or the bare name of a law without parameters.
func (d *decoder) law(at string, n *tree.Node) (l sources.Law) {
	if n.Kind != tree.Table {
		n = &tree.Node{At: n.At, Keys: []string{"kind"}, Items: []*tree.Node{n}}
	}
	if k, table := d.kindOf(at, n, laws); k >= 0 {
		l.Kind = sources.LawKind(k)
		d.table(at, table, []string{"kind"}, part{laws[k], reflect.ValueOf(&l).Elem()})
	}
	return l
}

// choice returns the place in names of the word n, in any letter case, or -1.
func (d *decoder) choice(at string, n *tree.Node, names []string) int {
	if n.Kind != tree.Text {
		d.refuse(n, at, fmt.Sprintf("is %v; choose from %s, in quotes", n, strings.Join(names, ", ")))
		return -1
	}
	word := n.Text
	if !slices.Contains(names, word) {
		word = hyphens.Replace(strings.ToLower(strings.TrimSpace(norm.NFKC.String(word))))
	}
	if i := slices.Index(names, word); i >= 0 {
		respell(n, word)
		return i
	}
	if elsewhere := meantForWord(at, word); elsewhere != "" {
		d.refuse(n, at, strconv.Quote(word)+" "+elsewhere)
		return -1
	}
	hint, meant := suggest(word, names)
	text := strconv.Quote(tree.Brief(n.Text)) + " is not known; " + hint
	if meant == "" {
		d.refuse(n, at, text)
	} else {
		d.add(n.At, at, text)
	}
	return slices.Index(names, meant)
}

var hyphens = strings.NewReplacer("_", "-", " ", "-", "‐", "-", "‑", "-", "–", "-", "−", "-")

// respell gives a text its one spelling, so that results do not depend on how it was typed.
// A scenario that has been read is never written to again, since its texts are spelt so already.
func respell(n *tree.Node, text string) {
	if n.Kind != tree.Text || n.Text != text {
		n.Kind, n.Text = tree.Text, text
	}
}
