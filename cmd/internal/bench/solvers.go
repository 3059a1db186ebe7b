package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

// solvers times each solver in this process, since the quickest take less than starting a command.
func (b *bench) solvers() {
	header("Solvers", "Method", "Model", "Size", "Time", "Larger", "Time")
	capacity := func(scenario string) func(int) (string, []string) {
		return func(n int) (string, []string) { return scenario, []string{fmt.Sprint("queue.port.capacity=", n)} }
	}
	text := func(format func(n int) string) func(int) (string, []string) {
		return func(n int) (string, []string) { return format(n), nil }
	}
	w1, w2 := scenarioFile("w1"), scenarioFile("w2")
	for _, c := range []struct {
		method, model string
		sizes         [2]int
		at            func(n int) (scenario string, set []string)
	}{
		{"matrix-analytic", "W1, by capacity", [2]int{100, 1000}, capacity(w1)},
		{"matrix-analytic", "W1, by capacity", [2]int{10_000, 100_000}, capacity(w1)},
		{"matrix-analytic", "50 on-off sources, by capacity", [2]int{500, 5000}, capacity("source.a = { kind = 'on-off', count = 50, mean_on = 10, mean_off = 615 }\nqueue.port = {}")},
		{"tagged-cell", "W2, by capacity", [2]int{200, 2000}, capacity(w2)},
		{"tagged-cell", "Two MMPPs in continuous time, by capacity", [2]int{200, 2000}, capacity(twoMMPPs)},
		{"content-chain", "W2 without push-out, by capacity", [2]int{1000, 10_000}, capacity(strings.Replace(w2, "lifd", "none", 1))},
		{"pattern-chain", "W2 under RAND, by capacity", [2]int{12, 16}, capacity(strings.Replace(w2, "lifd", "rand", 1))},
		{"phase-chain", "MAP/PH/1/K with 4 × 4 phases, by capacity", [2]int{1000, 10_000}, capacity(`time = "continuous"
source.a = { kind = "on-off", count = 3, mean_on = 5, mean_off = 10, peak = 0.9 }
queue.port.service_law = { kind = "erlang", phases = 4 }`)},
		{"phase-chain", "MAP/M/c with 4 phases, by servers", [2]int{100, 1000}, text(func(n int) string {
			return fmt.Sprintf(`time = "continuous"
source.a = { kind = "on-off", count = 3, mean_on = 5, mean_off = 10, peak = %g }
queue.port = { servers = %d, service_law = "exponential" }`, 0.9*float64(n), n)
		})},
		{"station-chain", "4 bursty ports that share all of a pool, by places", [2]int{20, 40}, text(func(n int) string {
			return fmt.Sprintf(`time = "continuous"
source.a = { kind = "on-off", mean_on = 8, mean_off = 12, peak = 2 }
queue.port = { count = 4, service_law = "exponential", pool = "chip" }
pool.chip.capacity = %d`, n)
		})},
		{"station-chain", "The same in slots, with 2 on-off sources a port, by places", [2]int{20, 40}, text(func(n int) string {
			return fmt.Sprintf(`source.a = { kind = "on-off", count = 2, mean_on = 8, mean_off = 12 }
queue.port = { count = 4, pool = "chip" }
pool.chip.capacity = %d`, n)
		})},
		{"product-form", "1,000 ports, by places", [2]int{10_000, 100_000}, text(func(n int) string {
			return fmt.Sprintf(`time = "continuous"
source.a = { kind = "poisson", load = 0.99 }
queue.port = { count = 1000, service_law = "exponential", pool = "chip" }
pool.chip.capacity = %d`, n)
		})},
		{"joint-chain", "Tandem of 2, by capacities", [2]int{100, 200}, text(func(n int) string {
			return strings.ReplaceAll(tandem(2, 0.75, 0.2, 1), "capacity = 100", fmt.Sprint("capacity = ", n))
		})},
		{"busy-period", "Tandem, by queues", [2]int{5, 50}, text(func(n int) string { return tandem(n, 0.75, 0.15, 0.8) })},
		{"busy-period", "One queue fed by others, by their number", [2]int{8, 80}, text(fanIn)},
		{"mmbp-match", "Tandem, by queues", [2]int{5, 50}, text(func(n int) string { return tandem(n, 0.75, 0.15, 0.8) })},
		{"anick-mitra-sondhi", "Mean and five tail points, by sources", [2]int{200, 2000}, text(func(n int) string {
			return fmt.Sprintf("time = 'fluid'\nsource.a = { kind = 'on-off', count = %d, mean_on = 1, mean_off = 2.5 }\nqueue.port.rate = %g\nmeasure.tail = [0, 1, 5, 20, 40]", n, 0.3175*float64(n))
		})},
		{"kobayashi-ren", "Two types of 5 sources, 20 levels, by times", [2]int{20, 200}, text(transient)},
	} {
		cells := []string{"`" + c.method + "`", c.model}
		for _, n := range c.sizes {
			scenario, set := c.at(n)
			cells = append(cells, strconv.Itoa(n), solveTime(c.method, scenario, set))
		}
		line(cells...)
	}
}

