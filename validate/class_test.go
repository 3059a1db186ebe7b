package validate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/methods"
)

// twoClassPort is portModel with 70% of the cells high.
func twoClassPort(process sources.Process, capacity float64, rule policies.PushOut) sim.Model {
	m := portModel(process, 1, capacity)
	m.Classes, m.Queues[0].PushOut = []string{"high", "low"}, rule
	m.Sources[0].Class = []sources.Shares{{"high": 0.7, "low": 0.3}}
	return m
}

func switched(load, alpha float64) sources.Process {
	return sources.SwitchedPoisson{Load: load, C: 0.9, Alpha: alpha}
}

func (a portAnswer) near(class, metric string, want, tolerance float64) {
	a.t.Helper()
	if got := a.exact("queue.port", class, metric); math.Abs(got-want) > tolerance*want {
		a.t.Errorf("%s %s is %.12g, want %.12g", class, metric, got, want)
	}
}

func TestMCBPMissesTheTopClassOfThree(t *testing.T) {
	for _, c := range []struct {
		rule        policies.PushOut
		exact, mcbp float64
	}{{policies.FIFD{}, 2.6285e-3, 2.5354e-3}, {policies.RAND{}, 3.1058e-3, 3.3552e-3}, {policies.LIFD{}, 3.6400e-3, 4.3363e-3}} {
		m := twoClassPort(switched(0.8, 0.9), 6, c.rule)
		m.Classes = []string{"gold", "silver", "bronze"}
		m.Sources[0].Class = []sources.Shares{{"gold": 0.3, "silver": 0.3, "bronze": 0.4}}
		exact, mcbp := solvePort(t, m, "pattern-chain"), solvePort(t, m, "mcbp")
		exact.near("gold", plan.Loss, c.exact, 2e-5)
		if top, _ := mcbp.Find("queue.port", "gold", plan.Loss); top.Kind != sim.Approximation || math.Abs(top.Value/c.mcbp-1) > 2e-5 {
			t.Errorf("%T: mcbp gives %+v, want an approximation of %g", c.rule, top, c.mcbp)
		}
		lowest, _ := mcbp.Find("queue.port", "bronze", plan.Loss)
		exact.near("bronze", plan.Loss, lowest.Value, 1e-9)
	}
}

func TestClassSolversKeepTheirDigits(t *testing.T) {
	pulses := sources.MMGBP{
		Transition: [][]float64{{0, 1, 0}, {0, 0, 1}, {1, 0, 0}},
		Batches:    []map[int]float64{{0: 0.5, 5: 0.5}, {0: 1}, {0: 0.5, 1: 0.5}},
	}
	for name, process := range map[string]sources.Process{
		"light":    switched(0.02, 0.9),
		"faint":    switched(1e-9, 0.9),
		"stiff":    switched(0.8, 1-1e-12),
		"overload": switched(12, 0.9),
		"periodic": pulses,
	} {
		t.Run(name, func(t *testing.T) {
			m := twoClassPort(process, 9, policies.LIFD{})
			m.Measure.Tail = []float64{7}
			chain := solveBy(t, m, "pattern-chain")
			if n := sameRows(t, m, solveBy(t, m, "tagged-cell"), chain); n < 20 {
				t.Errorf("only %d exact rows in common", n)
			}
			sameRows(t, m, solveBy(t, m, "matrix-analytic"), chain)
			m.Queues[0].Service = policies.Priority
			for _, m.Queues[0].Capacity = range []float64{9, 28} { // solved directly, and by iteration
				if n := sameRows(t, m, solveBy(t, m, "content-chain"), solveBy(t, m, "pattern-chain")); n < 10 {
					t.Errorf("only %d exact rows in common under priority service", n)
				}
			}
		})
	}
}

// The conservation law would leave no digit of these: they are under 1e-16 of the total loss.
func TestTaggedHighLossFarBelowTheTotal(t *testing.T) {
	m := twoClassPort(switched(0.9, 0.9), 10, policies.LIFD{})
	m.Sources[0].Class = []sources.Shares{{"high": 0.002, "low": 0.998}}
	tagged := solvePort(t, m, "tagged-cell")
	high := tagged.exact("queue.port", "high", plan.Loss)
	if !(high > 0 && high < 1e-16) {
		t.Errorf("the high loss is %g", high)
	}
	solvePort(t, m, "pattern-chain").near("high", plan.Loss, high, 1e-9)
}

