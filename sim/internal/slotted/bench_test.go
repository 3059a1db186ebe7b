//go:build unix

package slotted

import (
	"context"
	"fmt"
	"math"
	"syscall"
	"testing"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sources"
)

// inCPUTime returns a function that reports ns/op in CPU time, which a busy machine inflates far less.
func inCPUTime(b *testing.B) (report func()) {
	now := func() int64 {
		var usage syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
			b.Fatal(err)
		}
		return usage.Utime.Nano() + usage.Stime.Nano()
	}
	b.ResetTimer()
	began := now()
	return func() { b.ReportMetric(float64(now()-began)/float64(b.N), "ns/op") }
}

// perSlot runs b.N slots in all, so that ns/op is the time of one slot of one replication.
func perSlot(b *testing.B, name string, m model, highest string) {
	b.Run(name, func(b *testing.B) {
		s := m.simulator(b, highest)
		b.ReportAllocs()
		defer inCPUTime(b)()
		if err := s.Run(context.Background(), job(engine.Group, 0, float64(b.N/engine.Group+1)), func([]engine.Tally) {}); err != nil {
			b.Fatal(err)
		}
	})
}

func perKernel(b *testing.B, m model) {
	for _, name := range append([]string{"plain"}, tunedKernels()...) {
		perSlot(b, name, m, name)
	}
}

func BenchmarkW1(b *testing.B) { perKernel(b, w1()) }

func BenchmarkW2(b *testing.B) { perKernel(b, w2()) }

// BenchmarkPolicies is W2 under every way of sharing and pushing out.
func BenchmarkPolicies(b *testing.B) {
	for _, capacity := range []int{100, 10_000} {
		part := func(percent int) int { return capacity * percent / 100 }
		for sharing, limits := range []map[string]int{
			policies.Complete:      nil,
			policies.Partitioned:   {"high": part(70), "low": part(30)},
			policies.Partial:       {"low": part(70)},
			policies.MaxLength:     {"high": part(90), "low": part(40)},
			policies.MinAllocation: {"high": part(20), "low": part(10)},
		} {
			for _, pushOut := range []policies.PushOut{nil, policies.FIFD{}, policies.LIFD{}, policies.RAND{}} {
				m := w2()
				m.queues[0] = queues.Queue{Name: "port", Capacity: float64(capacity), Sharing: policies.Sharing(sharing), Limits: limits, PushOut: pushOut}
				perSlot(b, fmt.Sprintf("%d/%v/%T", capacity, policies.Sharing(sharing), pushOut), m, "")
			}
		}
	}
}

// BenchmarkLimits is W2 under limits that bind more and more often.
func BenchmarkLimits(b *testing.B) {
	for _, high := range []int{70, 50, 20} {
		m := w2()
		m.queues[0].Sharing, m.queues[0].Limits = policies.Partitioned, map[string]int{"high": high, "low": 100 - high}
		perSlot(b, fmt.Sprint("partitioned/", high), m, "")
		m.queues[0].Sharing = policies.MinAllocation
		perSlot(b, fmt.Sprint("min-allocation/", high), m, "")
		m.queues[0].Sharing, m.queues[0].Limits = policies.Partial, map[string]int{"low": high}
		perSlot(b, fmt.Sprint("partial/", high), m, "")
	}
}

// BenchmarkTandem gives the time of a slot of all queues together.
func BenchmarkTandem(b *testing.B) {
	queuesOnly := func(m *model) { m.measure.QueuesOnly = true }
	growing, thinned := tandem(5, 0.5, 0.1, 1), tandem(5, 0.75, 0.15, 0.8)
	crossing := tandem(5, 0.5, 0.25, 1)
	for i := range crossing.sources[1:] {
		crossing.sources[i+1].Route = []string{crossing.sources[i+1].To}
	}
	perSlot(b, "5/joining/queues-only", growing.with(queuesOnly), "")
	perSlot(b, "5/random/queues-only", thinned.with(queuesOnly), "")
	perSlot(b, "5/routed/queues-only", crossing.with(queuesOnly), "")
	perSlot(b, "5/joining", growing, "")
	perSlot(b, "5/random", thinned, "")
	perSlot(b, "5/routed", crossing, "")
	for _, n := range []int{100, 1000} {
		perSlot(b, fmt.Sprint(n, "/random/queues-only"), tandem(n, 0.75, 0.15, 0.8).with(queuesOnly), "")
		perSlot(b, fmt.Sprint(n, "/random"), tandem(n, 0.75, 0.15, 0.8), "")
	}
}

func BenchmarkCopies(b *testing.B) {
	for _, copies := range []int{10, 1000, 100_000} {
		perSlot(b, fmt.Sprint(copies), onOff(copies), "")
	}
}

// BenchmarkVariants changes one thing at a time about W1 and W2.
func BenchmarkVariants(b *testing.B) {
	for _, v := range []struct {
		name   string
		change func(*model)
	}{
		{"tails", func(m *model) { m.measure.Tail, m.measure.Full = []float64{10, 50}, true }},
		{"moments", func(m *model) { m.measure.Moment = []int{2} }},
		{"quantiles", func(m *model) { m.measure.DelayQuantile = []float64{0.99} }},
		{"loss-burst", func(m *model) { m.measure.LossBurst = true }},
		{"cut-through", func(m *model) { m.queues[0].Timing = queues.CutThrough }},
		{"unlimited", func(m *model) { m.queues[0].Capacity = math.Inf(1) }},
		{"small", func(m *model) { m.queues[0].Capacity = 10 }},
		{"priority", func(m *model) { m.queues[0].Service = policies.Priority }},
		{"rate-4", func(m *model) { m.queues[0].Rate, m.sources[0].Process = 4, bursty(3.5) }},
		{"overload", func(m *model) { m.queues[0].Capacity, m.sources[0].Process = 10_000, bursty(1.1) }},
		{"two-sources", func(m *model) {
			m.sources[0].Process = bursty(0.4)
			m.sources = append(m.sources, sources.Source{Name: "other", Process: bursty(0.4), Class: m.sources[0].Class})
		}},
	} {
		perSlot(b, "W1/"+v.name, w1().with(v.change), "")
		perSlot(b, "W2/"+v.name, w2().with(v.change), "")
	}
}

// BenchmarkTransient gives the time of a replication of 20 slots.
func BenchmarkTransient(b *testing.B) {
	for i, m := range []model{w1(), w2()} {
		m.measure.Times, m.measure.Tail = []float64{1, 5, 20}, []float64{3}
		b.Run(fmt.Sprint("W", i+1), func(b *testing.B) {
			defer inCPUTime(b)()
			if err := m.simulator(b, "").Run(context.Background(), job(b.N, 0, 0), func([]engine.Tally) {}); err != nil {
				b.Fatal(err)
			}
		})
	}
}
