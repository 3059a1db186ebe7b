package validate

import (
	"fmt"
	"slices"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/scenarios"
)

// BenchmarkCostEstimates reports each solver's estimate of its time over the time that it takes.
func BenchmarkCostEstimates(b *testing.B) {
	const (
		w1    = "source.a = { kind = 'switched-poisson', load = 0.75, c = 0.9, alpha = 0.9 }\nqueue.q.capacity = "
		w2    = "classes = ['high', 'low']\nsource.a = { kind = 'switched-poisson', load = 0.9, c = 0.9, alpha = 0.9, class = { high = 0.7, low = 0.3 } }\nqueue.q.push_out = "
		mmpps = `time = "continuous"
			classes = ["high", "low"]
			source.a = { kind = "mmpp", generator = [[-0.02, 0.02], [0.1, -0.1]], rates = [0.4, 1], class = "high" }
			source.b = { kind = "mmpp", generator = [[-0.02, 0.02], [0.1, -0.1]], rates = [0.25, 0.6], class = "low" }
			queue.q.push_out = "lifd"
			queue.q.capacity = `
		onOff = "source.a = { kind = 'on-off', count = 50, mean_on = 10, mean_off = 615 }\nqueue.q.capacity = "
	)
	tandem := func(queues, capacity int, cross, onward float64) (text string) {
		for i := range queues {
			load, c, next := cross, 0.1, fmt.Sprintf(", next = { q%d = %g }", i+1, onward)
			switch i {
			case 0:
				load, c = 0.75, 0.9
			case queues - 1:
				next = ""
			}
			text += fmt.Sprintf("source.s%d = { kind = 'switched-poisson', load = %g, c = %g, alpha = 0.9, to = 'q%[1]d' }\n", i, load, c)
			text += fmt.Sprintf("queue.q%d = { capacity = %d%s }\n", i, capacity, next)
		}
		return text
	}
	fanIn := "queue.last.capacity = 100\n"
	for i := range 8 {
		fanIn += fmt.Sprintf("source.s%d = { kind = 'switched-poisson', load = 0.1, c = %g, alpha = 0.9, to = 'q%[1]d' }\n", i, 0.5+0.05*float64(i))
		fanIn += fmt.Sprintf("queue.q%d = { capacity = 100, next = 'last' }\n", i)
	}
	cases := [][3]string{
		{"matrix-analytic", "W1 at 1e4", w1 + "1e4"}, {"matrix-analytic", "W1 at 1e5", w1 + "1e5"},
		{"matrix-analytic", "on-off at 500", onOff + "500"}, {"matrix-analytic", "on-off at 5000", onOff + "5000"},
		{"tagged-cell", "W2 at 200", w2 + "'lifd'\nqueue.q.capacity = 200"}, {"tagged-cell", "W2 at 2000", w2 + "'lifd'\nqueue.q.capacity = 2000"},
		{"tagged-cell", "MMPPs at 200", mmpps + "200"}, {"tagged-cell", "MMPPs at 2000", mmpps + "2000"},
		{"content-chain", "W2 at 1e4", w2 + "'none'\nqueue.q.capacity = 1e4"},
		{"pattern-chain", "W2 at 12", w2 + "'rand'\nqueue.q.capacity = 12"}, {"pattern-chain", "W2 at 16", w2 + "'rand'\nqueue.q.capacity = 16"},
		{"joint-chain", "at 100", tandem(2, 100, 0.2, 1)}, {"joint-chain", "at 200", tandem(2, 200, 0.2, 1)},
		{"busy-period", "tandem of 5", tandem(5, 100, 0.15, 0.8)}, {"busy-period", "tandem of 50", tandem(50, 100, 0.15, 0.8)},
		{"busy-period", "8 into 1", fanIn}, {"mmbp-match", "tandem of 50", tandem(50, 100, 0.15, 0.8)},
		{"anick-mitra-sondhi", "2000", `time = "fluid"
			source.a = { kind = "on-off", count = 2000, mean_on = 1, mean_off = 2.5 }
			queue.q.rate = 635
			measure.tail = [0, 1, 5, 20, 40]`},
		{"kobayashi-ren", "two types", `time = "fluid"
			source.a = { kind = "on-off", count = 5, mean_on = 0.7, mean_off = 2, start_on = 1 }
			source.b = { kind = "on-off", count = 5, mean_on = 1.3, mean_off = 4, peak = 2, start_on = 2 }
			queue.q = { rate = 4.6, capacity = 10, start_content = 1 }
			measure.times = [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6, 6.5, 7, 7.5, 8, 8.5, 9, 9.5, 10]
			measure.tail = [0.45, 0.9, 1.35, 1.8, 2.25, 2.7, 3.15, 3.6, 4.05, 4.5, 4.95, 5.4, 5.85, 6.3, 6.75, 7.2, 7.65, 8.1, 8.55, 9]`},
	}
	for _, n := range []int{50, 120, 200} {
		voice := "source.a = { kind = 'on-off', count = %d, mean_on = %g, mean_off = %g, peak = %g }\nqueue.q = { rate = %g, capacity = %s }"
		rate := float64(n) * 25.83
		for _, capacity := range []string{"100", "300", "inf"} {
			name := fmt.Sprintf("%d voices at %s", n, capacity)
			cases = append(cases,
				[3]string{"matrix-analytic", name, "time = 'continuous'\n" + fmt.Sprintf(voice, n, 0.352, 0.65, 62.5, rate, capacity)},
				[3]string{"matrix-analytic", name + ", slotted", fmt.Sprintf(voice, n, 0.352*rate, 0.65*rate, 62.5/rate, 1.0, capacity)})
		}
	}
	cases = slices.Concat(cases, packetCostCases(), poolCostCases())
	for _, c := range cases {
		b.Run(c[0]+"/"+c[1], func(b *testing.B) {
			m := trial.Must(scenarios.Parse(c[1], []byte(c[2]))).Points[0].Model
			p := trial.Must(plan.Build(plan.Time(m.Time), m.Classes, m.Sources, m.Queues, plan.Measure(m.Measure), m.Pools...))
			estimate := trial.Must(methodNamed(c[0]).Job(p)).Seconds
			for b.Loop() {
				trial.Must(Solve(b.Context(), m, Options{Method: c[0]}))
			}
			b.ReportMetric(estimate/(b.Elapsed().Seconds()/float64(b.N)), "estimate/time")
		})
	}
}

