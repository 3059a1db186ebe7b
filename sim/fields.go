package sim

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

// fieldError words the faults of a model for a Go program. The faults themselves
// name scenario keys, and stay within reach of a reader that knows the file.
type fieldError struct {
	text   string
	faults error
}

func (e *fieldError) Error() string   { return e.text }
func (e *fieldError) Unwrap() []error { return []error{e.faults} }

// inFields returns err with its faults of input worded in Go's terms.
func (m *Model) inFields(err error) error {
	if !bad.Is(err) {
		return err
	}
	var lines []string
	for _, fault := range bad.All(err) {
		if fault.File == "" {
			fault.Key, fault.Text = m.field(fault.Key), inGo(fault.Text)
		}
		lines = append(lines, fault.Error())
	}
	return &fieldError{strings.Join(lines, "\n"), err}
}

// field returns the field that a scenario key stands for, such as Queues[0].Capacity.
func (m *Model) field(key string) string {
	parts := strings.Split(key, ".")
	if parts[0] != "queue" && parts[0] != "source" && parts[0] != "pool" {
		return camel(key)
	}
	field := camel(parts[0]) + "s"
	if len(parts) == 1 {
		return field
	}
	at := slices.IndexFunc(m.Queues, func(q queues.Queue) bool { return q.Name == parts[1] })
	if parts[0] == "source" {
		at = slices.IndexFunc(m.Sources, func(s sources.Source) bool { return s.Name == parts[1] })
	}
	if parts[0] == "pool" {
		at = slices.IndexFunc(m.Pools, func(p queues.Pool) bool { return p.Name == parts[1] })
	}
	if at < 0 { // the name itself is at fault
		return field
	}
	field += fmt.Sprintf("[%d]", at)
	rest := camel(strings.Join(parts[2:], "."))
	_, ofSource := reflect.TypeFor[sources.Source]().FieldByName(strings.Split(rest, ".")[0])
	switch {
	case rest == "":
		return field
	case parts[2] == "limits" && len(parts) > 3:
		return fmt.Sprintf("%s.Limits[%q]", field, parts[3])
	case rest == "Kind":
		return field + ".Process"
	case parts[0] == "source" && !ofSource:
		return field + ".Process." + rest
	}
	return field + "." + rest
}

var wordStart = regexp.MustCompile(`(^|[._-])[a-z]`)

// camel turns run.time_limit into Run.TimeLimit.
func camel(key string) string {
	return wordStart.ReplaceAllStringFunc(
		key, func(start string) string { return strings.ToUpper(strings.TrimLeft(start, "_-")) },
	)
}

// cures holds the pieces of TOML that messages quote, with their Go.
var cures = strings.NewReplacer(
	`add a table such as [source.a] with kind = "poisson" and load = 0.8`,
	`add one such as {Name: "a", Process: sources.Poisson{Load: 0.8}}`,
	"add a table such as [queue.port] with capacity = 100", `add one such as {Name: "port", Capacity: 100}`,
	`add a line such as classes = ["high", "low"] at the top`, `set Classes, as in []string{"high", "low"}`,
	"a table by class, such as limits = { low = 5 }", `Limits, such as map[string]int{"low": 5}`,
	"a class such as class = ", "sources.Shares of 1 for a class such as ", `kind = "mmgbp"`, "sources.MMGBP",
	"the [queue] tables", "the Queues", "add a line such as ", "set ", "or inf ", "or math.Inf(1) ",
)

var (
	setting = regexp.MustCompile(`\b(time|service|sharing) = "([a-z-]+)"`)
	keyName = regexp.MustCompile(`\b((run|measure)\.[a-z_]+|[a-z]+_(cell|law|only|content))\b`)
)

func inGo(text string) string {
	text = setting.ReplaceAllStringFunc(cures.Replace(text), func(found string) string {
		parts, pkg := setting.FindStringSubmatch(found), "policies."
		if parts[1] == "time" {
			pkg = "sim."
		}
		return camel(parts[1]) + ": " + pkg + camel(parts[2])
	})
	return keyName.ReplaceAllStringFunc(text, camel)
}
