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
	"github.com/burstq/burstq/sim/internal/events"
	"github.com/burstq/burstq/sim/internal/events/eventstest"
	"github.com/burstq/burstq/sources"
)

func oneOf[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// packetModel returns a random port, switch or tandem. Unless it must be lean, it may have any rule.
func packetModel(t *testing.T, seed int, lean bool) *plan.Plan {
	r := rand.New(rand.NewPCG(uint64(seed), 2))
	q := queues.Queue{Name: "q", Rate: 2, Capacity: 8, BySize: r.IntN(2) == 0, Overhead: oneOf(r, 0, 0.25)}
	q.Service, q.ServiceLaw = oneOf(r, policies.FIFO, policies.Priority, policies.DRR), oneOf(r, nil, &sources.Law{})
	q.PushOut = oneOf[policies.PushOut](r, nil, policies.LIFD{}, policies.RAND{})
	q.Preemptive = q.Service == policies.Priority
	if r.IntN(3) == 0 {
		q.Sharing, q.Limits = policies.Partial, map[string]int{"low": 5}
	}
	if !lean {
		q.Service, q.Servers = oneOf(r, q.Service, policies.WFQ), oneOf(r, 1.0, 3)
		q.Preemptive, q.Shape = q.Service == policies.Priority, oneOf(r, nil, &queues.Shaper{Rate: 1.5, Burst: 4})
	}
	if !q.Preemptive && q.PushOut == nil && r.IntN(2) == 0 {
		q.Shape = &queues.Shaper{Rate: 1.3, Burst: 4, PerPacket: r.IntN(3) == 0}
	}
	if r.IntN(3) == 0 {
		q.EarlyDrop = map[string]policies.EarlyDrop{"low": {From: 2, To: 7, Probability: 0.3, Average: oneOf(r, 0, 0.2)}}
	}
	if q.Service == policies.DRR {
		q.Quantum = map[string]float64{"high": 2, "low": 0.75}
	}
	a := sources.Source{
		Name: "a", Count: 2, Process: sources.OnOff{MeanOn: 3, MeanOff: 5, Peak: 1}, Class: []sources.Shares{{"high": 0.5, "low": 0.5}},
		Size: sources.Size{Values: []float64{1, oneOf(r, 2.5, 3)}},
	}
	if lean { // the balance of a queue knows no policer
		a.Police = oneOf(r, nil, nil, &sources.Policer{Rate: 0.7, Burst: 5}, &sources.Policer{Rate: 0.7, Burst: 5, Excess: "low"})
	}
	b := sources.Source{Name: "b", Class: eventstest.In("low"), Size: sources.Size{Values: []float64{1}}}
	b.Process = oneOf[sources.Process](r, sources.Poisson{Load: 0.4}, sources.Renewal{Load: 0.4, GapLaw: sources.Law{Kind: sources.Lognormal, Cv: 1}})
	m, qs := plan.Measure{DelayTail: []float64{3}, Tail: []float64{2}, QueuesOnly: r.IntN(5) == 0}, []queues.Queue{q}
	var pools []queues.Pool
	switch seed % 3 {
	case 0:
		qs[0].Latency = oneOf(r, 0.0, 2)
	case 1:
		qs[0].Count, qs[0].Pool, qs[0].Reserved, m.Tail = 3, "p", oneOf(r, 0.0, 1), nil
		pools = []queues.Pool{{Name: "p", Capacity: 12, BySize: q.BySize, Alpha: oneOf(r, nil, map[string]float64{"low": 0.5})}}
		if a.Scatter = sources.Scatter(r.IntN(3)); !lean {
			pools[0].PushOut = policies.Longest
		}
	case 2:
		qs[0].Next = map[string]float64{"next": oneOf(r, 0.7, 1)}
		qs = append(qs, queues.Queue{Name: "next", Rate: oneOf(r, 1.5, 2), Overhead: q.Overhead, Capacity: 3})
		b.To = "next"
	}
	p, err := plan.Build(plan.Continuous, highLow, []sources.Source{a, b}, qs, m, pools...)
	if err != nil {
		t.Fatal(seed, err)
	}
	return p
}

func TestLeanPacketsAgreeWithTheNetwork(t *testing.T) {
	for seed := range 300 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := newModel(packetModel(t, seed, true), uint64(seed))
			if !fitsLean(m) {
				t.Fatal("the model has no fast form")
			}
			job, shaped := eventstest.Job(2, 50, 300), m.plan.Queues[0].Shape != nil
			if job.Parts = 2; seed < 3 || shaped && seed < 30 { // while the clock is set back
				job.Count, job.Length = 1, 4e5
			}
			eventstest.CheckSame(t, m.plan, job, newNetwork(m), newLean(m))
		})
	}
}