// packetCostCases lists a method, a name and a scenario for each size of each solver of packets.
func packetCostCases() (cases [][3]string) {
	add := func(method, name, source, queue string) {
		text := fmt.Sprintf("time = 'continuous'\nsource.a = { %s }\nqueue.q = { %s }", source, queue)
		cases = append(cases, [3]string{method, name, text})
	}
	onOff := func(copies int, load float64) string {
		return fmt.Sprintf("kind = 'on-off', count = %d, mean_on = 5, mean_off = 10, peak = %g", copies, 3*load/float64(copies))
	}
	const erlang, gamma = "{ kind = 'erlang', phases = 4 }", "{ kind = 'gamma', cv = 1.5 }"
	add("phase-chain", "Erlang at 1e4", onOff(3, 0.9), "capacity = 1e4, service_law = "+erlang)
	add("phase-chain", "31 phases", onOff(30, 0.9), "capacity = 2000, service_law = 'exponential'")
	add("phase-chain", "6 Erlang servers", onOff(3, 5), "capacity = 100, servers = 6, service_law = "+erlang)
	add("phase-chain", "100 servers", onOff(3, 90), "servers = 100, service_law = 'exponential'")
	add("phase-chain", "1000 servers", onOff(3, 900), "servers = 1000, service_law = 'exponential'")
	add("phase-chain", "4 Erlang servers, unlimited", onOff(3, 3.8), "servers = 4, service_law = "+erlang)
	add("embedded-chain", "4 phases", onOff(3, 0.9), "capacity = 2000, service_law = "+gamma)
	add("embedded-chain", "21 phases", onOff(20, 0.9), "capacity = 200, service_law = "+gamma)
	add("embedded-chain", "Erlang", onOff(10, 0.9), "capacity = 1000, service_law = "+erlang)
	add("workload", "31 phases", onOff(30, 0.9), "service_law = "+erlang)
	add("workload", "61 phases", onOff(60, 0.9), "service_law = "+gamma)
	add("crommelin", "10 servers", onOff(10, 8), "servers = 10")
	add("crommelin", "50 servers", onOff(3, 35), "servers = 50")
	add("crommelin", "500 servers", "kind = 'poisson', load = 480", "servers = 500")
	const renewal, servers = "kind = 'renewal', load = ", "service_law = 'exponential', servers = "
	add("renewal-chain", "1 server", renewal+"0.99, gap_law = "+gamma, servers+"1")
	add("renewal-chain", "10 servers", renewal+"9.8, gap_law = { kind = 'gamma', cv = 0.7 }", servers+"10")
	add("renewal-chain", "200 servers", renewal+"190, gap_law = "+gamma, servers+"200")
	add("renewal-chain", "periodic", "kind = 'cbr', rate = 980", servers+"1000")
	return cases
}

// poolCostCases does the same for slotted pools.
func poolCostCases() (cases [][3]string) {
	add := func(name, source string, ports int, pool string) {
		text := fmt.Sprintf("source.a = { %s }\nqueue.q = { count = %d, pool = 'p' }\npool.p = { %s }", source, ports, pool)
		cases = append(cases, [3]string{"station-chain", name, text})
	}
	const pair = "kind = 'on-off', count = 2, mean_on = 8, mean_off = 12"
	add("4 ports at 16", pair, 4, "capacity = 16")
	add("4 ports at 40", pair, 4, "capacity = 40")
	add("threshold", pair, 4, "capacity = 40, alpha = 1")
	add("push-out", pair, 4, "capacity = 40, push_out = 'longest'")
	add("light load", "kind = 'on-off', count = 2, mean_on = 2, mean_off = 14", 4, "capacity = 30")
	add("long bursts", "kind = 'on-off', count = 2, mean_on = 80, mean_off = 120", 4, "capacity = 24")
	add("random cells", "kind = 'on-off', count = 2, mean_on = 8, mean_off = 8, peak = 0.8", 4, "capacity = 20")
	add("no memory", "kind = 'bernoulli', count = 2, load = 0.4", 4, "capacity = 30")
	add("7 ports", pair, 7, "capacity = 3")
	add("2 ports", "kind = 'switched-poisson', load = 0.75, c = 0.9, alpha = 0.9", 2, "capacity = 20")
	return cases
}
