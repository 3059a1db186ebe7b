package main

import (
	"math"
	"strings"
	"testing"

	"github.com/burstq/burstq/validate"
)

// One on-off fluid source of peak 2 into rate 1 has P(content > x) = ρ·e^(−x/2), with ρ = 2/3.
const oneFluidSource = `
time = "fluid"
[source.a]
kind = "on-off"
mean_on = 1
mean_off = 2
peak = 2
[queue.port]
`

// With pairs of cells at probability 1/2 the content is a fair random walk, and the loss is 1 / (2 × capacity).
const fairWalk = `
[source.a]
kind = "mmgbp"
transition = [[1]]
batches = [{ 0 = 0.5, 2 = 0.5 }]
[queue.port]
capacity = 10
`

// Slotted Poisson arrivals into an unlimited buffer wait 1 + ρ / 2(1 − ρ).
const poissonUnlimited = `
[source.a]
kind = "poisson"
load = 0.1
[queue.port]
`

func TestSizeFindsTheBoundaryOfTheory(t *testing.T) {
	for _, c := range []struct {
		scenario, key   string
		targets         []string
		want, tolerance float64
	}{
		{fairWalk, "queue.port.capacity", []string{"queue.port.loss<=0.0009"}, 556, 0},
		{fairWalk, "queue.port.capacity", []string{"queue.port.all.loss < 0.0101", "queue.port.delay<=40"}, 50, 0},
		{poissonUnlimited, "source.a.load", []string{"queue.port.delay<=3"}, 0.8, 2e-5},
		{poissonUnlimited, "source.a.count", []string{"queue.port.delay<=2.5"}, 7, 0},
		{poissonUnlimited, "source.a.count", []string{"queue.port.delay<=1e6"}, 9, 0},
		{poissonUnlimited, "source.a.count", []string{"queue.port.throughput>=0.5"}, 9, 0},
		{strings.Replace(poissonUnlimited, "0.1", "6.5", 1) + "rate = 40", "queue.port.rate", []string{"queue.port.delay<=1e6"}, 7, 0},
		{oneFluidSource + "rate = 1.5", "queue.port.rate", []string{"queue.port.tail(4)<=0.0902235"}, 1, 2e-4},
	} {
		args := []string{"size", "-", "--vary", c.key}
		for _, target := range c.targets {
			args = append(args, "--target", target)
		}
		d := results(t, c.scenario, args...)
		if got := d.Answers[0].Value; got == nil || math.Abs(*got-c.want) > c.tolerance || len(d.Points) != 2 {
			t.Errorf("%v: %s, with %d sides; want %v", c.targets, d.Answers[0].Text, len(d.Points), c.want)
		}
	}
}

func TestSizeSaysWhenNoValueWillDo(t *testing.T) {
	for _, c := range []struct {
		scenario string
		args     []string
	}{
		{poissonUnlimited, []string{"--set", "queue.port.capacity=5", "--set", "source.a.load=1.2", "--target", "queue.port.loss<=0.1"}},
		{fairWalk, []string{"--target", "queue.port.loss<=0.01", "--target", "queue.port.delay<=10"}},
		{fairWalk, []string{"--target", "queue.port.loss<=0.001", "--to", "100"}},
	} {
		code, stdout, stderr := invoke(t, &app{solve: validate.Solve}, c.scenario, append([]string{"size", "-", "--vary", "queue.port.capacity"}, c.args...)...)
		if code != exitFinding || !strings.Contains(stdout, "no value of queue.port.capacity meets") {
			t.Errorf("%v: exit %d\n%s%s", c.args, code, stdout, stderr)
		}
	}
}

// No solver takes two queues in continuous time, though the first only passes the cells on. In M/D/1, P(wait > t) = 1 − (1 − ρ)·e^(ρt)
// for t ≤ 1, which at t = 0.5 is 0.3580 for a load of 0.5.
func TestSizeSimulatesWhereNoSolverFits(t *testing.T) {
	const tandem = `time = "continuous"
		source.a = { kind = "poisson", load = 0.48 }
		queue.first = { rate = 1e6, next = "port" }
		queue.port = {}
		measure.queues_only = true`
	d := results(t, tandem, "size", "-", "--vary", "source.a.load", "--target", "queue.port.delay_tail(1.5)<=0.3580",
		"--from", "0.48", "--to", "0.52")
	if a := d.Answers[0]; a.Value == nil || *a.Value > 0.5 || *a.Value < 0.49 || !strings.Contains(a.Text, "95% confidence") {
		t.Error(a.Text)
	}
}

