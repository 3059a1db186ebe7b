package main

import (
	"fmt"
	"log"
	"strings"

	"golang.org/x/sys/cpu"
)

func (b *bench) slots() {
	w1, w2 := scenarioFile("w1"), scenarioFile("w2")
	header("W1 and W2, in million slots per CPU-second", "Simulator", "W1", "× C loop", "W2", "× C loop")
	row := func(name string, one, two float64) {
		line(name, figure(one/1e6), figure(one/b.w1), figure(two/1e6), figure(two/b.w2))
	}
	if err := build(
		"c++", "-O2", "-std=c++17", data+"/ns3.cc", "-lns3-core", "-lns3-network", "-o", b.path("ns3"),
	); err != nil {
		log.Print("ns-3 is left out: ", err)
	} else {
		row("ns-3", b.baseline("ns3", "w1", 2e6), b.baseline("ns3", "w2", 2e6))
	}
	row("C loop", b.w1, b.w2)
	var one, two float64 // of the best kernel
	for _, k := range []struct {
		name  string
		has   bool
		share float64 // of the workloads' own lengths
	}{{"plain", true, 0.025}, {"portable", true, 0.25}, {"avx2", cpu.X86.HasAVX2, 1}, {"avx512", cpu.X86.HasAVX512BW, 1}} {
		if k.has {
			one, _ = b.simulate(w1, k.name, 2e7*k.share)
			two, _ = b.simulate(w2, k.name, 5e6*k.share)
			row("burstq, `"+k.name+"`", one, two)
		}
	}
	b.policies(w2, two)
	b.growth(w1, one)
}

// policies times W2 under every rule, as a multiple of its own time.
func (b *bench) policies(w2 string, rate float64) {
	rules := []string{"none", "fifd", "lifd", "rand"}
	header(
		"Time per slot under each policy, as a multiple of W2's, at capacity 100 / 10,000",
		append([]string{"Sharing (limits, % of capacity)"}, rules...)...)
	for _, s := range []struct {
		sharing   string
		high, low int // percentages; 0 for no limit
	}{{"complete", 0, 0}, {"partitioned", 70, 30}, {"partial", 0, 70}, {"max-length", 90, 40}, {"min-allocation", 20, 10}} {
		cells := []string{"`" + s.sharing + "`"}
		if s.low > 0 {
			cells[0] += strings.Replace(fmt.Sprintf(" (high %d, low %d)", s.high, s.low), "high 0, ", "", 1)
		}
		for _, rule := range rules {
			var times []string
			for _, capacity := range []int{100, 10_000} {
				set := []string{
					"queue.port.sharing=" + s.sharing,
					"queue.port.push_out=" + rule,
					fmt.Sprint("queue.port.capacity=", capacity),
				}
				for class, percent := range map[string]int{"high": s.high, "low": s.low} {
					if percent > 0 {
						set = append(set, fmt.Sprintf("queue.port.limits.%s=%d", class, capacity*percent/100))
					}
				}
				own, _ := b.simulate(w2, "", 2e6, set...)
				times = append(times, fmt.Sprintf("%.1f", rate/own))
			}
			cells = append(cells, strings.Join(times, " / "))
		}
		line(cells...)
	}
}

func (b *bench) growth(w1 string, rate float64) {
	header("Growth", "Work", "ns per slot and queue", "× W1", "Peak MB")
	row := func(name string, queues float64, scenario string, length float64, set ...string) {
		own, u := b.simulate(scenario, "", length, set...)
		line(name, figure(1e9/own/queues), figure(rate/own/queues), fmt.Sprintf("%.0f", u.megabytes))
	}
	row("W1", 1, w1, 2e7)
	row("W1, ten times as long", 1, w1, 2e8)
	row("W1, capacity 1,000", 1, w1, 2e7, "queue.port.capacity=1000")
	for _, copies := range []int{10, 100, 1000, 10_000} {
		onOff := fmt.Sprintf(
			"source.a = { kind = 'on-off', count = %d, mean_on = 100, mean_off = %g }\nqueue.port.capacity = 100",
			copies, 100*(float64(copies)/0.8-1),
		)
		row(fmt.Sprintf("%d on-off sources, bursts of 100, load 0.8", copies), 1, onOff, 2e6)
	}
	row("Tandem of 5, `queues_only`", 5, tandem(5, 0.5, 0.1, 1), 4e6, "measure.queues_only=true")
	row("Tandem of 5, with rows by source and path", 5, tandem(5, 0.5, 0.1, 1), 4e5)
	alone := b.quickest(w1, "", "run", "--workers", "1")
	both := b.quickest(w1, "", "run", "--workers", "2")
	fmt.Printf("\nTwo workers run W1 %s times as fast as one.\n", figure(alone.wall/both.wall))
	b.networks()
}

// networks times long tandems. Reading, planning and reporting cost as much as thousands of slots, so they stand apart.
func (b *bench) networks() {
	header(
		"Tandems, with a fifth of the cells leaving at each queue",
		"Queues", "Rows", "Start-up per queue", "ns per further slot and queue", "Peak MB",
	)
	for _, c := range []struct {
		rows, set string
		work      float64 // slots × queues in a replication
	}{
		{"`queues_only`", "measure.queues_only=true", 6e7}, {"By source", "measure.queues_only=false", 4e6},
	} {
		for _, queues := range []float64{100, 1000} {
			scenario, length := tandem(int(queues), 0.75, 0.15, 0.8), c.work/queues
			_, start := b.simulate(scenario, "", 1, c.set, "run.warmup=0")
			rate, whole := b.simulate(scenario, "", length, c.set, "run.warmup=0")
			perSlot := (1 - start.cpu/whole.cpu) / rate / queues
			line(figure(queues), c.rows, duration(start.cpu/queues), figure(1e9*perSlot), fmt.Sprintf("%.0f", whole.megabytes))
		}
	}
}

// tandem returns n queues of 100 in a row, with a bursty input at the first and smooth cross traffic at the others.
func tandem(n int, input, cross, onward float64) string {
	var s strings.Builder
	for i := range n {
		load, c, next := cross, 0.1, ""
		if i == 0 {
			load, c = input, 0.9
		}
		if i+1 < n {
			next = fmt.Sprintf(", next = { q%d = %g }", i+1, onward)
		}
		fmt.Fprintf(
			&s, "source.s%d = { kind = 'switched-poisson', load = %g, c = %g, alpha = 0.9, to = 'q%[1]d' }\n", i, load,
			c,
		)
		fmt.Fprintf(&s, "queue.q%d = { capacity = 100%s }\n", i, next)
	}
	return s.String()
}
