package main

import (
	"fmt"
	"strings"
)

const twoMMPPs = `time = "continuous"
classes = ["high", "low"]
source.a = { kind = "mmpp", generator = [[-0.02, 0.02], [0.1, -0.1]], rates = [0.4, 1], class = "high" }
source.b = { kind = "mmpp", generator = [[-0.02, 0.02], [0.1, -0.1]], rates = [0.25, 0.6], class = "low" }
queue.port = { capacity = 10, push_out = "lifd" }`

// events counts, for cells, arrivals from sources and ends of service; and for
// fluid, the sources' changes of state. The engines handle other events besides.
func (b *bench) events() {
	header("Event-driven engines", "Model", "Million events per CPU-second", "Per slot of the C loop")
	row := func(name string, rate float64) { line(name, figure(rate/1e6), figure(rate/b.w1)) }
	poisson := "time = 'continuous'\nsource.a = { kind = 'poisson', load = 0.8 }\n"
	five := poisson + "queue.q0 = { capacity = 100, next = 'q1' }\nqueue.q1 = { capacity = 100, next = 'q2' }\n" +
		"queue.q2 = { capacity = 100, next = 'q3' }\nqueue.q3 = { capacity = 100, next = 'q4' }\nqueue.q4.capacity = 100"
	for _, c := range []struct {
		name, scenario string
		length         float64
	}{
		{"Continuous: Poisson, load 0.8", poisson + "queue.port.capacity = 100", 5e5},
		{"Continuous: two MMPPs, two classes, LIFD", twoMMPPs, 5e5},
		{"Continuous: tandem of 5", five, 5e4},
	} {
		rate, u := b.simulate(c.scenario, "", c.length)
		perTime := 0.0
		for _, r := range u.document.Points[0].Results {
			if r.Class == "all" &&
				(r.Metric == "throughput" || r.Metric == "load" && strings.HasPrefix(r.Place, "source.")) {
				perTime += r.Value
			}
		}
		row(c.name, rate*perTime)
	}
	for _, c := range []struct {
		name           string
		tables, copies int
		law            string
	}{
		{"Fluid: 10 on-off copies", 1, 10, ""}, {"Fluid: 1,000 on-off copies", 1, 1000, ""},
		{"Fluid: 10 Pareto copies", 1, 10, ", on_law = { kind = 'pareto', shape = 2.5 }"},
		{"Fluid: 100 separate sources", 100, 1, ""}, {"Fluid: 1,000 separate sources", 1000, 1, ""},
	} {
		n := float64(c.tables * c.copies)
		scenario := fmt.Sprintf("time = 'fluid'\nrun.warmup = 0\nqueue.port.rate = %g\n", n/3/0.8)
		for i := range c.tables {
			scenario += fmt.Sprintf(
				"source.s%d = { kind = 'on-off', mean_on = 1, mean_off = 2, count = %d%s }\n", i, c.copies, c.law,
			)
		}
		rate, _ := b.simulate(scenario, "", 5e5/n)
		row(c.name, rate*n*2/3) // a copy changes twice in a cycle of 3
	}
}
