package fluid

import (
	"fmt"
	"math"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/events/eventstest"
	"github.com/burstq/burstq/sources"
)

// multiplexer is a queue at a load of 0.8, fed by several on-off sources of many copies each.
func multiplexer(tables, copies int, law sources.Law) eventstest.Model {
	m := eventstest.Model{Queues: []queues.Queue{{Name: "q", Capacity: math.Inf(1), Rate: float64(tables*copies) / 3 / 0.8}}}
	for i := range tables {
		m.Sources = append(m.Sources, sources.Source{Name: fmt.Sprint("s", i), Count: copies, Process: sources.OnOff{MeanOn: 1, MeanOff: 2, OnLaw: law}})
	}
	return m
}

// tandem is the model of Liu and Gong: a high on-off flow and a steady low one, through queues of the given rates.
func tandem(rates ...float64) eventstest.Model {
	m := eventstest.Model{Classes: highLow, Sources: []sources.Source{
		{Name: "bursty", Process: sources.OnOff{MeanOn: 0.5, MeanOff: 1.5, Peak: 1.5}, Class: eventstest.In("high")},
		{Name: "steady", Process: sources.CBR{Rate: 0.3}, Class: eventstest.In("low")},
	}}
	for i, rate := range rates {
		q := queues.Queue{Name: fmt.Sprint("q", i), Capacity: math.Inf(1), Rate: rate, Service: policies.Priority}
		if i+1 < len(rates) {
			q.Next = map[string]float64{fmt.Sprint("q", i+1): 1}
		}
		m.Queues = append(m.Queues, q)
	}
	return m
}

func measuring(m eventstest.Model, measure plan.Measure) eventstest.Model {
	m.Measure = measure
	return m
}

// BenchmarkEvents counts as an event each jump of a source and each boundary that
// a queue reaches. Passing a change of rate down the network is part of its event.
func BenchmarkEvents(b *testing.B) {
	pareto := sources.Law{Kind: sources.Pareto, Shape: 2.5}
	crossed := tandem(1, 1, 1)
	crossed.Sources = append(crossed.Sources, sources.Source{Name: "cross", To: "q1", Process: sources.OnOff{MeanOn: 1, MeanOff: 7}, Class: eventstest.In("low")})
	for _, c := range []struct {
		name  string
		model eventstest.Model
	}{
		{"copies=10", multiplexer(1, 10, sources.Law{})},
		{"copies=10,tails", measuring(multiplexer(1, 10, sources.Law{}), plan.Measure{Tail: []float64{0, 1, 2, 5, 10}, Moment: []int{2}})},
		{"copies=1000", multiplexer(1, 1000, sources.Law{})},
		{"pareto=10", multiplexer(1, 10, pareto)},
		{"pareto=1000", multiplexer(1, 1000, pareto)},
		{"sources=1000", multiplexer(1000, 1, sources.Law{})},
		{"priority", tandem(1)},
		{"priority,tails", measuring(tandem(1), plan.Measure{Tail: []float64{0, 1, 3}, Moment: []int{2}, CrossMoment: true})},
		{"tandem=3", tandem(1, 0.9, 0.8)},
		{"network=3", crossed},
	} {
		b.Run(c.name, func(b *testing.B) {
			p := c.model.Plan(b, plan.Fluid)
			n := newNetwork(newModel(p, 1))
			eventstest.Benchmark(b, p, fastest(n), &n.events)
		})
	}
}

// BenchmarkTransient times a replication of about 20 events and two snapshots.
func BenchmarkTransient(b *testing.B) {
	m := measuring(multiplexer(1, 10, sources.Law{}), plan.Measure{Times: []float64{1.5, 3}, Tail: []float64{0, 1, 2}})
	eventstest.Run(b, engineOf(b, m), eventstest.Job(b.N, 0, 0), func([]engine.Tally) {})
}
