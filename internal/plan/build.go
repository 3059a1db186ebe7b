package plan

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

// builder checks a model part by part and gathers all its faults.
type builder struct {
	Plan
	faults     bad.List
	queueNames []string
	queueAt    map[string]int // place in Plan.Queues
	poolAt     map[string]int
	copies     int
	entries    int // of all sources' matrices
	stations   int
}

// Build checks a model and resolves it. Its error joins one bad.Input per fault.
func Build(
	time Time, classes []string, srcs []sources.Source, qs []queues.Queue, measure Measure, pools ...queues.Pool,
) (*Plan, error) {
	return Units{}.Build(time, classes, srcs, qs, measure, pools...)
}

// Build is the function [Build] for a model in these units.
func (u Units) Build(
	time Time, classes []string, srcs []sources.Source, qs []queues.Queue, measure Measure, pools ...queues.Pool,
) (*Plan, error) {
	b := &builder{queueAt: map[string]int{}, poolAt: map[string]int{}}
	b.Plan = Plan{Time: time, ClassNames: classes, Units: u}
	b.checkUnits()
	if time < Slotted || time > Fluid {
		b.faults.Add("time", "is not a kind of time; use slotted, continuous or fluid")
	}
	b.count("classes", len(classes), 0, limits.Classes, "")
	b.count("source", len(srcs), 1, limits.Sources, `add a table such as [source.a] with kind = "poisson" and load = 0.8`)
	b.count("queue", len(qs), 1, limits.Queues, "add a table such as [queue.port] with capacity = 100")
	if b.faults != nil {
		return nil, b.faults.Err()
	}
	b.names("classes", classes)
	if slices.ContainsFunc(classes, func(c string) bool { return strings.EqualFold(c, AllName) }) {
		b.faults.Add("classes", `holds "all", which names the total in results; choose another name`)
	}
	sourceNames := make([]string, len(srcs))
	for i := range srcs {
		sourceNames[i] = srcs[i].Name
	}
	b.names("source", sourceNames)
	srcs, b.Warnings = sources.AlignTraces(srcs)
	for i := range qs {
		b.queueNames = append(b.queueNames, qs[i].Name)
		b.queueAt[qs[i].Name] = i
	}
	b.names("queue", b.queueNames)
	b.pools(pools)
	for i := range srcs {
		b.Sources = append(b.Sources, b.source(&srcs[i]))
	}
	b.sized = slices.ContainsFunc(b.Sources, hasSize)
	for i := range qs {
		b.Queues = append(b.Queues, b.queue(qs[i]))
	}
	b.measure(u.Measure(measure, time))
	if b.faults == nil {
		b.order(srcs)
	}
	if b.faults == nil {
		b.route(srcs)
	}
	if b.faults == nil {
		if err := b.spread(); err != nil {
			b.faults = append(b.faults, err)
		}
	}
	if b.faults == nil {
		b.doubtTraces()
		b.fitSizes()
		b.startContents()
		b.stability()
		b.size()
	}
	if b.faults != nil {
		return nil, b.faults.Err()
	}
	return &b.Plan, nil
}

func (b *builder) count(key string, n, least, most int, cure string) {
	if n < least {
		b.faults.Add(key, "is missing; "+cure)
	} else if n > most {
		b.faults.Add(key, fmt.Sprintf("has %d entries; give at most %d", n, most))
	}
}

// names checks that names can be told apart in keys and result rows.
func (b *builder) names(key string, names []string) {
	seen := map[string]bool{}
	for _, name := range names {
		at := key
		if key != "classes" && name != "" {
			at += "." + name
		}
		switch {
		case name == "":
			b.faults.Add(at, "has an empty name; give it one")
		case utf8.RuneCountInString(name) > limits.NameLength:
			b.faults.Add(key, fmt.Sprintf("has a name of over %d characters; shorten it", limits.NameLength))
		case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
			b.faults.Add(key, "the name "+strconv.Quote(name)+" holds a control character; remove it")
		case strings.Contains(name, "."):
			b.faults.Add(
				at,
				"the name "+strconv.Quote(name)+" holds a dot, which separates the parts of keys and paths; use - or _",
			)
		case seen[name]:
			b.faults.Add(at, "the name "+strconv.Quote(name)+" is used twice; rename one")
		}
		seen[name] = true
	}
}

// class returns the number of a class, or records a fault and returns 0.
func (b *builder) class(key, name string) int {
	c := slices.Index(b.ClassNames, name)
	switch {
	case len(b.ClassNames) == 0:
		b.faults.Add(
			key,
			"names the class "+strconv.Quote(
				name,
			)+`, but there are none; add a line such as classes = ["high", "low"] at the top`,
		)
	case c < 0:
		b.faults.Add(key, strconv.Quote(name)+" is not one of the classes; "+bad.Suggest(name, b.ClassNames))
	}
	return max(c, 0)
}

// knownQueue records a fault unless a queue has this name.
func (b *builder) knownQueue(key, name string) {
	if _, ok := b.queueAt[name]; ok {
		return
	}
	const searched = 20 // suggestions cost a pass over all names
	hint := "name one of the [queue] tables"
	if len(b.faults) < searched {
		hint = bad.Suggest(name, b.queueNames)
	}
	b.faults.Add(key, strconv.Quote(name)+" is not a queue; "+hint)
}

func (b *builder) size() {
	if n := b.rows(); n > limits.Rows {
		b.faults.Add(
			"measure",
			fmt.Sprintf("asks for about %d result rows; shorten its lists to stay within %d", n, limits.Rows),
		)
	}
}
