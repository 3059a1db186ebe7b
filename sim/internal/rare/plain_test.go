package rare

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/continuous"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/fluid"
	"github.com/burstq/burstq/sim/internal/slotted"
	"github.com/burstq/burstq/sim/internal/stats"
	"github.com/burstq/burstq/sources"
)

func oneOf[T int | float64 | string | policies.Sharing | policies.Service | queues.Timing](r *rand.Rand, choices ...T) T {
	return choices[r.IntN(len(choices))]
}

// randomProcess returns a process with its number of copies, which offer about the given load together.
func randomProcess(r *rand.Rand, time plan.Time, load float64) (sources.Process, int) {
	copies, kind := oneOf(r, 1, 2, 9), r.IntN(3)
	each := load / float64(copies)
	laws := []sources.Law{{}, {Kind: sources.Erlang, Phases: 3}, {Kind: sources.Hyperexponential, Weights: []float64{0.3, 0.7}, Means: []float64{3, 1}}}
	switch {
	case time == plan.Fluid && kind == 0:
		return sources.Bursts{BurstRate: each, MeanOn: 1, OnLaw: laws[r.IntN(3)]}, copies
	case time == plan.Fluid && kind == 1:
		return sources.MarkovFluid{Generator: [][]float64{{-1, 1, 0}, {0, -1, 1}, {2, 0, -2}}, Rates: []float64{0, each / 2, 4 * each}}, copies
	case time == plan.Fluid:
		return sources.OnOff{MeanOn: 1, MeanOff: 4, Peak: 5 * each, OnLaw: laws[r.IntN(3)]}, copies
	case kind == 0:
		return sources.MMPP{Generator: [][]float64{{-0.3, 0.3}, {0.3, -0.3}}, Rates: []float64{0.2 * each, 1.8 * each}}, copies
	case kind == 1 && time == plan.Slotted:
		return sources.Clustered{Load: each, Gamma: 0.5, Batch: map[int]float64{1: 0.5, 4: 0.5}}, copies
	case kind == 1:
		return sources.BMAP{D: [][][]float64{{{-each / 2}}, {{each / 4}}, {{0}}, {{each / 4}}}}, copies
	}
	return sources.Poisson{Load: each}, copies
}

func randomQueue(r *rand.Rand, time plan.Time, name string) queues.Queue {
	q := queues.Queue{Name: name, Capacity: float64(3 + r.IntN(4)), Rate: oneOf(r, 1.0, 1, 2), Service: policies.Priority}
	q.PushOut = []policies.PushOut{nil, policies.FIFD{}, policies.LIFD{}, policies.RAND{}}[r.IntN(4)]
	if time == plan.Fluid {
		q.Capacity = oneOf(r, 0, 0.7, 2)
		return q
	}
	if q.Service = oneOf(r, policies.FIFO, policies.FIFO, policies.Priority); time == plan.Slotted {
		q.Timing = oneOf(r, queues.Gated, queues.CutThrough)
	}
	if q.Sharing = policies.Sharing(max(r.IntN(7)-2, 0)); q.Sharing != policies.Complete {
		q.Limits = map[string]int{"mid": 1, "low": 2}
	}
	return q
}

// randomModel returns a small network of up to three queues, with a target at its last.
func randomModel(t *testing.T, seed int) (*plan.Plan, engine.Target) {
	r, time := rand.New(rand.NewPCG(uint64(seed), 0)), plan.Time(seed%3)
	var qs []queues.Queue
	var srcs []sources.Source
	for i, n := 0, oneOf(r, 1, 1, 2, 3); i < n; i++ {
		q := randomQueue(r, time, fmt.Sprint("q", i))
		if i < n-1 {
			q.Next = map[string]float64{fmt.Sprint("q", i+1+r.IntN(n-1-i)): oneOf(r, 1, 0.6)}
		}
		s := sources.Source{Name: fmt.Sprint("s", i), To: q.Name, Class: []sources.Shares{{"high": 0.5, "mid": 0.2, "low": 0.3}}}
		if s.Process, s.Count = randomProcess(r, time, q.Rate*oneOf(r, 0.5, 0.8, 1.2)); time != plan.Fluid {
			s.FirstCell = oneOf(r, "", "", "high")
		}
		qs, srcs = append(qs, q), append(srcs, s)
	}
	last := len(qs) - 1
	if last > 0 && time != plan.Fluid && r.IntN(2) == 0 {
		srcs = append(srcs, sources.Source{Name: "routed", Process: sources.Poisson{Load: 0.2}, Route: []string{"q0", qs[last].Name}, Class: []sources.Shares{{"low": 1}}})
	}
	target := engine.Target{Queue: last, Class: r.IntN(4) - 1, Metric: oneOf(r, plan.Loss, plan.Loss, plan.Tail, plan.Full), X: qs[last].Capacity / 4}
	p, err := plan.Build(time, []string{"high", "mid", "low"}, srcs, qs, plan.Measure{Tail: []float64{target.X}, Full: true})
	if err != nil {
		t.Fatal(seed, err)
	}
	for q := range p.Queues {
		if p.Queues[q].Name == qs[last].Name {
			target.Queue = q
		}
	}
	return p, target
}

