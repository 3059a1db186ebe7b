package project

import (
	"flag"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "add new exported names to testdata/api.txt")

// public returns the packages that other modules can import.
func public(t *testing.T) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(imports(t))), func(pkg string) bool {
		return top(pkg) == "cmd" || slices.Contains(strings.Split(pkg, "/"), "internal")
	})
}

// exported describes each exported name of a package, field and method on a line.
func exported(pkg *types.Package) []string {
	short := func(p *types.Package) string { return strings.TrimPrefix(p.Path(), module) }
	var lines []string
	add := func(owner string, o types.Object) {
		if !o.Exported() {
			return
		}
		line := short(pkg) + " " + owner + o.Name() + " " + types.TypeString(o.Type(), short)
		if c, ok := o.(*types.Const); ok {
			line += " = " + c.Val().String()
		}
		lines = append(lines, line)
	}
	for _, name := range pkg.Scope().Names() {
		o := pkg.Scope().Lookup(name)
		add("", o)
		if _, isType := o.(*types.TypeName); !isType || !o.Exported() {
			continue
		}
		receiver := o.Type()
		if !types.IsInterface(receiver) {
			receiver = types.NewPointer(receiver)
		}
		for method := range types.NewMethodSet(receiver).Methods() {
			add(name+".", method.Obj())
		}
		if s, ok := o.Type().Underlying().(*types.Struct); ok {
			for field := range s.Fields() {
				add(name+".", field)
			}
		}
	}
	return lines
}

// A program written against a release must keep working. testdata/api.txt lists
// what has been exported: a line may be added on purpose, and never changed or removed.
func TestExportedNamesAreKept(t *testing.T) {
	const file = "testdata/api.txt"
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	var current []string
	packages := compiled(t)
	for _, name := range public(t) {
		pkg, err := packages.Import(module + name)
		if err != nil {
			t.Fatal(err)
		}
		current = append(current, exported(pkg)...)
	}
	for _, line := range promised {
		if !slices.Contains(current, line) {
			t.Errorf("gone or changed: %s", line)
		}
	}
	for _, line := range current {
		switch {
		case strings.Contains(line, "internal/"):
			t.Errorf("shows an internal type: %s", line)
		case !*update && !slices.Contains(promised, line):
			t.Errorf("newly exported; if it must be, run this test with -update: %s", line)
		}
	}
	if *update && !t.Failed() {
		if err := os.WriteFile(file, []byte(strings.Join(current, "\n")+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

// compiled imports packages from the compiler's own export data.
func compiled(t *testing.T) types.Importer {
	listing, err := exec.CommandContext(t.Context(), "go", "list", "-export", "-f", "{{.ImportPath}}={{.Export}}", module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{}
	for line := range strings.Lines(string(listing)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), "=")
		files[path] = file
	}
	return importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(files[path]) })
}

func TestPublicPackagesHaveADocCommentAndAnExample(t *testing.T) {
	for _, pkg := range public(t) {
		files, _ := fs.Glob(root, pkg+"/*.go")
		var source string
		for _, file := range files {
			text, _ := fs.ReadFile(root, file)
			source += "\n" + string(text)
		}
		for _, part := range []string{"\n// Package " + path.Base(pkg) + " ", "\nfunc Example", "// Output:"} {
			if !strings.Contains(source, part) {
				t.Errorf("%s lacks %q", pkg, part)
			}
		}
	}
}
