package rare

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sources"
)

var randomLaws = []*sources.Law{
	nil, {}, {Kind: sources.Erlang, Phases: 2}, {Kind: sources.Lognormal, Cv: 1.2},
	{Kind: sources.Hyperexponential, Weights: []float64{0.1, 0.9}, Means: []float64{4, 1}},
}

// randomPacketModel returns one with packets, a pool or a cycle, and a target at its queue "q".
func randomPacketModel(t *testing.T, seed int) (*plan.Plan, engine.Target) {
	r, time := rand.New(rand.NewPCG(uint64(seed), 1)), plan.Continuous
	q := queues.Queue{Name: "q", Capacity: 6, Service: oneOf(r, policies.FIFO, policies.FIFO, policies.Priority, policies.DRR)}
	s := sources.Source{Name: "s", Class: []sources.Shares{{"high": 0.5, "low": 0.5}}}
	if q.Service == policies.DRR {
		q.Quantum = map[string]float64{"all": 1}
	}
	var pools []queues.Pool
	load, metrics := 0.6, []string{plan.Loss, plan.Loss, plan.Tail, plan.DelayTail}
	switch seed % 4 {
	case 0, 1:
		q.ServiceLaw, q.BySize, q.Servers = randomLaws[r.IntN(5)], r.IntN(2) == 0, oneOf(r, 1.0, 1, 2)
		load, s.Size, metrics = load*q.Servers, sources.Size{Values: []float64{0.5, 1.5}}, append(metrics, plan.ByteLoss)
		if q.ServiceLaw == nil {
			s.Size, s.SizeLaw = sources.Size{Values: []float64{1}}, randomLaws[1+r.IntN(4)]
		}
		q.Preemptive = q.Service == policies.Priority && r.IntN(2) == 0
		if r.IntN(4) == 0 && s.SizeLaw == nil {
			s.Police, q.Shape = &sources.Policer{Rate: 0.5, Burst: 3, Excess: "low"}, &queues.Shaper{Rate: 2, Burst: 2}
		}
	case 2:
		time, q.Count, q.Pool, q.Capacity = plan.Time(r.IntN(2)), 3, "p", oneOf(r, 5, math.Inf(1))
		pools = []queues.Pool{{Name: "p", Capacity: 8, PushOut: policies.PoolPushOut(r.IntN(2))}}
		if r.IntN(2) == 0 {
			pools[0].Alpha = map[string]float64{"all": 1}
		}
		if s.Scatter = sources.Scatter(r.IntN(3)); s.Scatter != sources.Unscattered {
			s.Process, s.Count, s.HotSpot = sources.OnOff{MeanOn: 2, MeanOff: 3}, 4, oneOf(r, 0, 0.5)
		}
	case 3:
		time, load = plan.Time(r.IntN(2)), 0.4
		q.Next, q.Latency = map[string]float64{"q": 0.3}, oneOf(r, 0.0, 2)
		q.EarlyDrop = map[string]policies.EarlyDrop{"low": {From: 2, To: 5, Probability: 0.5, Average: oneOf(r, 0, 0.5)}}
	}
	if s.Process == nil {
		s.Process, s.Count = randomProcess(r, time, load)
	}
	target := engine.Target{Class: r.IntN(3) - 1, Metric: oneOf(r, metrics...), X: 3}
	measure := plan.Measure{Tail: []float64{target.X}, DelayTail: []float64{target.X}}
	p, err := plan.Build(time, []string{"high", "low"}, []sources.Source{s}, []queues.Queue{q}, measure, pools...)
	if err != nil {
		t.Fatal(seed, err)
	}
	return p, target
}

func TestPacketsAgreeWithPlainSimulation(t *testing.T) {
	agreesWithPlain(t, randomPacketModel, 0, 16, 3000, 0.03)
}