// From an empty start to a drained end, all packets and bytes that a queue is offered are served or lost.
func TestPacketsAndBytesAreConserved(t *testing.T) {
	for seed := range 90 {
		p := packetModel(t, seed, false)
		seen := &balance{sizes: map[engine.Fate]float64{}}
		e, _ := Follow(p, uint64(seed), seen)
		job := eventstest.Job(1, 0, 500)
		job.Until = job.Length
		eventstest.Run(t, e, job, func(tallies []engine.Tally) {
			offered, lost := 0.0, 0.0
			for q, classes := range tallies[0].Queues {
				for c, s := range classes {
					if s.Offered != s.Served+s.Lost || s.End != 0 {
						t.Errorf("model %d, queue %d, class %d: %+v, with %g left", seed, q, c, s.Traffic, s.End)
					}
				}
				offered += tallies[0].Packets[q][2].OfferedSize
				lost += tallies[0].Packets[q][2].LostSize
			}
			if served := seen.sizes[engine.Served]; offered != served+lost || offered != seen.sizes[engine.Arrived] {
				t.Errorf("model %d: a size of %g was offered, %g served and %g lost", seed, offered, served, lost)
			}
		})
	}
}

// balance sums the sizes of the packets of each fate.
type balance struct{ sizes map[engine.Fate]float64 }

func (*balance) Flow(int) string       { return "" }
func (b *balance) See(e *engine.Event) { b.sizes[e.Fate] += e.Size }

// The mean wait of M/M/1, to 2%; and Little's law, the utilization and the throughput, to 0.5%.
func TestLindleyAgreesWithTheory(t *testing.T) {
	const rate = 2
	for _, load := range []float64{0.5, 1.4} {
		p := eventstest.Model{
			Sources: []sources.Source{{Name: "a", Count: 2, Process: sources.Poisson{Load: load / 2}}},
			Queues:  []queues.Queue{{Name: "q", Rate: rate, Capacity: math.Inf(1), ServiceLaw: &sources.Law{}}},
		}.Plan(t, plan.Continuous)
		if !fitsLindley(p) {
			t.Fatal("the model has no fastest form")
		}
		var sum engine.Station
		var packets engine.Packets
		job := eventstest.Job(4, 100, 50)
		job.Parts = 10_000
		eventstest.Run(t, events.NewEngine(p, func() events.Replication { return newLindley(p, 1) }), job, func(all []engine.Tally) {
			for i := range all {
				s := &all[i].Queues[0][0]
				if s.Offered != s.Served+s.End-s.Start {
					t.Fatalf("packets are not conserved in %+v", s)
				}
				sum.Served += s.Served
				sum.Delay += s.Delay
				sum.Area += s.Area
				packets.Wait += all[i].Packets[0][0].Wait
				packets.Busy += all[i].Packets[0][0].Busy
			}
		})
		busy, time := load/rate, 4*50*10_000.0
		for name, v := range map[string][3]float64{
			"wait":        {packets.Wait / sum.Served, busy / (rate - load), 0.02},
			"area":        {sum.Area, sum.Delay, 0.005},
			"utilization": {packets.Busy / time, busy, 0.005},
			"throughput":  {sum.Served / time, load, 0.005},
		} {
			if math.Abs(v[0]/v[1]-1) > v[2] {
				t.Errorf("load %g: the %s is %g, want %g", load, name, v[0], v[1])
			}
		}
	}
}
