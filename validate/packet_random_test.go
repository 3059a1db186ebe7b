package validate

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sim"
)

const (
	twoClasses = `classes = ["high", "low"]` + "\n"
	inPackets  = `time = "continuous"` + "\n"
)

var (
	phaseLaws = []string{
		`"exponential"`, `{ kind = "erlang", phases = 2 }`, `{ kind = "hyperexponential", weights = [0.8, 0.2], means = [1, 4] }`,
		`{ kind = "phase-type", start = [0.6, 0.4], generator = [[-3, 1], [0.5, -2]] }`,
	}
	otherLaws = []string{
		`"deterministic"`, `{ kind = "gamma", cv = 1.3 }`, `{ kind = "uniform", spread = 0.7 }`,
		`{ kind = "lognormal", cv = 0.5 }`, `{ kind = "weibull", shape = 1.7 }`,
	}
)

// markovKeys returns the keys of a source with some load.
func (d classDice) markovKeys(load float64, batches bool) string {
	kinds := []string{
		fmt.Sprintf(`kind = "poisson", load = %g`, load),
		fmt.Sprintf(`kind = "on-off", mean_on = 3, mean_off = 5, peak = %g`, load*8/3),
		fmt.Sprintf(`kind = "on-off", count = 2, mean_on = 4, mean_off = 4, peak = %g`, load),
		fmt.Sprintf(`kind = "renewal", load = %g, gap_law = { kind = "erlang", phases = 2 }`, load),
	}
	if batches {
		kinds = append(kinds, fmt.Sprintf(`kind = "poisson", load = %g, fan_in = 2`, load/2),
			fmt.Sprintf(`kind = "bmap", d = [[[%g]], [[%g]], [[0]], [[%[2]g]]]`, -load/2, load/4))
	}
	return oneOf(d, kinds...)
}

// twoSources returns one of each class, or one with both, with further keys for each.
func (d classDice) twoSources(load float64, batches bool, a, b string) string {
	return twoClasses + fmt.Sprintf("source.a = { %s, class = %s%s }\nsource.b = { %s, class = \"low\"%s }\n",
		d.markovKeys(0.6*load, batches), oneOf(d, `"high"`, `{ high = 0.7, low = 0.3 }`), a, d.markovKeys(0.4*load, false), b)
}

const packetMeasures = `measure = { wait = true, utilization = true, tail = [2], pmf = [0, 1], moment = [2], full = true, ` +
	`delay_tail = [1.3, 4], delay_quantile = [0.9] }` + "\n"

// packetFamilies draws, by the name of a method, a scenario that it must answer.
var packetFamilies = map[string]func(d classDice) string{
	"phase-chain": func(d classDice) string {
		servers := 1 + d.IntN(3)
		rules := oneOf(d, `capacity = inf`, `capacity = 6`, `capacity = 6, sharing = "partial", limits = { low = 4 }`,
			`capacity = 7, early_drop = { low = { from = 1, to = 5, probability = 0.5 } }`, `capacity = 5, push_out = "lifd"`,
			`capacity = 5, service = "priority"`, `capacity = 5, push_out = "fifd"`)
		return inPackets + d.twoSources(0.7*float64(servers), true, "", "") + fmt.Sprintf(
			"queue.q = { servers = %d, service_law = %s, %s }\n", servers, oneOf(d, append(phaseLaws, phaseLaws[0])...), rules)
	},
	"embedded-chain": func(d classDice) string {
		size := oneOf(d, ", size = 1", ", size = { values = [0.25, 1, 1.5], weights = [1, 2, 1] }")
		rules := oneOf(d, `capacity = inf`, `capacity = 6`, `capacity = 6, sharing = "partial", limits = { low = 4 }`,
			`capacity = 7, early_drop = { from = 1, to = 9, probability = 0.5 }`, `capacity = 5, latency = 0.4`)
		law := oneOf(d, append(otherLaws, phaseLaws[1], otherLaws[0], otherLaws[0])...)
		return inPackets + d.twoSources(0.65, !strings.Contains(law, "lognormal"), size, size) +
			fmt.Sprintf("queue.q = { overhead = 0.125, service_law = %s, %s }\n", law, rules)
	},
	"workload": func(d classDice) string {
		service := oneOf(d, `"fifo"`, `"priority"`, `"priority", preemptive = true`)
		laws := phaseLaws
		if service == `"fifo"` {
			laws = slices.Concat(phaseLaws, otherLaws)
		}
		a, b := ", size = 0.6, size_law = "+oneOf(d, laws...), ", size = 1.4, size_law = "+oneOf(d, laws...)
		return inPackets + d.twoSources(0.7, service == `"fifo"`, a, b) + "queue.q = { service = " + service + " }\n"
	},
	"crommelin": func(d classDice) string {
		servers := 2 + d.IntN(4)
		return inPackets + d.twoSources(0.75*float64(servers), true, "", "") + fmt.Sprintf("queue.q = { servers = %d }\n", servers)
	},
	"renewal-chain": func(d classDice) string {
		servers := 1 + d.IntN(3)
		return inPackets + fmt.Sprintf(
			"source.a = { kind = \"renewal\", load = %g, gap_law = %s }\n"+
				"queue.q = { servers = %d, service_law = \"exponential\", capacity = %s }\n",
			0.75*float64(servers), oneOf(d, otherLaws...), servers, oneOf(d, "inf", "5"))
	},
	"station-chain": func(d classDice) string {
		rules := oneOf(d, `service = "drr", quantum = { high = 2, low = 1 }`, `service = "priority", preemptive = true`,
			`push_out = "rand"`, `sharing = "min-allocation", limits = { low = 1 }`, `next = { q = 0.3 }`)
		return inPackets + d.twoSources(0.9, true, "", "") + fmt.Sprintf(
			"queue.q = { capacity = 4, servers = %d, service_law = %s, %s }\n", 1+d.IntN(2), oneOf(d, phaseLaws...), rules)
	},
	"station-chain pool": func(d classDice) string {
		pool := oneOf(d, `capacity = 5`, `capacity = 6, alpha = 1`, `capacity = 4, push_out = "longest"`)
		port := fmt.Sprintf(`pool = "p", reserved = %d`, d.IntN(2))
		if d.IntN(2) == 0 {
			return `source.a = { kind = "on-off", mean_on = 3, mean_off = 4, count = 2 }` + "\n" +
				`source.b = { kind = "bernoulli", load = 0.6, count = 2, to = "hot" }` + "\n" +
				fmt.Sprintf("queue.q = { count = 2, %s }\nqueue.hot = { %[1]s }\npool.p = { %s }\n", port, pool)
		}
		return inPackets + fmt.Sprintf("source.a = { %s }\nqueue.q = { count = 3, service_law = %s, %s }\npool.p = { %s }\n",
			d.markovKeys(0.9, true), oneOf(d, phaseLaws[:2]...), port, pool)
	},
	"product-form": func(d classDice) string {
		return inPackets + fmt.Sprintf(
			"source.a = { kind = \"poisson\", %s }\nsource.b = { kind = \"poisson\", load = 1.6, to = \"hot\" }\n"+
				"queue.q = { count = 3, service_law = \"exponential\", pool = \"p\", reserved = %d, capacity = %s }\n"+
				"queue.hot = { service_law = \"exponential\", pool = \"p\", capacity = %s }\npool.p = { capacity = 7 }\n",
			oneOf(d, "load = 0.8", "load = 1.3", `load = 2.4, scatter = "packets", hot_spot = 0.5`),
			d.IntN(3), oneOf(d, "inf", "4"), oneOf(d, "inf", "3", "5"))
	},
	"jackson": func(d classDice) string {
		return inPackets + fmt.Sprintf(
			"source.a = { kind = \"poisson\", load = 0.3 }\nsource.b = { kind = \"poisson\", load = 0.2, route = [\"r\", \"q\", \"r\"] }\n"+
				"queue.q = { service_law = \"exponential\", rate = 1.3, latency = 0.5, next = { r = 0.5 } }\n"+
				"queue.r = { service_law = \"exponential\", servers = %s, next = { q = %g } }\n",
			oneOf(d, "1", "2", "inf"), 0.3*float64(d.IntN(2)))
	},
	"periodic": func(d classDice) string {
		copies := 2 + d.IntN(9)
		return inPackets + fmt.Sprintf("source.a = { kind = \"cbr\", rate = %g, count = %d, size = 0.5 }\nqueue.q = { rate = 0.5 }\n",
			0.8/float64(copies), copies)
	},
}

