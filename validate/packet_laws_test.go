package validate_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

func continuousModel(format string, args ...any) sim.Model {
	return trial.Must(scenarios.Parse("test", fmt.Appendf(nil, "time = 'continuous'\n"+format, args...))).Points[0].Model
}

// visitsOf returns the served packets of a path, in the order in which they left.
func visitsOf(t *testing.T, model sim.Model) (visits []sim.Event) {
	err := trial.Must(sim.NewSamplePath(model)).Follow(t.Context(), func(e *sim.Event) error {
		if e.Fate == sim.Served {
			visits = append(visits, *e)
		}
		return nil
	})
	if err != nil || len(visits) == 0 {
		t.Fatal(len(visits), err)
	}
	return visits
}

// threeClasses has sizes of at most 4, and a rate of 1.
func threeClasses(seed int, load float64, queue string) sim.Model {
	r := rand.New(rand.NewPCG(uint64(seed), 3))
	text := fmt.Sprintf("classes = ['a', 'b', 'c']\nrun = { seed = %d, length = 2000, warmup = 0 }\nqueue.q = { %s }\n", seed, queue)
	for _, class := range []string{"a", "b", "c"} {
		size := 1.5 + 2.5*r.Float64()
		text += fmt.Sprintf(
			"source.%s = { kind = 'on-off', mean_on = 20, mean_off = 20, peak = %g, class = '%[1]s', size = { values = [0.5, %[3]g] } }\n",
			class, load/3*2/(0.25+size/2), size)
	}
	return continuousModel("%s", text)
}

// Whatever the order of service, the sum of size × wait is the same on one path (Kleinrock, 1965), to rounding.
func TestKleinrocksConservationLaw(t *testing.T) {
	for seed := range 10 {
		var sums []float64
		for _, service := range []string{"'fifo'", "'priority'", "'drr', quantum = 1.5", "'wfq', weights = { a = 1, b = 2, c = 5 }"} {
			sum := 0.0
			for _, v := range visitsOf(t, threeClasses(seed, 0.8, "service = "+service)) {
				sum += v.Size * (v.Time - v.Since - v.Service)
			}
			sums = append(sums, sum)
		}
		if slices.Max(sums) > slices.Min(sums)*(1+1e-7) {
			t.Errorf("seed %d: the sums are %v", seed, sums)
		}
	}
}

// Without push-out the content is the throughput times the delay, to 1% for the packets at the ends of the run.
func TestLittlesLaw(t *testing.T) {
	for seed, queue := range []string{
		"servers = 2, rate = 0.5, service_law = 'exponential'", "service = 'priority', preemptive = true",
		"service = 'wfq', shape = { rate = 0.7, burst = 6 }", "service = 'drr', quantum = 2, early_drop = { from = 2, to = 9, probability = 0.5 }",
	} {
		model := threeClasses(seed, 0.9, "capacity = 12, "+queue)
		model.Run.Length, model.Run.Replications = 20_000, 2
		result := trial.Must(sim.Simulate(t.Context(), model, sim.Options{}))
		for _, class := range []string{"all", "a", "b", "c"} {
			value := func(metric string) float64 { row, _ := result.Find("queue.q", class, metric); return row.Value }
			if ratio := value("throughput") * value("delay") / value("occupancy"); !(math.Abs(ratio-1) < 0.01) {
				t.Errorf("%s, class %s: the ratio is %g", queue, class, ratio)
			}
		}
	}
}

// While two classes both wait, their service in quanta differs by at most one round, and the largest packet of each
// (Shreedhar and Varghese, theorem 4.3). Under overload they wait from early on until the sources stop.
func TestTheFairnessOfDeficitRoundRobin(t *testing.T) {
	quantum := map[string]float64{"a": 4, "b": 6, "c": 9}
	for seed := range 10 {
		sent, least, most := map[string]float64{}, math.Inf(1), math.Inf(-1)
		for _, v := range visitsOf(t, threeClasses(seed, 9, "capacity = 1e6, service = 'drr', quantum = { a = 4, b = 6, c = 9 }")) {
			if sent[v.Class] += v.Size / quantum[v.Class]; v.Time > 500 && v.Time < 2000 {
				least, most = min(least, sent["a"]-sent["c"]), max(most, sent["a"]-sent["c"])
			}
		}
		if bound := 2 + 4/quantum["a"] + 4/quantum["c"]; !(most > least && most-least <= bound) {
			t.Errorf("seed %d: the lead of a class ranges from %g to %g, beyond %g", seed, least, most, bound)
		}
	}
}