// With room for one cell, continuous time is Erlang's loss system, and nothing can be pushed out.
func TestContinuousClassesWithoutAWaitingRoom(t *testing.T) {
	for method, rule := range map[string]policies.PushOut{"tagged-cell": policies.LIFD{}, "content-chain": nil} {
		m := twoClassPort(sources.Poisson{Load: 3}, 1, rule)
		m.Time, m.Queues[0].Rate = sim.Continuous, 2
		a := solvePort(t, m, method)
		for _, class := range m.Classes {
			a.near(class, plan.Loss, 1.5/2.5, 1e-12)
			a.near(class, plan.Delay, 0.5, 1e-12)
		}
	}
}

// Poisson cells of any source see the same queue, whose delay is Pollaczek and Khinchine's.
func TestContentChainOfAnUnlimitedBuffer(t *testing.T) {
	m := portModel(sources.Poisson{Load: 0.6}, 1, math.Inf(1))
	m.Sources = append(m.Sources, sources.Source{Name: "b", Process: sources.Poisson{Load: 0.3}})
	m.Time = sim.Continuous
	a := solvePort(t, m, "content-chain")
	for _, place := range []string{"source.a", "source.b"} {
		if delay := a.exact(place, "all", plan.Delay); math.Abs(delay-5.5) > 1e-10 || a.exact(place, "all", plan.Loss) != 0 {
			t.Errorf("%s has a delay of %.12g, want 5.5 and no loss", place, delay)
		}
	}

	partial := twoClassPort(switched(1.1, 0.9), math.Inf(1), nil)
	partial.Queues[0].Sharing, partial.Queues[0].Limits = policies.Partial, map[string]int{"low": 12}
	unlimited := solvePort(t, partial, "content-chain")
	unlimited.near("high", plan.Loss, 0, 0)
	partial.Queues[0].Capacity = 2000
	large := solvePort(t, partial, "content-chain")
	for _, metric := range []string{plan.Loss, plan.Delay} {
		unlimited.near("low", metric, large.exact("queue.port", "low", metric), 1e-10)
	}
}

func TestLossBeyondTheArithmeticIsABound(t *testing.T) {
	for method, rule := range map[string]policies.PushOut{"tagged-cell": policies.LIFD{}, "content-chain": nil} {
		r := solveBy(t, twoClassPort(sources.Poisson{Load: 0.1}, 200, rule), method)
		if row, _ := r.Find("queue.port", "high", plan.Loss); row.Kind != sim.Bound || row.Value > 1e-100 {
			t.Errorf("%s: got %+v", method, row)
		}
	}
}

func TestAClassThatIsNeverLostHasAnExactZero(t *testing.T) {
	m := twoClassPort(sources.Poisson{Load: 0.9}, 6, policies.FIFD{})
	m.Sources[0].Class = []sources.Shares{{"low": 1}}
	m.Sources = append(m.Sources, sources.Source{Name: "b", Process: sources.Bernoulli{Load: 0.5}, Class: []sources.Shares{{"high": 1}}})
	m.Classes = []string{"high", "unused", "low"}
	solvePort(t, m, "pattern-chain").near("high", plan.Loss, 0, 0)
}

func TestClassSolversDeclineWithAReason(t *testing.T) {
	bursty := switched(0.8, 0.9)
	declines(t, twoClassPort(bursty, 100, policies.FIFD{}), "pattern-chain", "patterns")
	declines(t, twoClassPort(bursty, 28, policies.FIFD{}), "pattern-chain", "GB")
	declines(t, twoClassPort(bursty, 1e7, policies.FIFD{}), "pattern-chain", "patterns")
	declines(t, twoClassPort(bursty, 8, policies.FIFD{}), "tagged-cell", "does not cover fifd push-out")
	declines(t, twoClassPort(bursty, 1e7, policies.LIFD{}), "tagged-cell", "would take")
	declines(t, twoClassPort(bursty, 8, policies.FIFD{}), "content-chain", "push-out")
	m := twoClassPort(bursty, 8, nil)
	m.Queues[0].Sharing, m.Queues[0].Limits = policies.MaxLength, map[string]int{"low": 3}
	declines(t, m, "content-chain", "max-length")
	m = twoClassPort(sources.MMBP{Transition: [][]float64{{0, 1}, {1, 0}}, Rates: []float64{0, 1}}, 4, policies.LIFD{})
	m.Sources[0].Count = 2
	declines(t, m, "pattern-chain", "periodic")
	declines(t, m, "tagged-cell", "periodic")
}