// plainly estimates a target with the ordinary engine of the plan's time.
func plainly(t *testing.T, p *plan.Plan, target engine.Target, length float64) (r stats.Ratio) {
	e, err := []func(*plan.Plan, uint64) (engine.Engine, error){slotted.New, continuous.New, fluid.New}[p.Time](p, 1)
	if err == nil {
		job := engine.Job{Count: engine.Group, Warmup: 300, Length: length, Parts: 1, Progress: func(float64) {}}
		err = e.Run(t.Context(), job, func(tallies []engine.Tally) {
			s, time := &tallies[0].Queues[target.Queue][engine.Slot(p, target.Class)], tallies[0].Time
			switch target.Metric {
			case plan.Loss:
				r.Add(s.Lost, s.Offered)
			case plan.ByteLoss:
				sizes := &tallies[0].Packets[target.Queue][engine.Slot(p, target.Class)]
				r.Add(sizes.LostSize, sizes.OfferedSize)
			case plan.DelayTail:
				r.Add(s.DelayTail[0], s.Served)
			case plan.Tail:
				r.Add(s.Tail[0], time*float64(p.Queues[target.Queue].Count))
			default:
				r.Add(s.Full, time)
			}
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// agreesWithPlain holds the estimators against the ordinary engines, which share no
// stepping code with them, on random models whose targets are common enough for both.
func agreesWithPlain(
	t *testing.T, model func(*testing.T, int) (*plan.Plan, engine.Target), from, to int, length, limit float64,
) {
	compared := 0
	for seed := from; seed < to; seed++ {
		p, target := model(t, seed)
		plain := plainly(t, p, target, length)
		if plain.Hits < engine.Group {
			continue
		}
		e, err := New(t.Context(), p, 1, target)
		if err != nil {
			t.Fatalf("model %d: %v", seed, err)
		}
		got, relative := estimate(t, e, limit)
		if compared++; math.Abs(got-plain.Value()) > 4.5*math.Hypot(got*relative, plain.StdError(plain.N)) || e.Warnings() != nil {
			t.Errorf("model %d, %s %+v: %s gives %g ± %.2g and plain simulation %g ± %.2g; warnings %q",
				seed, p.Time, target, e.Method(), got, got*relative, plain.Value(), plain.StdError(plain.N), e.Warnings())
		}
	}
	if 2*compared < to-from {
		t.Errorf("only %d of %d models were compared", compared, to-from)
	}
}

func TestAgreesWithPlainSimulation(t *testing.T) { agreesWithPlain(t, randomModel, 0, 12, 2000, 0.03) }

func TestLeanTellsWhereTheOwnCellsStand(t *testing.T) {
	for classes, want := range map[string]float64{"11110000": 8.0 / 7, "00001111": -8.0 / 7, "01011010": 0, "0000": 0} {
		q, l := &queue{own: 1}, &line{order: order{latest: math.MaxInt32 - 3}} // the tags wrap round
		for _, class := range classes {
			l.count++
			l.order.latest++
			l.order.count(q, &queues.Cell{Class: class - '0', Tag: l.order.latest}, 1)
		}
		if got := l.lean(); math.Abs(got-want) > 1e-12 {
			t.Errorf("%s leans %v, want %v", classes, got, want)
		}
	}
}
