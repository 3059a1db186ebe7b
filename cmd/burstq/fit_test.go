package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

func runFit(t *testing.T, stdin string, args ...string) (stdout, stderr string, code int) {
	var out, errs strings.Builder
	a := &app{stdin: strings.NewReader(stdin), stdout: &out, stderr: &errs, solve: validate.Solve}
	code = a.execute(t.Context(), append([]string{"fit"}, args...))
	return out.String(), errs.String(), code
}

// burstyGaps returns a trace whose rate switches between two levels.
func burstyGaps() string {
	random, mean := rand.New(rand.NewPCG(1, 2)), 1.0
	text := []byte("gap\n")
	for range 20_000 {
		if random.IntN(100) == 0 {
			mean = 5 - mean
		}
		text = append(strconv.AppendFloat(text, mean*random.ExpFloat64(), 'f', 6, 64), '\n')
	}
	return string(text)
}

func TestFitPrintsATableWithTheLossesThatRunAndSolveGive(t *testing.T) {
	file := filepath.Join(t.TempDir(), "my gaps.txt")
	if err := os.WriteFile(file, []byte(burstyGaps()), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, time := range []string{"slotted", "continuous"} {
		table, stderr, code := runFit(t, "", file, "--values", "Gaps", "--load", "0.8", "--capacity", "20,60", "--time", time, "--name", "vidéo \"1\"", "--components", "1")
		shown := regexp.MustCompile(`(?m)^# 20 +(\S+) +(\S+) +\S+ +(\S+) +(\S+) `).FindStringSubmatch(table)
		if code != exitDone || strings.Contains(stderr, "warning: the fit's") || shown == nil || strings.Count(table, "A test:") != 2 {
			t.Fatalf("exit %d\n%s%s", code, table, stderr)
		}
		const queue = "\n[queue.q]\ncapacity = 20\n"
		fitted, err := scenarios.Parse("fit", []byte(table+queue))
		if err != nil {
			t.Fatal(err)
		}
		replayed, err := scenarios.Parse("replay", []byte("[source.a]\nkind = 'trace'\nvalues = 'gaps'\nload = 0.8"+queue), "source.a.file="+file, "time="+time)
		if err != nil {
			t.Fatal(err)
		}
		run, _ := sim.Simulate(t.Context(), replayed.Points[0].Model, sim.Options{})
		solved, _ := validate.Solve(t.Context(), fitted.Points[0].Model, validate.Options{})
		traceLoss, _ := run.Find("queue.q", "all", "loss")
		fitLoss, _ := solved.Find("queue.q", "all", "loss")
		traceDelay, _ := run.Find("queue.q", "all", "delay")
		fitDelay, _ := solved.Find("queue.q", "all", "delay")
		for i, want := range []float64{traceLoss.Value, fitLoss.Value, traceDelay.Value, fitDelay.Value} {
			if got, _ := strconv.ParseFloat(shown[i+1], 64); !(math.Abs(got/want-1) < 0.01) {
				t.Errorf("%s: the comment shows %v for %v", time, got, want)
			}
		}
		if !(math.Abs(fitLoss.Value/traceLoss.Value-1) < 0.2 && math.Abs(fitDelay.Value/traceDelay.Value-1) < 0.2) {
			t.Errorf("%s: the fit loses %v, and the trace %v", time, fitLoss.Value, traceLoss.Value)
		}
	}
}

func TestFitWarnsWhenItIsPoor(t *testing.T) {
	periodic := strings.Repeat("36\n"+strings.Repeat("0\n", 39), 200)
	out := filepath.Join(t.TempDir(), "fit.toml")
	_, stderr, code := runFit(t, periodic, "-", "--values", "counts", "--capacity", "36", "--components", "1", "--out", out)
	if table, _ := os.ReadFile(out); code != exitDone || !strings.Contains(stderr, "warning: ") || !strings.Contains(string(table), "# warning: ") {
		t.Errorf("exit %d\n%s%s", code, table, stderr)
	}
}

func TestFitNamesTheFlagAtFault(t *testing.T) {
	for _, c := range [][3]string{
		{"1\n", "", "--values: is missing"},
		{"1\n", "--values gap", `did you mean "gaps"`},
		{"1\n", "--values gaps --load 0", "--load: is 0"},
		{"1\n", "--values gaps --load 1 --slot 1", "--load: and slot"},
		{"1\n", "--values gaps --components 5", "--components: "},
		{"1\n", "--values gaps --rate 1.5", "--rate: "},
		{"1\n", "--values gaps --capacity 0", "--capacity: "},
		{"1\n", "--values gaps --time fluid", "--time: "},
		{"1\n", "--values gaps --name a.b", "--name: "},
		{"3\n", "--values counts --rate 2", "--rate: is not above"},
		{"1\n", "--values gaps", "standard input: covers 1 slots"},
		{"1 2\n", "--values gaps", "standard input:1: --column: "},
		{"1\nx\n", "--values gaps", `standard input:2: "x"`},
	} {
		stdout, stderr, code := runFit(t, c[0], append([]string{"-"}, strings.Fields(c[1])...)...)
		if code != exitBadInput || stdout != "" || !strings.Contains(stderr, c[2]) {
			t.Errorf("%s: exit %d, %q; want %q", c[1], code, stderr, c[2])
		}
	}
}

// Poisson packets of two sizes make M/G/1, whose delay the fit must give within 15%, and the replay to three digits.
func TestFitKeepsTheSizesOfPackets(t *testing.T) {
	random, lines := rand.New(rand.NewPCG(5, 6)), "gap,size\n"
	for range 10_000 {
		lines += fmt.Sprintf("%.5f,%d\n", random.ExpFloat64(), []int{100, 100, 100, 1500}[random.IntN(4)])
	}
	table, stderr, _ := runFit(t, lines, "-", "--values", "gaps", "--column", "gap", "--size-column", "size",
		"--time", "continuous", "--rate", "750", "--capacity", "50", "--components", "1")
	shown := regexp.MustCompile(`(?m)^# 50 +\S+ +\S+ +\S+ +(\S+) +(\S+) `).FindStringSubmatch(table)
	if shown == nil || !strings.Contains(table, "size = { values = [100, 1500]") {
		t.Fatal(table, stderr)
	}
	scenario := replayOf(t, lines, "time = 'continuous'", "values = 'gaps', column = 'gap', size_column = 'size'", "rate = 750, capacity = 50")
	replayed := sim.Result{Rows: results(t, scenario, "run", "-").Points[0].Results}
	want, _ := replayed.Find("queue.q", "all", "delay")
	for i, tolerance := range []float64{0.005, 0.15} {
		if got, _ := strconv.ParseFloat(shown[i+1], 64); !(math.Abs(got/want.Value-1) < tolerance) {
			t.Errorf("the comment shows %v for a delay of %v", got, want.Value)
		}
	}
}
