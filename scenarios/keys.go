package scenarios

import (
	"reflect"
	"slices"
	"strings"
	"unicode"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

// The tables that every scenario may have.
var (
	topLayout     = layoutOf[top]("the top of the file", "source", "queue")
	sourceLayout  = layoutOf[sources.Source]("[source.NAME]").without("name", "process")
	queueLayout   = layoutOf[queues.Queue]("[queue.NAME]").without("name", "scheduler", "admitter", "by_size", "per_packet")
	poolLayout    = layoutOf[queues.Pool]("[pool.NAME]", "capacity").without("name", "by_size", "rule")
	measureLayout = layoutOf[sim.Measure]("[measure]")
	runLayout     = layoutOf[sim.Run]("[run]")
)

// groups lists the keys whose tables are the named parts of a model.
var groups = []string{"source", "queue", "pool"}

// inlineLayouts holds those of the tables that are the value of one key.
var inlineLayouts = map[reflect.Type]layout{
	reflect.TypeFor[sources.Size]():       layoutOf[sources.Size]("size", "values"),
	reflect.TypeFor[sources.Policer]():    layoutOf[sources.Policer]("police", "rate", "burst").without("per_packet"),
	reflect.TypeFor[queues.Shaper]():      layoutOf[queues.Shaper]("shape", "rate", "burst").without("per_packet"),
	reflect.TypeFor[policies.EarlyDrop](): layoutOf[policies.EarlyDrop]("early_drop", "from", "to", "probability"),
}

// top is a scenario without its sweep, points and digests.
type top struct {
	Format  int
	Name    title
	Time    sim.Time
	Slot    float64
	Cell    float64
	Classes []string
	Source  []sources.Source
	Queue   []queues.Queue
	Pool    []queues.Pool
	Measure sim.Measure
	Run     sim.Run

	Approximation []approximation
}

// title is free text, unlike a name.
type title string

// mayBeZero lists the optional numbers for which 0 is a value. In all others Go's
// zero stands for the default, so a 0 in a file is refused.
var mayBeZero = []string{"start_content", "capacity", "skip", "overhead", "latency", "reserved", "hot_spot"}

// layout describes the keys of a table, which are the fields of a struct.
type layout struct {
	name   string
	goType reflect.Type
	keys   []key
}

type key struct {
	name     string
	field    reflect.StructField
	required bool
}

// refusesZero reports whether Go would take a 0 for "use the default".
func (k *key) refusesZero() bool {
	kind := k.field.Type.Kind()
	_, isChoice := choices[k.field.Type]
	return (kind == reflect.Int || kind == reflect.Float64) && !isChoice && !k.required &&
		!slices.Contains(mayBeZero, k.name)
}

// mayBeInfinite reports whether the key takes inf.
func (k *key) mayBeInfinite() bool {
	return k.name == "servers" || k.name == "repeat" || k.name == "capacity" && !k.required
}

// isByClass reports whether the key takes a table by class, or one entry for all classes.
func (k *key) isByClass() bool {
	return k.field.Type.Kind() == reflect.Map && slices.Contains([]string{"quantum", "weights", "alpha", "early_drop"}, k.name)
}

// isColumn reports whether the key takes a number as well as a name.
func (k *key) isColumn() bool { return strings.HasSuffix(k.name, "column") || k.name == "interface" }

func layoutOf[T any](name string, required ...string) layout {
	l := layout{name: name, goType: reflect.TypeFor[T]()}
	for _, field := range reflect.VisibleFields(l.goType) {
		if name := snakeCase(field.Name); field.IsExported() {
			l.keys = append(l.keys, key{name, field, slices.Contains(required, name)})
		}
	}
	return l
}

func kind[T sources.Process](process T, optional ...string) layout {
	l := layoutOf[T](process.Kind())
	for i := range l.keys {
		l.keys[i].required = !slices.Contains(optional, l.keys[i].name)
	}
	return l
}

func law(kind sources.LawKind, keys ...string) layout {
	l := layoutOf[sources.Law](kind.String(), keys...)
	l.keys = slices.DeleteFunc(l.keys, func(k key) bool { return !k.required })
	return l
}

func (l layout) without(names ...string) layout {
	l.keys = slices.DeleteFunc(l.keys, func(k key) bool { return slices.Contains(names, k.name) })
	return l
}

func (l layout) has(name string) bool {
	return slices.ContainsFunc(l.keys, func(k key) bool { return k.name == name })
}

func (l layout) keyNames() []string {
	names := make([]string, len(l.keys))
	for i, k := range l.keys {
		names[i] = k.name
	}
	return names
}

func namesOf(layouts []layout) []string {
	names := make([]string, len(layouts))
	for i, l := range layouts {
		names[i] = l.name
	}
	return names
}

func snakeCase(name string) string {
	var b strings.Builder
	for i, r := range name {
		if i > 0 && unicode.IsUpper(r) && !unicode.IsUpper(rune(name[i-1])) {
			b.WriteByte('_')
		}
		b.WriteRune(unicode.ToLower(r))
	}
	return b.String()
}
