package scenarios

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/burstq/burstq/scenarios/internal/tree"
)

// checker holds scenarios to the schema.
type checker struct{ *jsonschema.Schema }

func (c checker) text(scenario string) error {
	value, err := jsonschema.UnmarshalJSON(strings.NewReader(scenario))
	return errors.Join(err, c.Validate(value))
}

func (c checker) node(n *tree.Node) error { return c.text(string(n.JSON())) }

func compiled(t *testing.T) checker {
	t.Helper()
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(Schema()))
	if err != nil {
		t.Fatal(err)
	}
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("scenario.json", document); err != nil {
		t.Fatal(err)
	}
	return checker{compiler.MustCompile("scenario.json")}
}

func TestTheSchemaAcceptsWhatTheParserDoes(t *testing.T) {
	validate := compiled(t).node
	for _, pattern := range []string{"*.toml", "papers/*/*.toml", "../cmd/internal/reference/testdata/*/*.toml"} {
		paths, _ := filepath.Glob(pattern)
		for _, path := range paths {
			text, _ := os.ReadFile(path)
			root, err := tree.TOML(path, string(text))
			if err == nil {
				err = validate(root)
			}
			if err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
}

func allLayouts() []layout {
	return slices.Concat([]layout{topLayout, sourceLayout, queueLayout, measureLayout, runLayout, approximationLayout}, kinds, laws)
}

// Every key is tried in every table with values of every type. The schema leaves ranges to the model's check.
func TestTheSchemaAndTheParserAgreeOnKeysAndTypes(t *testing.T) {
	validate := compiled(t).node
	tables := []string{"%", "queue.q = {%}", "measure = {%}", "run = {%}", "approximation.a = {%}"}
	for _, l := range kinds {
		tables = append(tables, "source.a = {kind = '"+l.name+"', %}")
	}
	for _, l := range laws {
		tables = append(tables, "source.a = {kind = 'bursts', on_law = {kind = '"+l.name+"', %}}")
	}
	names := []string{"novelty"}
	for _, l := range allLayouts() {
		names = append(names, l.keyNames()...)
	}
	names = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(names))), func(name string) bool { return name == "source" })
	values := strings.Fields("1 0 0.5 true 'x' 'priority' 'gaps' [1] [0.5] ['x'] [[1]] [['x']] [[[1]]] {x=1} {x=0.5} {1=0.5} [{1=0.5}]")
	for _, table := range tables {
		for _, name := range names {
			for _, value := range values {
				text := strings.Replace(table, "%", name+" = "+value, 1)
				root, err := tree.TOML("s", text)
				if err != nil {
					t.Fatal(text, err)
				}
				schemaErr, faults := validate(root), typeFaults(root)
				if (schemaErr == nil) != (faults == nil) {
					t.Errorf("%s\nschema: %v\nparser: %v", text, schemaErr, faults)
				}
				if faults != nil && strings.HasSuffix(faults[0], "key") {
					break
				}
			}
		}
	}
}

// typeFaults lists the decoder's faults but for missing keys. One that no value could cure ends in "key".
func typeFaults(root *tree.Node) (faults []string) {
	var found report
	d := decoder{report: &found, traces: newTraceFiles(".", nil, &found).fresh()}
	d.model(root)
	found.addAll(checkFormat(root.Get("format")))
	for _, in := range found.faults {
		switch {
		case strings.Contains(in.Text, "a key ") && !strings.Contains(in.Text, "batch size") || strings.HasPrefix(in.Text, "belongs"):
			return []string{in.Key + " is no key"}
		case !strings.HasPrefix(in.Text, "is missing"):
			faults = append(faults, in.Error()+".")
		}
	}
	return faults
}

func TestEveryKeyIsDescribed(t *testing.T) {
	var manual []byte
	for _, page := range []string{"scenarios", "measures", "packets", "switches", "traces", "own-approximations"} {
		text, err := os.ReadFile("../docs/" + page + ".md")
		if err != nil {
			t.Fatal(err)
		}
		manual = append(manual, text...)
	}
	for _, l := range allLayouts() {
		for _, name := range l.keyNames() {
			if meaning(l.name, name) == "" {
				t.Errorf("%s of %s has no meaning", name, l.name)
			}
			if !bytes.Contains(manual, []byte("`"+name+"`")) && !bytes.Contains(manual, []byte("`["+name)) {
				t.Errorf("%s of %s is not in the manual", name, l.name)
			}
		}
	}
}

func TestTheSchemaAcceptsInfAsEditorsPassIt(t *testing.T) {
	err := compiled(t).text(`{"queue": {"q": {"capacity": null}}, "sweep": {"queue.q.capacity": [10, null]}, "point": [{"queue.q.capacity": null}]}`)
	if err != nil {
		t.Error(err)
	}
}

func TestAnEscapeInAPathIsNamed(t *testing.T) {
	for _, path := range []string{`data\trace.csv`, `data\new\run.csv`, `data\bursts.csv`, `data\flows.csv`} {
		_, err := Parse("s.toml", []byte(`source.a = { kind = "trace", file = "`+path+`" }`+"\nqueue.q = {}"))
		if err == nil || !strings.Contains(err.Error(), "single quotes") {
			t.Errorf("%s: %v", path, err)
		}
	}
}
