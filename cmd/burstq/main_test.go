package main

import (
	"bytes"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

// TestMain puts the command on the PATH, so that tests run it as a real process.
func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"burstq": main}) }

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", "script"),
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// exits CODE COMMAND... runs a command and checks its exit code.
			"exits": func(ts *testscript.TestScript, _ bool, args []string) {
				if got := exitCode(ts.Exec(args[1], args[2:]...)); strconv.Itoa(got) != args[0] {
					ts.Fatalf("exit code %d, want %s", got, args[0])
				}
			},
		},
	})
}

func exitCode(err error) int {
	if exit := (*exec.ExitError)(nil); errors.As(err, &exit) {
		return exit.ExitCode()
	} else if err != nil {
		return -1
	}
	return 0
}

// invoke runs a command line in this process, on a scenario given as standard input.
func invoke(t *testing.T, a *app, scenario string, args ...string) (code int, stdout, stderr string) {
	t.Helper()
	var out, errs bytes.Buffer
	a.stdin, a.stdout, a.stderr = strings.NewReader(scenario), &out, &errs
	return a.execute(t.Context(), args), out.String(), errs.String()
}

// results runs a command line that must succeed, and reads its JSON.
func results(t *testing.T, scenario string, args ...string) *report.Document[sim.Row] {
	t.Helper()
	code, stdout, stderr := invoke(t, &app{solve: validate.Solve}, scenario, append(args, "--format", "json")...)
	d, err := report.Read[sim.Row]("stdout", []byte(stdout))
	if code != exitDone || err != nil {
		t.Fatalf("exit %d, %v: %s", code, err, stderr)
	}
	return d
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

const poissonPort = `
[source.a]
kind = "poisson"
load = 0.8
[queue.port]
capacity = 6
[run]
length = 20000
`

func TestAWrongModelMakesValidateExit1(t *testing.T) {
	oneMorePlace := func(ctx context.Context, m sim.Model, o validate.Options) (sim.Result, error) {
		m.Queues = append(m.Queues[:0:0], m.Queues...)
		m.Queues[0].Capacity++
		return validate.Solve(ctx, m, o)
	}
	if code, stdout, stderr := invoke(t, &app{solve: oneMorePlace}, poissonPort, "validate", "-"); code != exitFinding || !strings.Contains(stdout, "disagrees") {
		t.Errorf("the wrong model: exit %d\n%s%s", code, stdout, stderr)
	}
	if code, stdout, stderr := invoke(t, &app{solve: validate.Solve}, poissonPort, "validate", "-"); code != exitDone || !strings.Contains(stdout, " agrees") {
		t.Errorf("the right model: exit %d\n%s%s", code, stdout, stderr)
	}
}