// M/D/1 is empty for 1 − ρ of the time, has busy periods of 1 / (1 − ρ), and a decay rate with ρ·(exp(θ) − 1) = θ.
func TestSizeTakesAnyMeasureAsATarget(t *testing.T) {
	for target, want := range map[string]float64{"pmf(0)>=0.3": 0.7, "busy_period<=4": 0.75, "decay_rate>=1": 1 / (math.E - 1)} {
		d := results(t, `time = "continuous"`+poissonUnlimited, "size", "-", "--vary", "source.a.load", "--target", "queue.port."+target)
		if a := d.Answers[0]; a.Value == nil || math.Abs(*a.Value-want) > 2e-5 {
			t.Errorf("%s: %s; want %g", target, a.Text, want)
		}
	}
}

func TestSizeAnswersEachPointOfASweep(t *testing.T) {
	d := results(t, poissonUnlimited+"[sweep]\n\"source.a.load\" = [0.1, 0.2]\n\"source.a.count\" = [1, 2]", "size", "-", "--vary", "source.a.count", "--target", "queue.port.delay<=2.5")
	if len(d.Answers) != 2 || *d.Answers[0].Value != 7 || *d.Answers[1].Value != 3 {
		t.Errorf("got %+v", d.Answers)
	}
}

func TestSizeFindsWhatLiesOutOfTheWay(t *testing.T) {
	for _, c := range []struct {
		name, scenario, key string
		targets             []string
		want, tolerance     float64
	}{
		{"behind a plateau", `source.a = { kind = "on-off", mean_on = 1e5, mean_off = 1e6, peak = 0.5 }
			source.b = { kind = "bernoulli", load = 0.9 }
			queue.q.capacity = 100`, "queue.q.capacity", []string{"queue.q.loss<=1e-3"}, 210_427, 1e-3},
		{"next to an invalid value", `classes = ["high", "low"]
			source.a = { kind = "switched-poisson", load = 0.7, c = 0.9, alpha = 0.9, class = { high = 0.5, low = 0.5 } }
			queue.q = { capacity = 60, sharing = "partial", limits = { low = 45 } }`,
			"queue.q.limits.low", []string{"queue.q.low.loss<=1e-3", "queue.q.high.loss<=1e-9"}, 43, 0},
		{"from an unstable start", `time = "fluid"
			source.a = { kind = "on-off", count = 120, mean_on = 0.352, mean_off = 0.65, peak = 62.5 }
			queue.q = {}`, "queue.q.rate", []string{"queue.q.tail(100)<=1e-6"}, 3666.8, 1e-4},
		{"far above the start", oneFluidSource + "rate = 1e-9", "queue.port.rate", []string{"queue.port.tail(4)<=0.0902235"}, 1, 2e-4},
		{"far below the start", oneFluidSource + "rate = 1e9", "queue.port.rate", []string{"queue.port.tail(4)<=0.0902235"}, 1, 2e-4},
		{"from a tiny load", strings.Replace(poissonUnlimited, "0.1", "1e-10", 1), "source.a.load", []string{"queue.port.delay<=3"}, 0.8, 1e-4},
	} {
		args := []string{"size", "-", "--vary", c.key}
		for _, target := range c.targets {
			args = append(args, "--target", target)
		}
		if a := results(t, c.scenario, args...).Answers[0]; math.Abs(*a.Value/c.want-1) > c.tolerance {
			t.Errorf("%s: %s; want %v", c.name, a.Text, c.want)
		}
	}
}

func TestSizeSaysHowFarItLooked(t *testing.T) {
	// The delay falls as 1 / rate without end, and would meet this only far beyond the default range.
	code, stdout, stderr := invoke(t, &app{}, "time = 'continuous'"+poissonUnlimited, "size", "-", "--vary", "queue.port.rate", "--target", "queue.port.delay<=1e-20")
	if code != exitFinding || !strings.Contains(stdout, "went as far as 1e+15") || strings.Contains(stdout+stderr, "no value") {
		t.Errorf("exit %d\n%s%s", code, stdout, stderr)
	}
}
