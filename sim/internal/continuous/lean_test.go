package continuous

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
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
			Tail: []float64{0, 2}, Full: true, Pmf: []float64{0, 1}, Moment: []int{2}, DelayTail: []float64{1, 3}, DelayQuantile: []float64{0.5}, CrossMoment: seed%3 == 0,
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

// checkLean holds the fast form to the network. A followed path has peaks too, and is drained.
func checkLean(t *testing.T, m *model, job engine.Job, followed bool) {
	if m.followed = followed; !fitsLean(m) {
		t.Fatal("the model has no fast form")
	}
	plain := newNetwork(m)
	if job.Parts = 2; followed {
		plain.stations.FollowPath(plain.time, nil)
		job.Parts, job.Until = 1, job.Warmup+job.Length
	}
	eventstest.CheckSame(t, m.plan, job, plain, newLean(m))
}

func checkLone(t *testing.T, seed uint64, length float64, replications int) {
	m := newModel(loneModel(seed).Plan(t, plan.Continuous), seed)
	checkLean(t, m, eventstest.Job(replications, length/7, length), seed >= 150)
}

func TestLoneAgreesWithTheNetwork(t *testing.T) {
	for seed := range uint64(180) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { checkLone(t, seed, 400, 2) })
	}
	t.Run("while the clock is set back", func(t *testing.T) { checkLone(t, 6, 1.1e6, 1) })
}

// lateModel returns a random model of three classes, whose buffers are deep enough for a lean port to serve late.
// Its batches, and its recording if it has one, make events coincide.
func lateModel(t *testing.T, r *rand.Rand, recorded bool) *plan.Plan {
	classes := []string{"high", "middle", "low"}
	mixed := []sources.Shares{{"high": 0.2, "middle": 0.3, "low": 0.5}}
	q := queues.Queue{Name: "q", Rate: 4, Capacity: oneOf(r, 12, 40, 400, math.Inf(1)), BySize: r.IntN(2) == 0}
	q.Service = oneOf(r, policies.FIFO, policies.Priority, policies.DRR, policies.DRR, policies.WFQ)
	q.ServiceLaw = oneOf(r, nil, nil, &sources.Law{})
	switch q.Service {
	case policies.DRR:
		q.Quantum = map[string]float64{"high": oneOf(r, 3, 9.0), "middle": 3, "low": oneOf(r, 0.5, 4)}
	case policies.WFQ:
		q.Weights = map[string]float64{"high": math.Pi, "middle": math.Sqrt2, "low": 1} // so that rounding decides no tie
	case policies.FIFO, policies.Priority:
	}
	if q.Capacity < 100 {
		q.PushOut = oneOf[policies.PushOut](r, nil, policies.FIFD{}, policies.RAND{})
	}
	list := []sources.Source{
		{Name: "a", Count: oneOf(r, 1, 3), Process: sources.OnOff{MeanOn: 30, MeanOff: 90, Peak: 1}, Class: eventstest.In("high")},
		{Name: "b", Process: sources.BMAP{D: [][][]float64{{{-0.15}}, {{0.1}}, {{0}}, {{0.05}}}}, Class: mixed},
		{Name: "c", Process: sources.OnOff{MeanOn: 20, MeanOff: 80, Peak: 2}, Class: eventstest.In("low")},
	}
	for i := range list {
		list[i].Size = sources.Size{Values: []float64{1, 2, 3}}
	}
	if recorded {
		list[2].Process = periodic(0, 5, 2)
	}
	qs := []queues.Queue{q}
	var pools []queues.Pool
	switch r.IntN(4) {
	case 0:
		qs[0].Servers = oneOf(r, 2.0, 5)
		qs[0].Rate /= qs[0].Servers
	case 1:
		qs[0].Count, qs[0].Pool = 3, "p"
		pools = []queues.Pool{{Name: "p", Capacity: 90, BySize: q.BySize, Alpha: oneOf(r, nil, map[string]float64{"all": 1, "low": 0.5})}}
	case 2:
		qs = append(qs, q)
		qs[1].Preemptive = q.Service == policies.Priority
		qs[0].Next, qs[1].Name, list[2].To = map[string]float64{"next": oneOf(r, 0.8, 1)}, "next", "next"
	}
	for i := range qs {
		if q := &qs[i]; q.PushOut == nil && q.Servers <= 1 && !q.Preemptive && r.IntN(2) == 0 {
			q.Shape = &queues.Shaper{Rate: 3 + r.Float64(), Burst: oneOf(r, 3, 10.0)} // whose tokens tie with no arrival
		}
	}
	p, err := plan.Build(plan.Continuous, classes, list, qs, plan.Measure{DelayTail: []float64{3}}, pools...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestLateServiceAgreesWithTheNetwork(t *testing.T) {
	for seed := range uint64(400) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := newModel(lateModel(t, rand.New(rand.NewPCG(seed, 3)), seed%5 >= 3), seed)
			checkLean(t, m, eventstest.Job(2, 50, 400), seed%5 == 4)
		})
	}
}

// The order of sums depends on when ports catch up. That must not depend on what a worker has run before.
func TestLateServiceGivesTheSameDigitsInAnyJob(t *testing.T) {
	for seed := range uint64(24) {
		p := lateModel(t, rand.New(rand.NewPCG(seed, 4)), false)
		if len(p.Pools) == 0 {
			continue
		}
		var last [2]string
		for first := range last {
			e, _ := New(p, seed)
			job := eventstest.Job(2-first, 0, 200_000)
			job.First = first
			eventstest.Run(t, e, job, func(tallies []engine.Tally) { last[first] = fmt.Sprint(tallies) })
		}
		if last[0] != last[1] {
			t.Errorf("model %d gives\n%s\nafter another replication, and alone\n%s", seed, last[0], last[1])
		}
	}
}