func TestDefaultSolveReachesCapacity16(t *testing.T) {
	m := twoClassPort(switched(0.8, 0.9), 16, policies.RAND{})
	p, err := plan.Build(plan.Slotted, m.Classes, m.Sources, m.Queues, plan.Measure{})
	if err != nil {
		t.Fatal(err)
	}
	if j, err := methodNamed("pattern-chain").Job(p); err != nil || j.Seconds > 10 || j.Size != "131071 patterns × 2 phases" {
		t.Errorf("got %q in %g s, %v", j.Size, j.Seconds, err)
	}
}

func TestClassSolversHeedTheirContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for method, m := range map[string]sim.Model{
		"pattern-chain": twoClassPort(switched(0.8, 0.9), 20, policies.FIFD{}),
		"tagged-cell":   twoClassPort(switched(0.8, 0.9), 20_000, policies.LIFD{}),
		"content-chain": twoClassPort(switched(0.8, 0.9), 1e6, nil),
	} {
		if r, err := Solve(ctx, m, Options{Method: method}); !errors.Is(err, context.Canceled) || len(r.Rows) > 0 {
			t.Errorf("%s: got %d rows and %v", method, len(r.Rows), err)
		}
	}
}

func TestCopiesEqualSourcesThatAreNotLumped(t *testing.T) {
	clustered := sources.Clustered{Load: 0.3, Gamma: 0.3, Batch: map[int]float64{1: 0.5, 3: 0.5}}
	m := twoClassPort(clustered, 5, policies.RAND{})
	m.Queues[0].Timing, m.Sources[0].FirstCell = queues.CutThrough, "low"
	apart := m
	apart.Sources = slices.Repeat(m.Sources, 3)
	for i := range apart.Sources {
		clustered.Gamma += 1e-14
		apart.Sources[i].Name, apart.Sources[i].Process = fmt.Sprint("s", i), clustered
	}
	m.Sources[0].Count = 3
	if n := sameRows(t, m, solveBy(t, m, "pattern-chain"), solveBy(t, apart, "pattern-chain")); n < 15 {
		t.Errorf("only %d rows in common", n)
	}
}

func BenchmarkClassSolvers(b *testing.B) {
	bursty := switched(0.8, 0.9)
	priority := twoClassPort(bursty, 200, policies.LIFD{})
	priority.Queues[0].Service = policies.Priority
	continuous := twoClassPort(sources.MMPP{Generator: [][]float64{{-0.02, 0.02}, {0.1, -0.1}}, Rates: []float64{0.65, 1.6}}, 200, policies.LIFD{})
	continuous.Time = sim.Continuous
	partial := twoClassPort(bursty, 10_000, nil)
	partial.Queues[0].Sharing, partial.Queues[0].Limits = policies.Partial, map[string]int{"low": 50}
	for _, c := range []struct {
		method, name string
		model        sim.Model
	}{
		{"pattern-chain", "fifd-16", twoClassPort(bursty, 16, policies.FIFD{})},
		{"pattern-chain", "rand-16", twoClassPort(bursty, 16, policies.RAND{})},
		{"pattern-chain", "priority-200", priority},
		{"tagged-cell", "slotted-200", twoClassPort(bursty, 200, policies.LIFD{})},
		{"tagged-cell", "continuous-200", continuous},
		{"content-chain", "partial-10000", partial},
	} {
		b.Run(c.method+"/"+c.name, func(b *testing.B) {
			for b.Loop() {
				solveBy(b, c.model, c.method)
			}
		})
	}
}

func methodNamed(name string) *methods.Method {
	all := methods.All()
	return &all[slices.IndexFunc(all, func(m methods.Method) bool { return m.Name == name })]
}
