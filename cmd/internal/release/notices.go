package main

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"regexp"
	"slices"
	"strings"
)

// noticesFile holds the licences of all that the program links. "release notices" writes it.
const noticesFile = "NOTICES.txt"

var systems = []string{"linux", "darwin", "windows"}

// legalFile matches the files in which a module states its terms, those of its fonts included.
var legalFile = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice|patents|ofl|ftl)([-._].*)?$`)

// notices returns the terms of Go and of each module that is linked for any system.
func notices() ([]byte, error) {
	root, err := exec.Command("go", "env", "GOROOT").Output()
	if err != nil {
		return nil, err
	}
	folders := map[string]string{"The Go standard library": strings.TrimSpace(string(root))}
	for _, system := range systems {
		list := exec.Command(
			"go", "list", "-deps", "-f",
			"{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}={{.Dir}}{{end}}{{end}}", "./cmd/burstq",
		)
		list.Env, list.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system), os.Stderr
		listing, err := list.Output()
		if err != nil {
			return nil, err
		}
		for line := range strings.Lines(string(listing)) {
			if module, dir, ok := strings.Cut(strings.TrimSpace(line), "="); ok {
				folders[module] = dir
			}
		}
	}
	text := bytes.NewBufferString("burstq includes the following software and fonts, each under its own terms.\n" +
		"This file is generated: go run ./cmd/internal/release notices\n")
	for _, module := range slices.Sorted(maps.Keys(folders)) {
		if err := addTerms(text, module, os.DirFS(folders[module])); err != nil {
			return nil, fmt.Errorf("%s: %w", module, err)
		}
	}
	return text.Bytes(), nil
}

func addTerms(text *bytes.Buffer, module string, folder fs.FS) error {
	top, _ := fs.Glob(folder, "*") // the patterns are well formed
	below, _ := fs.Glob(folder, "licenses/*")
	thirdParties, _ := fs.Glob(folder, "THIRD_PARTY_LICENSES/*")
	files := slices.DeleteFunc(
		append(top, below...), func(name string) bool { return !legalFile.MatchString(path.Base(name)) },
	)
	if len(files) == 0 {
		return errors.New("it has no licence file")
	}
	for _, name := range append(files, thirdParties...) {
		terms, err := fs.ReadFile(folder, name)
		if err != nil {
			return err
		}
		terms = bytes.ToValidUTF8(bytes.ReplaceAll(terms, []byte("\r"), nil), nil)
		fmt.Fprintf(text, "\n==== %s: %s\n\n%s\n", module, name, bytes.TrimSpace(terms))
	}
	return nil
}
