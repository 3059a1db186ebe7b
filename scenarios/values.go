package scenarios

import (
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/scenarios/internal/tree"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

// choices holds the words of each enumerated type, in the order of its values.
var choices = map[reflect.Type][]string{
	reflect.TypeFor[sim.Time]():             wordsOf[sim.Time](),
	reflect.TypeFor[queues.Offer]():         wordsOf[queues.Offer](),
	reflect.TypeFor[queues.Timing]():        wordsOf[queues.Timing](),
	reflect.TypeFor[policies.Service]():     wordsOf[policies.Service](),
	reflect.TypeFor[policies.Sharing]():     wordsOf[policies.Sharing](),
	reflect.TypeFor[sources.TraceValues]():  wordsOf[sources.TraceValues](),
	reflect.TypeFor[sources.Spacing]():      wordsOf[sources.Spacing](),
	reflect.TypeFor[sources.Scatter]():      wordsOf[sources.Scatter](),
	reflect.TypeFor[policies.PoolPushOut](): wordsOf[policies.PoolPushOut](),
	reflect.TypeFor[policies.PushOut]():     {"none", "fifd", "lifd", "rand"},
}

var pushOuts = []policies.PushOut{nil, policies.FIFD{}, policies.LIFD{}, policies.RAND{}}

func wordsOf[T interface {
	~int
	fmt.Stringer
}]() (words []string) {
	for v := T(0); v.String() != "unknown"; v++ {
		words = append(words, v.String())
	}
	return words
}

// value reads n into a field, according to the field's type.
func (d *decoder) value(at string, n *tree.Node, into reflect.Value) {
	switch field := into.Addr().Interface().(type) {
	case *float64:
		*field = d.number(at, n)
	case *int:
		*field = d.whole(at, n)
	case *uint64:
		*field = d.seed(at, n)
	case *bool:
		*field = n.Text == "true"
		if n.Kind != tree.Flag {
			d.refuse(n, at, fmt.Sprintf("is %v; write true or false, without quotes", n))
		}
	case *title:
		*field = title(d.text(at, n))
	case *string:
		*field = d.name(at, n)
	case *policies.PushOut:
		*field = pushOuts[max(d.choice(at, n, choices[into.Type()]), 0)]
	case *sources.Law:
		*field = d.law(at, n)
	case *sources.Shares:
		*field = d.probabilities(at, n)
	case *map[string]float64:
		*field = d.probabilities(at, n)
	case *[]sources.Source:
		*field = d.sources(at, n)
	case *[]queues.Queue:
		*field = d.queues(at, n)
	case *[]queues.Pool:
		*field = d.pools(at, n)
	case *sources.Size:
		*field = d.size(at, n)
	case *[]approximation:
		*field = d.approximations(at, n)
	case *formulaText:
		*field = d.formulaText(at, n)
	case *valuesPath:
		*field = d.valuesFile(at, n)
	case *sim.Measure:
		d.table(at, n, nil, part{measureLayout, into})
	case *sim.Run:
		d.table(at, n, nil, part{runLayout, into})
	default:
		d.composite(at, n, into)
	}
}

func (d *decoder) composite(at string, n *tree.Node, into reflect.Value) {
	switch t := into.Type(); t.Kind() {
	case reflect.Pointer:
		into.Set(reflect.New(t.Elem()))
		d.value(at, n, into.Elem())
	case reflect.Slice:
		d.list(at, d.listed(at, n, t), into)
	case reflect.Map:
		d.mapping(at, n, into)
	case reflect.Struct:
		d.inline(at, n, into)
	default:
		into.SetInt(int64(max(d.choice(at, n, choices[t]), 0)))
	}
}

// list reads a list, up to its first fault. One class stands for all states.
func (d *decoder) list(at string, n *tree.Node, into reflect.Value) {
	items := n.Items
	if n.Kind != tree.List {
		if into.Type() != reflect.TypeFor[[]sources.Shares]() {
			d.refuse(
				n, at,
				fmt.Sprintf("has %v where a list belongs; write it in brackets, such as %s", n, sample(into.Type())),
			)
			return
		}
		items = []*tree.Node{n}
	}
	into.Set(reflect.MakeSlice(into.Type(), len(items), len(items)))
	for i, before := 0, len(d.spoiled); i < len(items) && len(d.spoiled) == before; i++ {
		d.value(at, items[i], into.Index(i))
	}
}

// sample shows a value of type t.
func sample(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Slice:
		if t.Elem().Kind() == reflect.String {
			return `["a", "b"]`
		}
		return "[" + sample(t.Elem()) + ", ...]"
	case reflect.Map:
		if t.Key().Kind() == reflect.Int {
			return "{ 1 = 0.5, 2 = 0.5 }"
		}
		if t.Elem() == reflect.TypeFor[formulaText]() {
			return `{ rho = "source.a.load" }`
		}
		return "{ low = 5 }"
	}
	return "1"
}

