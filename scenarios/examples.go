package scenarios

import (
	"embed"
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/bad"
)

//go:embed *.toml papers
var embedded embed.FS

// Examples returns the names of the embedded scenarios: first the examples, such
// as "push-out", and then the papers' tables and figures, such as "fonseca/table-5".
func Examples() []string {
	var names []string
	for _, pattern := range []string{"*.toml", "papers/*/*.toml"} {
		paths, _ := fs.Glob(embedded, pattern) // the patterns are well formed
		for _, path := range paths {
			names = append(names, strings.TrimSuffix(strings.TrimPrefix(path, "papers/"), ".toml"))
		}
	}
	return names
}

// Example returns the text of an embedded scenario.
func Example(name string) ([]byte, error) {
	names, path := Examples(), strings.TrimSuffix(strings.ToLower(name), ".toml")
	if !slices.Contains(names, path) {
		return nil, bad.Key("", "there is no example "+strconv.Quote(name)+"; "+bad.Suggest(path, names))
	}
	if strings.Contains(path, "/") {
		path = "papers/" + path
	}
	return embedded.ReadFile(path + ".toml")
}
