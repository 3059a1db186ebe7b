package continuous

import (
	"fmt"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim/internal/events/eventstest"
	"github.com/burstq/burstq/sources"
)

// loneModel is the first queue of a random model, with one, two or three classes.
func loneModel(seed uint64) eventstest.Model {
	m := randomModel(seed)
	m.Queues, m.Sources[2].Route = m.Queues[:1], nil
	m.Queues[0].Next = nil
	m.Queues[0].Capacity *= float64(1 + seed%4*seed%7)
	m.Sources = append(m.Sources, sources.Source{Name: "d", Count: 5, Process: sources.OnOff{MeanOn: 3, MeanOff: 9, Peak: 0.1}, Class: eventstest.In("low")})
	m.Measure = plan.Measure{QueuesOnly: seed%5 == 0}
	if seed%2 == 0 {
		m.Measure = plan.Measure{
			Tail: []float64{0, 2}, Full: true, Pmf: []float64{0, 1}, Moment: []int{2}, DelayTail: []float64{1, 3}, DelayQuantile: []float64{0.5}, Active: []int{0, 2}, CrossMoment: seed%3 == 0,
		}
	}
	switch seed % 3 {
	case 1:
		m.Classes, m.Sources[1].Class = []string{"high", "middle", "low"}, eventstest.In("middle")
	case 2:
		m.Classes, m.Queues[0].Sharing, m.Queues[0].Limits = nil, policies.Complete, nil
		for i := range m.Sources {
			m.Sources[i].Class, m.Sources[i].FirstCell = nil, ""
		}
	}
	return m
}

func checkLone(t *testing.T, seed uint64, length float64, replications int) {
	m := newModel(loneModel(seed).Plan(t, plan.Continuous), seed)
	if !fitsLean(m) {
		t.Fatal("the model has no fast form")
	}
	job := eventstest.Job(replications, length/7, length)
	job.Parts = 2
	eventstest.CheckSame(t, m.plan, job, newNetwork(m), newLean(m))
}

func TestLoneAgreesWithTheNetwork(t *testing.T) {
	for seed := range uint64(150) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { checkLone(t, seed, 400, 2) })
	}
	t.Run("while the clock is set back", func(t *testing.T) { checkLone(t, 6, 1.1e6, 1) })
}