// Every exact row must agree with the simulation, and with any other exact solver to 1e-7.
func TestRandomPacketModelsAgreeWithSimulationAndEachOther(t *testing.T) {
	names, pairs, texts := slices.Sorted(maps.Keys(packetFamilies)), make([]Pair, packetModels), make([]string, packetModels)
	t.Run("models", func(t *testing.T) {
		for seed := range packetModels {
			name := names[seed%len(names)]
			t.Run(fmt.Sprint(name, seed), func(t *testing.T) {
				t.Parallel()
				texts[seed] = packetFamilies[name](newClassDice(seed)) + packetMeasures
				model := parsedModel(t, texts[seed])
				if model.Run = (sim.Run{Length: 4000, Replications: 48}); name == "periodic" {
					model.Run = sim.Run{Length: 50, Replications: 2000}
				}
				own := solveBy(t, model, strings.Fields(name)[0])
				others, err := Solve(t.Context(), model, Options{})
				if len(own.Rows) == 0 || err != nil || len(own.Warnings)+len(others.Warnings) > 0 {
					t.Fatalf("%v %q %q\n%s", err, own.Notes, others.Warnings, texts[seed])
				}
				exactRowsAgree(t, own.Rows, others.Rows, texts[seed])
				pairs[seed] = Pair{trial.Must(sim.Simulate(t.Context(), model, sim.Options{})), own}
			})
		}
	})
	results, _ := Compare(pairs, Options{})
	agreeing := 0
	for seed, result := range results {
		for _, row := range result.Rows {
			switch row.Verdict {
			case Disagrees:
				t.Errorf("%s by %s is %g, off by %v\n%s", row.Name(), row.Method, row.Value, *cmp.Or(row.Error, new(0.0)), texts[seed])
			case Agrees:
				agreeing++
			}
		}
	}
	if agreeing < 20*packetModels {
		t.Errorf("only %d rows agree", agreeing)
	}
}

func exactRowsAgree(t *testing.T, rows, others []sim.Row, scenario string) {
	t.Helper()
	for _, row := range rows {
		for _, other := range others {
			if other.Kind != sim.Exact || row.Kind != sim.Exact || other.Name() != row.Name() {
				continue
			}
			least, most := span(&row)
			low, high := span(&other)
			if least > high*(1+1e-7) || most < low*(1-1e-7) {
				t.Errorf("%s: %s gives %.10g and %s %.10g\n%s", row.Name(), row.Method, row.Value, other.Method, other.Value, scenario)
			}
		}
	}
}