// No packet leaves later than under generalized processor sharing by more than the largest service (Parekh and Gallager, theorem 1).
func TestWFQKeepsUpWithGPS(t *testing.T) {
	const largest = 4
	weight := map[string]float64{"a": 1, "b": 2, "c": 5}
	for seed := range 10 {
		coming := visitsOf(t, threeClasses(seed, 0.9, "service = 'wfq', weights = { a = 1, b = 2, c = 5 }"))
		slices.SortFunc(coming, func(a, b sim.Event) int { return int(a.Packet - b.Packet) })
		lines := map[string][]sim.Event{}
		// The fluid system goes from one arrival or end of a packet to the next. Size is what is left of each.
		for now := 0.0; len(coming)+len(lines) > 0; {
			total, step := 0.0, math.Inf(1)
			for class := range lines {
				total += weight[class]
			}
			for class, line := range lines {
				step = min(step, line[0].Size*total/weight[class])
			}
			arrives := len(coming) > 0 && coming[0].Since-now <= step
			if arrives {
				step = coming[0].Since - now
			}
			now += step
			for class, line := range lines {
				if line[0].Size -= step * weight[class] / total; line[0].Size > 1e-9 {
					continue
				}
				if line[0].Time > now+largest+1e-6 {
					t.Fatalf("seed %d: packet %d leaves at %g, and under GPS at %g", seed, line[0].Packet, line[0].Time, now)
				}
				if lines[class] = line[1:]; len(line) == 1 {
					delete(lines, class)
				}
			}
			if arrives {
				lines[coming[0].Class], coming = append(lines[coming[0].Class], coming[0]), coming[1:]
			}
		}
	}
}

// Each of three tables has the loss and delay of one of three copies, within five standard errors, wherever it stands in the file.
func TestNoPortIsFavoured(t *testing.T) {
	const source, queue = "source.%s = { kind = 'on-off', mean_on = 3, mean_off = 5, count = 2, to = '%[1]s' }\n", "queue.%s = { pool = 'p', count = %d }\n"
	for _, rules := range []string{"", ", alpha = 1", ", push_out = 'longest'"} {
		for _, time := range []string{"slotted", "continuous"} {
			run := func(count int, names ...string) sim.Result {
				text := fmt.Sprintf("time = %q\npool.p = { capacity = 7%s }\nrun = { length = 3000, replications = 32 }\n", time, rules)
				for _, name := range names {
					text += fmt.Sprintf(source, name) + fmt.Sprintf(queue, name, count)
				}
				model := trial.Must(scenarios.Parse("test", []byte(text))).Points[0].Model
				return trial.Must(sim.Simulate(t.Context(), model, sim.Options{}))
			}
			copies, tables := run(3, "all3"), run(1, "a", "b", "c")
			for _, row := range tables.Rows {
				want, _ := copies.Find("queue.all3", "all", row.Metric)
				if strings.HasPrefix(row.Place, "queue.") && !(math.Abs(row.Value-want.Value) < 5*math.Hypot(row.StdError, want.StdError)) {
					t.Errorf("%s%s: %s is %g, and of a copy %g", time, rules, row.Name(), row.Value, want.Value)
				}
			}
		}
	}
}

// The errors are those of the manual, which -v prints. The tolerances leave room for the simulation's.
func TestTheErrorsOfApproximationsForPackets(t *testing.T) {
	ports := func(count, room int, alpha, on, off, peak float64) string {
		return fmt.Sprintf("source.a = { kind = 'on-off', mean_on = %g, mean_off = %g, peak = %g }\n"+
			"queue.q = { count = %d, pool = 'p' }\npool.p = { capacity = %d, alpha = %g }", on, off, peak, count, room, alpha)
	}
	tandem := func(gaps, first, second string) string {
		return fmt.Sprintf("source.a = { kind = 'renewal', load = 0.8, gap_law = %s }\n"+
			"queue.first = { service_law = %s, next = 'q' }\nqueue.q = { service_law = %s }", gaps, first, second)
	}
	const smooth, rough = "{ kind = 'erlang', phases = 4 }", "{ kind = 'gamma', cv = 2 }"
	for _, c := range []struct {
		method, metric, text string
		tolerance            float64
	}{
		{"mean-field", "loss", ports(16, 200, 1, 8, 12, 2), 0.25},
		{"mean-field", "loss", ports(16, 100, 1, 1, 1, 1.6), 0.25},
		{"mean-field", "loss", ports(32, 400, 8, 10, 30, 2.5), 0.25},
		{"mean-field", "loss", ports(64, 500, 2, 8, 12, 1.8), 0.25},
		{"qna", "delay", tandem("'exponential'", smooth, "'exponential'"), 0.2},
		{"qna", "delay", tandem("'exponential'", rough, "'exponential'"), 0.4},
		{"qna", "delay", tandem(rough, smooth, smooth), 0.4},
		{"qna", "delay", tandem(smooth, smooth, smooth), 0.2},
	} {
		model := continuousModel("%s\nrun = { length = %d, replications = 16 }", c.text, map[string]int{"qna": 100_000, "mean-field": 4000}[c.method])
		solved := trial.Must(validate.Solve(t.Context(), model, validate.Options{Method: c.method}))
		simulated := trial.Must(sim.Simulate(t.Context(), model, sim.Options{}))
		got, _ := solved.Find("queue.q", "all", c.metric)
		want, _ := simulated.Find("queue.q", "all", c.metric)
		t.Logf("%s: %.4g against %.4g ± %.2g (%+.0f%%) for %q", c.method, got.Value, want.Value, want.StdError, 100*(got.Value/want.Value-1), c.text)
		if !(math.Abs(got.Value/want.Value-1) < c.tolerance) {
			t.Errorf("%s is off by more than %g", c.method, c.tolerance)
		}
	}
}
