package continuous

import (
	"fmt"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/events/eventstest"
	"github.com/burstq/burstq/sources"
)

// tandem leads a process through queues of one capacity and the given rates.
func tandem(process sources.Process, capacity float64, rates ...float64) eventstest.Model {
	m := eventstest.Model{Sources: []sources.Source{{Name: "s", Process: process}}}
	for i, rate := range rates {
		m.Queues = append(m.Queues, queues.Queue{Name: fmt.Sprint("q", i), Capacity: capacity, Rate: rate})
		if i+1 < len(rates) {
			m.Queues[i].Next = map[string]float64{fmt.Sprint("q", i+1): 1}
		}
	}
	return m
}

// twoClasses is a bursty source of each class at a buffer with push-out.
func twoClasses(rule policies.PushOut) eventstest.Model {
	generator := [][]float64{{-0.02, 0.02}, {0.1, -0.1}}
	return eventstest.Model{
		Classes: highLow,
		Sources: []sources.Source{
			{Name: "a", Process: sources.MMPP{Generator: generator, Rates: []float64{0.4, 1}}, Class: eventstest.In("high")},
			{Name: "b", Process: sources.MMPP{Generator: generator, Rates: []float64{0.25, 0.6}}, Class: eventstest.In("low")},
		},
		Queues: []queues.Queue{{Name: "q", Capacity: 10, PushOut: rule}},
	}
}

// BenchmarkEvents counts as an event each jump of a source, with or without
// cells, and each end of a service. Arriving at the next queue is part of that.
func BenchmarkEvents(b *testing.B) {
	copies := tandem(sources.OnOff{MeanOn: 100, MeanOff: 400, Peak: 0.004}, 100, 1)
	copies.Sources[0].Count = 1000
	rates := make([]float64, 1000)
	for i := range rates {
		rates[i] = 1
	}
	tails := twoClasses(policies.LIFD{})
	tails.Measure = plan.Measure{Tail: []float64{2, 5}, DelayTail: []float64{5}, DelayQuantile: []float64{0.99}}
	for _, c := range []struct {
		name  string
		model eventstest.Model
	}{
		{"poisson", tandem(sources.Poisson{Load: 0.8}, 100, 1)},
		{"mmpp", tandem(sources.MMPP{Generator: [][]float64{{-0.02, 0.02}, {0.1, -0.1}}, Rates: []float64{0.65, 1.6}}, 100, 1)},
		{"lifd", twoClasses(policies.LIFD{})},
		{"lifd,tails", tails},
		{"copies=1000", copies},
		{"tandem=5", tandem(sources.Poisson{Load: 0.8}, 100, rates[:5]...)},
		{"tandem=1000", tandem(sources.Poisson{Load: 0.8}, 100, rates...)},
	} {
		b.Run(c.name, func(b *testing.B) {
			p := c.model.Plan(b, plan.Continuous)
			if m := newModel(p, 1); fitsLean(m) {
				k := newLean(m)
				eventstest.Benchmark(b, p, k, &k.events)
			} else {
				n := newNetwork(m)
				eventstest.Benchmark(b, p, n, &n.events)
			}
		})
	}
}
