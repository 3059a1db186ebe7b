package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

func TestUnitsDoNotChangeTheAnswer(t *testing.T) {
	const text = `time = "continuous"
source.a = { kind = "on-off", mean_on = %q, mean_off = %q, peak = %q, size = %q }
queue.q = { rate = %q, capacity = 20 }
run = { length = %q, replications = 4 }`
	small := fmt.Sprintf(text, "50 us", "100µs", "20 Gb/s", "1500 B", "10Gbps", "20000 us")
	large := fmt.Sprintf(text, "0.00005 s", "1e-4 s", "2.5e9 B/s", "12 kb", "1250 MB/s", "0.02 s")
	for _, command := range []string{"run", "solve"} {
		got, want := results(t, small, command, "-").Points[0].Results, results(t, large, command, "-").Points[0].Results
		for i, row := range got {
			if len(got) != len(want) || row.Name() != want[i].Name() || math.Abs(row.Value-want[i].Value) > 1e-9*row.Value {
				t.Fatalf("%s: %+v differs from %+v", command, row, want[i])
			}
		}
	}
}

// M/M/1 with a service of 1.2 µs at load 0.5 has a delay of 2.4 µs, and so needs 18 Gb/s for one of 0.923 µs.
func TestResultsAndSizesAreInUnits(t *testing.T) {
	const text = `time = "continuous"
source.a = { kind = "poisson", load = "5 Gb/s", size = "1500 B" }
queue.q = { rate = "10 Gb/s", service_law = "exponential" }`
	for _, row := range results(t, text, "solve", "-").Points[0].Results {
		if row.Metric == "delay" && (row.Unit != "s" || math.Abs(row.Value/2.4e-6-1) > 1e-9) {
			t.Errorf("the delay is %g %s", row.Value, row.Unit)
		}
	}
	_, stdout, stderr := invoke(t, &app{solve: validate.Solve}, text, "size", "-", "--vary", "rate", "--target", "delay<=923.08ns")
	if !strings.Contains(stdout, "is 18 Gb/s") {
		t.Errorf("size says %s%s", stdout, stderr)
	}
}

func TestBadPacketsAreRefusedWithTheCause(t *testing.T) {
	const text = `time = "continuous"
source.a = { kind = "poisson", load = "5 Gb/s", size = "1500 B" }
queue.q = { rate = "10 Gb/s" }`
	for set, want := range map[string]string{
		"capacity=1kB":                       "queue.q.capacity",
		"rate=10":                            "bare",
		"rate=10us":                          "queue.q.rate",
		"capacity=1mb":                       "could mean",
		"shape={rate='8 Gb/s',burst='1 kB'}": "queue.q.shape",
		"next={q=0.6}":                       "queue.q",
		"next=q":                             "way out",
	} {
		code, _, stderr := invoke(t, &app{}, text, "run", "-", "--set", "queue.q."+set)
		if code != exitBadInput || !strings.Contains(stderr, want) {
			t.Errorf("%s: exit %d, and %s", set, code, stderr)
		}
	}
}

func TestEveryStarterHasATopic(t *testing.T) {
	var listed []string
	for _, topic := range topics {
		listed = append(listed, strings.Fields(topic.examples)...)
	}
	starters := slices.DeleteFunc(scenarios.Examples(), func(name string) bool { return strings.Contains(name, "/") })
	if slices.Sort(listed); !slices.Equal(listed, slices.Sorted(slices.Values(starters))) {
		t.Errorf("the topics list %v, of %v", listed, starters)
	}
}

// 10 kB hold six packets of 1,500 B, so this is M/M/1/6 at load 0.5.
func TestRoomInBytesIsSolvedForPacketsOfOneSize(t *testing.T) {
	const text = `time = "continuous"
source.a = { kind = "poisson", load = "5 Gb/s", size = "1500 B" }
queue.q = { rate = "10 Gb/s", service_law = "exponential", capacity = "10 kB" }`
	solved := sim.Result{Rows: results(t, text, "solve", "-").Points[0].Results}
	if row, _ := solved.Find("queue.q", "all", "loss"); math.Abs(row.Value*127-1) > 1e-9 {
		t.Errorf("the loss is %g, want 1/127", row.Value)
	}
}
