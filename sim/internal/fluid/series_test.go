package fluid

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/events/eventstest"
	"github.com/burstq/burstq/sources"
)

// checkSeries holds the fast form against the general one, on the queues of a random model put in a line.
func checkSeries(t *testing.T, seed uint64, length float64) {
	m := randomModel(seed)
	for i := range m.Queues {
		m.Queues[i].Next = nil
		if i > 0 {
			m.Queues[i-1].Next = map[string]float64{m.Queues[i].Name: []float64{1, 1, 0.75}[seed%3]}
		}
	}
	for i := range m.Sources {
		m.Sources[i].To, m.Sources[i].Route = "", nil
	}
	if slices.ContainsFunc(m.Sources, func(s sources.Source) bool { return s.Process.Kind() == "bursts" }) {
		m.Measure.Active = []int{0, 2}
	}
	job := eventstest.Job(2, length/7, length)
	job.Parts = 2
	for _, times := range [][]float64{nil, {0, 0.3, 1, length / 9}} {
		if m.Measure.Times = times; times != nil && seed%2 == 0 {
			m.Queues[0].Capacity, m.Queues[len(m.Queues)-1].Capacity = math.Inf(1), math.Inf(1)
		}
		model := newModel(m.Plan(t, plan.Fluid), seed)
		often := *model
		often.epoch = 16
		eventstest.CheckSame(t, model.plan, job, newNetwork(model), fastest(newNetwork(&often)))
	}
}

func TestSeriesAgreesWithTheNetwork(t *testing.T) {
	for seed := range uint64(300) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { checkSeries(t, seed, 150) })
	}
}

func TestManySourcesAreMergedInOrder(t *testing.T) {
	m := multiplexer(60, 1, sources.Law{})
	for i := range m.Sources {
		onOff := sources.OnOff{MeanOn: 1 + float64(i%3), MeanOff: 4, Peak: 0.1 * float64(1+i%7)}
		if i%2 == 0 { // their first on periods end at the same times
			onOff.OnLaw, m.Sources[i].StartOn = sources.Law{Kind: sources.Deterministic}, new(1)
		}
		m.Sources[i].Process = onOff
	}
	m.Queues[0].Rate, m.Queues[0].Capacity, m.Measure.Tail = 8, 5, []float64{0, 2}
	model := newModel(m.Plan(t, plan.Fluid), 1)
	often := *model
	often.epoch = 64
	fast := fastest(newNetwork(&often))
	if fast.(*series).merger == nil {
		t.Fatal("the calendar orders the jumps")
	}
	eventstest.CheckSame(t, model.plan, eventstest.Job(2, 2, 500), newNetwork(model), fast)
}

func TestStarvedClassIsNeverServed(t *testing.T) {
	m := tandem(0.3)
	m.Sources[0].Process, m.Sources[0].Count = sources.CBR{Rate: 0.1}, 3
	m.Sources[1].Process, m.Queues[0].Capacity = sources.OnOff{MeanOn: 1, MeanOff: 1, Peak: 0.1}, 50
	eventstest.Run(t, engineOf(t, m), eventstest.Job(5, 0, 500), func(tallies []engine.Tally) {
		eventstest.Near(t, "served", tallies[0].Queues[0][1].Served, 0, 0)
	})
}