// mapping reads a table by name or by batch size.
func (d *decoder) mapping(at string, n *tree.Node, into reflect.Value) {
	t := into.Type()
	if n.Kind != tree.Table {
		d.refuse(n, at, fmt.Sprintf("has %v where a table belongs; write one such as %s", n, sample(t)))
		return
	}
	into.Set(reflect.MakeMapWithSize(t, len(n.Keys)))
	for i, name := range n.Keys {
		key, value := reflect.ValueOf(name), reflect.New(t.Elem()).Elem()
		if t.Key().Kind() == reflect.Int {
			size, err := strconv.Atoi(name)
			if err != nil || strconv.Itoa(size) != name || n.Items[i].Kind == tree.Table {
				d.refuse(
					n.Items[i], at,
					"has a key that is not a batch size; give probabilities by whole numbers of cells, such as "+sample(t),
				)
				return
			}
			key = reflect.ValueOf(size)
		}
		d.value(dotted(at, name), n.Items[i], value)
		into.SetMapIndex(key, value)
	}
}

// probabilities reads a table of probabilities by name, or a name that has them all.
func (d *decoder) probabilities(at string, n *tree.Node) (table map[string]float64) {
	if n.Kind == tree.Table {
		d.mapping(at, n, reflect.ValueOf(&table).Elem())
		return table
	}
	if n.Kind == tree.List {
		d.refuse(n, at, `has a list where a name or a table of probabilities belongs; write "a" or { a = 0.7, b = 0.3 }`)
		return nil
	}
	return map[string]float64{d.name(at, n): 1}
}

func (d *decoder) number(at string, n *tree.Node) float64 {
	if n.Kind == tree.Number && !math.IsNaN(n.Number) && !math.IsInf(n.Number, 0) {
		return n.Number
	}
	cure := "give a finite number"
	if strings.HasSuffix(at, ".capacity") {
		cure = "give a number, or inf for an unlimited buffer"
	}
	if n.Kind == tree.List {
		cure = "give one number here, and list values to try under [sweep]"
	} else if v, err := strconv.ParseFloat(strings.Replace(n.Text, ",", ".", 1), 64); err == nil && n.Kind == tree.Text && v-v == 0 {
		cure = "write the number without quotes"
		if strings.Contains(n.Text, ",") {
			cure += ", and with a point in place of its decimal comma"
		}
	}
	d.refuse(n, at, fmt.Sprintf("is %v; %s", n, cure))
	return 0
}

// exactWhole is the size up to which a float64 holds every whole number.
const exactWhole = 1 << 53

func (d *decoder) whole(at string, n *tree.Node) int {
	switch v := d.number(at, n); {
	case v != math.Trunc(v):
		d.refuse(n, at, fmt.Sprintf("is %v; give a whole number", n))
	case math.Abs(v) > min(exactWhole, math.MaxInt):
		d.refuse(n, at, fmt.Sprintf("is %v; give a far smaller number", n))
	default:
		return int(v)
	}
	return 0
}

func (d *decoder) seed(at string, n *tree.Node) uint64 {
	v := d.number(at, n)
	if seed, err := strconv.ParseUint(n.Text, 10, 64); err == nil {
		return seed
	}
	if v < 0 || v > exactWhole || v != math.Trunc(v) {
		d.refuse(n, at, fmt.Sprintf("is %v; give a whole number from 0 to %d, in digits", n, int64(math.MaxInt64)))
		return 0
	}
	return uint64(v)
}

func (d *decoder) text(at string, n *tree.Node) string {
	if n.Kind == tree.Number && n.At.Line == 0 { // a shell has taken the quotes off
		respell(n, n.String())
	}
	if n.Kind != tree.Text {
		d.refuse(n, at, fmt.Sprintf("is %v; give a text, in quotes", n))
		return ""
	}
	return n.Text
}

func (d *decoder) name(at string, n *tree.Node) string {
	name := tree.Name(d.text(at, n))
	if n.Kind == tree.Text {
		respell(n, name)
		if name == "" {
			d.refuse(n, at, "is empty; give a name, or remove the key")
		}
	}
	return name
}