func solveTime(method, scenario string, set []string) string {
	s, err := scenarios.Parse(method, []byte(scenario), set...)
	check(err)
	best := math.Inf(1)
	for i := 0; i < repeats && (i == 0 || best < 2); i++ {
		start := time.Now()
		_, err := validate.Solve(context.Background(), s.Points[0].Model, validate.Options{Method: method})
		check(err)
		best = min(best, time.Since(start).Seconds())
	}
	return duration(best)
}

// fanIn returns n unlike queues that all feed one more, at a load of 0.8.
func fanIn(n int) string {
	var s strings.Builder
	for i := range n {
		fmt.Fprintf(
			&s, "source.s%d = { kind = 'switched-poisson', load = %g, c = %g, alpha = 0.9, to = 'q%[1]d' }\n", i,
			0.8/float64(n), 0.5+0.4*float64(i)/float64(n),
		)
		fmt.Fprintf(&s, "queue.q%d = { capacity = 100, next = 'last' }\n", i)
	}
	return s.String() + "queue.last.capacity = 100"
}

func transient(times int) string {
	steps := func(n int, last float64) string {
		list := make([]string, n)
		for i := range list {
			list[i] = fmt.Sprint(last * float64(i+1) / float64(n))
		}
		return strings.Join(list, ", ")
	}
	return fmt.Sprintf(`time = "fluid"
source.a = { kind = "on-off", count = 5, mean_on = 0.7, mean_off = 2, start_on = 1 }
source.b = { kind = "on-off", count = 5, mean_on = 1.3, mean_off = 4, peak = 2, start_on = 2 }
queue.port = { rate = 4.6, capacity = 10, start_content = 1 }
measure = { times = [%s], tail = [%s] }`, steps(times, 10), steps(20, 9))
}

func (b *bench) rare() {
	header("Rare events, to ±5% on two workers", "Case", "Method", "Loss", "Time")
	bursty := func(load, c float64, more string) string {
		return fmt.Sprintf("source.a = { kind = 'switched-poisson', load = %g, c = %g, alpha = 0.9%s }\n", load, c, more)
	}
	classes := func(rule string, high float64) string {
		return "classes = ['high', 'low']\n" + bursty(
			0.9, 0.9, fmt.Sprintf(", class = { high = %g, low = %g }", high, 1-high),
		) +
			"queue.port = { capacity = 100, push_out = '" + rule + "' }"
	}
	for _, c := range []struct{ name, class, scenario string }{
		{"One slotted queue", "all", bursty(0.67, 0.9, "") + "queue.port.capacity = 115"},
		{"One slotted queue", "all", bursty(0.5, 0.5, "") + "queue.port.capacity = 118"},
		{"High class, FIFD, capacity 100", "high", classes("fifd", 0.54)},
		{"High class, RAND, capacity 100", "high", classes("rand", 0.47)},
		{"High class, LIFD, capacity 100", "high", classes("lifd", 0.41)},
		{"Second queue of a tandem", "all", bursty(0.4, 0.9, ", to = 'first'") +
			"source.b = { kind = 'switched-poisson', load = 0.4, c = 0.1, alpha = 0.9, to = 'port' }\n" +
			"queue.first = { capacity = 100, next = 'port' }\nqueue.port.capacity = 100"},
		{"One continuous-time queue", "all", "time = 'continuous'\nsource.a = { kind = 'mmpp', generator = [[-0.02, 0.02], [0.1, -0.1]], rates = [0.4, 1] }\nqueue.port.capacity = 64"},
		{"One fluid queue", "all", "time = 'fluid'\nsource.a = { kind = 'on-off', count = 10, mean_on = 1, mean_off = 2.5 }\nqueue.port = { rate = 3.5, capacity = 60 }"},
	} {
		u := b.command(c.scenario, "", "run", "--workers", "2", "--set", "run.rare=true", "--set", "run.precision=0.05")
		rows := u.document.Points[0].Results
		row := rows[slices.IndexFunc(rows, func(r sim.Row) bool { return r.Name() == "queue.port."+c.class+".loss" })]
		line(c.name, row.Method, strings.TrimSpace(fmt.Sprintf("%.2g %s", row.Value, row.Flag)), duration(u.wall))
	}
	b.rarePackets()
}
