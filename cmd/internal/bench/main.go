// Bench measures everything on the page of performance, in one run, and prints its
// tables. Run it from the root of the repository, on a quiet machine:
//
//	go run ./cmd/internal/bench [slots] [everyday] [control] [packets] [events] [traces] [solvers] [rare]
//
// It needs a C compiler for the baseline, and Debian's libns3-dev for the rows of ns-3.
package main

import (
	"bytes"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

const (
	data    = "cmd/internal/bench/testdata"
	repeats = 3 // the quickest counts, since other work can only slow a run down
)

// bench holds the programs under test.
type bench struct {
	dir    string
	w1, w2 float64 // slots per CPU-second of the C loop
}

func main() {
	log.SetFlags(0)
	dir, err := os.MkdirTemp("", "burstq-bench")
	check(err)
	defer os.RemoveAll(dir)
	b := &bench{dir: dir}
	check(build("go", "build", "-o", b.path("burstq"), "./cmd/burstq"))
	check(build("cc", "-O2", data+"/loop.c", "-lm", "-o", b.path("loop")))
	b.w1, b.w2 = b.baseline("loop", "w1", 1e8), b.baseline("loop", "w2", 1e8)
	fmt.Printf("%s, %s/%s, %d cores\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	for _, section := range []struct {
		name string
		run  func()
	}{
		{"slots", b.slots}, {"everyday", b.everyday}, {"control", b.control}, {"packets", b.packets}, {"events", b.events},
		{"traces", b.traces}, {"solvers", b.solvers}, {"rare", b.rare},
	} {
		if len(os.Args) == 1 || slices.Contains(os.Args[1:], section.name) {
			section.run()
		}
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

func build(program string, args ...string) error {
	if out, err := exec.Command(program, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, out)
	}
	return nil
}

// baseline returns the slots per CPU-second that another simulator reports.
func (b *bench) baseline(program, work string, slots float64) (best float64) {
	for range repeats {
		out, err := exec.Command(b.path(program), work, fmt.Sprint(slots)).Output()
		check(err)
		rate, err := strconv.ParseFloat(string(regexp.MustCompile(`second=(\S+)`).FindSubmatch(out)[1]), 64)
		check(err)
		best = max(best, rate)
	}
	return best
}

// usage is what one command took.
type usage struct {
	cpu, wall float64 // seconds
	megabytes float64
	document  *report.Document[sim.Row]
}

// command runs burstq once on a scenario. kernel caps the kernel unless it is empty.
func (b *bench) command(scenario, kernel string, args ...string) usage {
	cmd := exec.Command(b.path("burstq"), append(args, "-", "--format", "json", "--quiet")...)
	var stderr bytes.Buffer
	cmd.Stdin, cmd.Stderr, cmd.Env = strings.NewReader(scenario), &stderr, append(os.Environ(), "BURSTQ_KERNEL="+kernel)
	start := time.Now()
	out, err := cmd.Output()
	if err != nil {
		log.Fatalf("%v: %v\n%s", cmd.Args, err, stderr.String())
	}
	u := usage{wall: time.Since(start).Seconds(), megabytes: peakMegabytes(cmd.ProcessState)}
	u.cpu = (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
	u.document, err = report.Read[sim.Row]("burstq", out)
	check(err)
	return u
}

// quickest repeats a command, and returns its least times.
func (b *bench) quickest(scenario, kernel string, args ...string) usage {
	best := b.command(scenario, kernel, args...)
	for range repeats - 1 {
		u := b.command(scenario, kernel, args...)
		best.cpu, best.wall = min(best.cpu, u.cpu), min(best.wall, u.wall)
	}
	return best
}

// simulate runs 64 replications of a length, and returns the time simulated per CPU-second.
func (b *bench) simulate(scenario, kernel string, length float64, set ...string) (rate float64, u usage) {
	const replications = 64
	args := []string{
		"run",
		"--workers",
		"1",
		"--set",
		fmt.Sprint("run.length=", length),
		"--set",
		fmt.Sprint("run.replications=", replications),
	}
	for _, s := range set {
		args = append(args, "--set", s)
	}
	u = b.quickest(scenario, kernel, args...)
	return replications * length / u.cpu, u
}

func scenarioFile(name string) string {
	text, err := os.ReadFile(filepath.Join(data, name+".toml"))
	check(err)
	return string(text)
}

func header(title string, columns ...string) {
	fmt.Printf("\n%s\n\n", title)
	line(columns...)
	fmt.Println(strings.Repeat("|---", len(columns)) + "|")
}

func line(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

// figure writes a number to three significant digits.
func figure(v float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 3, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func duration(seconds float64) string {
	if seconds < 1 {
		return figure(1e3*seconds) + " ms"
	}
	return figure(seconds) + " s"
}
