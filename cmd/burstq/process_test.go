//go:build unix

package main

import (
	"bufio"
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const smallSweep = `
time = "continuous"
[source.a]
kind = "poisson"
load = 0.9
[queue.port]
capacity = 6
[run]
length = 20000
replications = 48
[sweep]
"queue.port.capacity" = [4, 6, 8]
`

// command prepares a real process that reads a scenario from standard input.
func command(t *testing.T, scenario, program string, args ...string) *exec.Cmd {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Stdin = strings.NewReader(scenario)
	return cmd
}

func printed(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v: %s", cmd.Args, err, stderr.String())
	}
	return string(out)
}

// await waits for something that another process is sure to bring about.
func await(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(5 * time.Minute); !happened(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for " + what)
		}
	}
}

func TestResumeAfterKillAndAfterAFullDisk(t *testing.T) {
	args := []string{"run", "-", "--format", "json", "--workers", "1"}
	want := printed(t, command(t, smallSweep, "burstq", args...))

	killed := filepath.Join(t.TempDir(), "work")
	cmd := command(t, smallSweep, "burstq", append(args, "--resume", killed)...)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	await(t, "work on the second point", func() bool {
		info, err := os.Stat(filepath.Join(killed, "point-2.log"))
		return err == nil && info.Size() > 0
	})
	_ = cmd.Process.Kill()
	_ = cmd.Wait()

	// A limit on file size cuts a line short, as a full disk does.
	full := filepath.Join(t.TempDir(), "work")
	limited := command(t, smallSweep, "sh", append([]string{"-c", `trap "" XFSZ; ulimit -f 13; exec burstq "$@"`, "sh"}, append(args, "--resume", full)...)...)
	if out, err := limited.CombinedOutput(); exitCode(err) != exitFailure || !strings.Contains(string(out), "make room") {
		t.Fatalf("on a full disk: %v: %s", err, out)
	}

	for _, dir := range []string{killed, full} {
		if got := printed(t, command(t, smallSweep, "burstq", append(args, "--resume", dir)...)); got != want {
			t.Errorf("the resumed run gave\n%s\nand the unbroken one\n%s", got, want)
		}
	}
}

func TestAnEndlessRunSaysItsTimeAndCtrlCPrintsWhatItHas(t *testing.T) {
	dir := t.TempDir()
	earlier := filepath.Join(dir, "results.csv")
	if err := os.WriteFile(earlier, []byte("earlier"), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := command(t, poissonPort, "burstq", "run", "-", "--set", "run.length=1e14", "--workers", "1", "--out", earlier)
	stderr, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	lines := bufio.NewScanner(stderr)
	if lines.Scan(); !strings.HasPrefix(lines.Text(), "estimated time: about") {
		t.Errorf("it began with %q", lines.Text())
	}
	_ = cmd.Process.Signal(os.Interrupt)
	for lines.Scan() {
	}
	if code := exitCode(cmd.Wait()); code != exitInterrupted {
		t.Errorf("exit code %d", code)
	}
	if partial := readFile(t, filepath.Join(dir, "results.partial.csv")); !strings.Contains(partial, "queue.port,all,delay") || readFile(t, earlier) != "earlier" {
		t.Errorf("it wrote %q, and the earlier file holds %q", partial, readFile(t, earlier))
	}
}

func TestOutToAStreamAddsToTheLog(t *testing.T) {
	if table := printed(t, command(t, poissonPort, "burstq", "solve", "-", "--out", "/dev/stdout")); !strings.Contains(table, "queue.port  all") {
		t.Errorf("without a format it printed\n%s", table)
	}
	for _, redirected := range []string{"/dev/stdout >> log", "/dev/stderr 2>> log", "/dev/fd/3 3>> log", "link >> log 2>&1"} {
		cmd := command(t, poissonPort, "sh", "-c", "echo earlier > log; ln -s /dev/stdout link; burstq solve - --format csv --out "+redirected)
		cmd.Dir = t.TempDir()
		printed(t, cmd)
		if log := readFile(t, filepath.Join(cmd.Dir, "log")); !strings.HasPrefix(log, "earlier\n") || !strings.Contains(log, "queue.port,all,loss") {
			t.Errorf("%s left\n%s", redirected, log)
		}
	}
}
