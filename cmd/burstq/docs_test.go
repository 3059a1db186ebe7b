//go:build unix

package main

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/validate"
)

const repository = "../.."

func pages(t *testing.T) []string {
	t.Helper()
	pages, _ := filepath.Glob(filepath.Join(repository, "docs", "*.md"))
	if len(pages) == 0 {
		t.Fatal("no pages")
	}
	return append(pages, filepath.Join(repository, "README.md"))
}

// Each page runs from top to bottom in a folder of its own. A toml block must be
// a whole scenario, and is saved if its first line is a comment with a file's name.
// An sh block is run, apart from the lines for go itself, which .ci/run covers.
// Blocks of Python and R are run where those are installed. The guides' blocks need the tag long.
func TestPagesRun(t *testing.T) {
	blocks, named := regexp.MustCompile("(?ms)^```(toml|sh|python|r)\n(.*?)^```"), regexp.MustCompile(`^# (\S+\.toml)\n`)
	forGo := regexp.MustCompile(`(?m)^(go |git |cd burstq|\.ci/).*$`)
	for _, page := range pages(t) {
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			if strings.HasPrefix(filepath.Base(page), "guide-") && !runsGuides {
				t.Skip("needs the tag long")
			}
			dir := t.TempDir()
			for _, block := range blocks.FindAllStringSubmatch(readFile(t, page), -1) {
				text := block[2]
				if interpreter := map[string]string{"python": "python3", "r": "Rscript"}[block[1]]; interpreter != "" {
					if _, err := exec.LookPath(interpreter); err == nil {
						printed(t, command(t, text, interpreter, "-"))
					}
					continue
				}
				if block[1] == "sh" {
					if _, err := exec.LookPath("parallel"); err != nil && strings.HasPrefix(text, "parallel ") {
						continue
					}
					cmd := command(t, "", "sh", "-ec", forGo.ReplaceAllString(text, ""))
					cmd.Dir = dir
					printed(t, cmd)
					continue
				}
				if _, err := scenarios.Parse(filepath.Join(dir, "block"), []byte(text)); err != nil {
					t.Errorf("%v in\n%s", err, text)
				}
				if name := named.FindStringSubmatch(text); name != nil {
					if err := os.WriteFile(filepath.Join(dir, name[1]), []byte(text), 0o600); err != nil {
						t.Fatal(err)
					}
				}
			}
		})
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	links, headings := regexp.MustCompile(`\]\(([^)#:]*)(#[^)]+)?\)`), regexp.MustCompile(`(?m)^#+ (.*)$`)
	for _, page := range pages(t) {
		for _, link := range links.FindAllStringSubmatch(readFile(t, page), -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			text := readFile(t, target)
			if link[2] != "" && !slices.ContainsFunc(headings.FindAllStringSubmatch(text, -1), func(h []string) bool {
				return "#"+strings.ReplaceAll(strings.ToLower(h[1]), " ", "-") == link[2]
			}) {
				t.Errorf("%s: %s has no heading %s", page, target, link[2])
			}
		}
	}
}

func TestEveryCommandFlagAndSolverIsDocumented(t *testing.T) {
	var manual string
	for _, page := range pages(t) {
		manual += readFile(t, page)
	}
	names := slices.Collect(maps.Keys(maps.Collect(validate.Methods())))
	for _, cmd := range (&app{}).root().Commands() {
		names = append(names, cmd.Name())
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if cmd.Name() != "fit" || !strings.Contains(manual, "`"+strings.ReplaceAll(flag.Name, "-", "_")+"`") { // fit takes a trace's keys as flags
				names = append(names, "--"+flag.Name)
			}
		})
	}
	for _, name := range names {
		if !strings.Contains(manual, "`"+name) {
			t.Errorf("no page mentions %s", name)
		}
	}
}
