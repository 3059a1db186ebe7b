package project

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/burstq/burstq/"

var root = os.DirFS("../..")

// imports returns what each package imports, tests aside. Our own packages go by their folders.
func imports(t *testing.T) map[string][]string {
	t.Helper()
	all := map[string][]string{}
	err := fs.WalkDir(root, ".", func(file string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(file, ".go") || strings.HasSuffix(file, "_test.go") {
			return err
		}
		text, err := fs.ReadFile(root, file)
		if err != nil {
			return err
		}
		parsed, err := parser.ParseFile(token.NewFileSet(), file, text, parser.ImportsOnly)
		if err != nil {
			return err
		}
		dir := path.Dir(file)
		all[dir] = append(all[dir], []string{}...)
		for _, spec := range parsed.Imports {
			name, _ := strconv.Unquote(spec.Path.Value)
			all[dir] = append(all[dir], strings.TrimPrefix(name, module))
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return all
}

// reach returns all that a package imports, directly or through our other packages.
func reach(all map[string][]string, from string) []string {
	found := []string{from}
	for i := 0; i < len(found); i++ {
		for _, name := range all[found[i]] {
			if !slices.Contains(found, name) {
				found = append(found, name)
			}
		}
	}
	return found[1:]
}

func top(pkg string) string { first, _, _ := strings.Cut(pkg, "/"); return first }

func TestImportsPointDown(t *testing.T) {
	layers := map[string]int{"cmd": 1, "validate": 2, "scenarios": 3, "sim": 4, "queues": 5, "sources": 6, "policies": 6}
	all := imports(t)
	for pkg := range all {
		if top(pkg) == "internal" {
			for _, name := range reach(all, pkg) {
				if layer := layers[top(name)]; layer != 0 && layer <= layers["sim"] {
					t.Errorf("%s imports %s, and a foundation must know nothing of it", pkg, name)
				}
			}
			continue
		}
		if layers[top(pkg)] == 0 {
			t.Errorf("%s is in no layer", pkg)
		}
		mathematics := top(pkg) == "validate" && pkg != "validate" && pkg != "validate/internal/methods" && !strings.HasPrefix(pkg, "validate/papers")
		for _, name := range reach(all, pkg) {
			switch layer := layers[top(name)]; {
			case layer != 0 && top(name) != top(pkg) && layer <= layers[top(pkg)]:
				t.Errorf("%s imports %s, which is not below it", pkg, name)
			case mathematics && top(name) == "sim":
				t.Errorf("%s imports %s, and a solver must know nothing of the simulator", pkg, name)
			}
		}
	}
	if !slices.Contains(reach(all, "cmd/burstq"), "policies") {
		t.Error("the imports were not found")
	}
}

func TestRestrictedImports(t *testing.T) {
	for pkg, names := range imports(t) {
		if slices.Contains(names, "C") {
			t.Errorf("%s uses cgo", pkg)
		}
		for _, special := range []string{"gonum.org/v1/gonum/mathext", "gonum.org/v1/gonum/stat/distuv"} {
			if slices.Contains(names, special) && pkg != "internal/dist" {
				t.Errorf("%s: %s belongs in internal/dist, whose tests check it", pkg, special)
			}
		}
		if slices.Contains(names, "golang.org/x/exp/rand") != (pkg == "internal/stream") {
			t.Errorf("%s: x/exp/rand belongs in internal/stream alone", pkg)
		}
	}
}
