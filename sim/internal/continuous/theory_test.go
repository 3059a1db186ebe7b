package continuous

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/events/eventstest"
	"github.com/burstq/burstq/sources"
)

var (
	highLow   = []string{"high", "low"}
	unlimited = math.Inf(1)
)

func engineOf(tb testing.TB, m eventstest.Model) engine.Engine {
	tb.Helper()
	e, err := New(m.Plan(tb, plan.Continuous), 1)
	if err != nil {
		tb.Fatal(err)
	}
	return e
}

// at expects a measure of one class at the first queue.
func at(slot int, name string, value float64, of func(s *engine.Station, time float64) float64) eventstest.Expected {
	return eventstest.Expected{Name: name, Value: value, Of: func(t []engine.Tally) float64 { return of(&t[0].Queues[0][slot], t[0].Time) }}
}

func delay(s *engine.Station, _ float64) float64   { return s.Delay / s.Served }
func loss(s *engine.Station, _ float64) float64    { return s.Lost / s.Offered }
func load(s *engine.Station, time float64) float64 { return s.Offered / time }

// Pollaczek and Khinchine's mean, and Erlang's P(wait ≤ t) = (1−ρ) e^(λt) for t up to a service time.
func TestMD1(t *testing.T) {
	const rho, service = 0.7, 1.0 / 3
	m := tandem(sources.Poisson{Load: rho / service / 7}, unlimited, 1/service)
	m.Sources[0].Count = 7
	m.Measure = plan.Measure{Tail: []float64{0, 1}, DelayTail: []float64{service, 1.5 * service}}
	sojourn := 1 + rho/(2*(1-rho))
	eventstest.Check(t, engineOf(t, m), eventstest.Job(32, 100, 1e4),
		at(0, "delay", sojourn*service, delay),
		at(0, "occupancy", rho*sojourn, func(s *engine.Station, time float64) float64 { return s.Area / time }),
		at(0, "tail 0", rho, func(s *engine.Station, time float64) float64 { return s.Tail[0] / time }),
		at(0, "tail 1", 1-(1-rho)*math.Exp(rho), func(s *engine.Station, time float64) float64 { return s.Tail[1] / time }),
		at(0, "waits", rho, func(s *engine.Station, _ float64) float64 { return s.DelayTail[0] / s.Served }),
		at(0, "waits half a service", 1-(1-rho)*math.Exp(rho/2), func(s *engine.Station, _ float64) float64 { return s.DelayTail[1] / s.Served }))
}

// With one place, both classes lose Erlang's ρ/(1+ρ): the cell in service is never pushed out.
func TestCellInServiceStays(t *testing.T) {
	const rho = 1.5
	m := tandem(sources.Poisson{Load: rho}, 1, 1)
	m.Classes, m.Sources[0].Class = highLow, []sources.Shares{{"high": 0.3, "low": 0.7}}
	m.Queues[0].PushOut, m.Queues[0].Service, m.Measure = policies.FIFD{}, policies.Priority, plan.Measure{LossBurst: true, Full: true}
	eventstest.Check(t, engineOf(t, m), eventstest.Job(32, 10, 1e4),
		at(0, "high loss", rho/(1+rho), loss), at(1, "low loss", rho/(1+rho), loss), at(1, "low delay", 1, delay),
		at(2, "full", rho/(1+rho), func(s *engine.Station, time float64) float64 { return s.Full / time }),
		at(2, "loss burst", rho/(1-math.Exp(-rho)), func(s *engine.Station, _ float64) float64 { return s.Lost / s.LossRuns }))
}

// Cobham's waits under priority without pre-emption.
func TestPriorityService(t *testing.T) {
	const high, rho = 0.3, 0.75
	m := tandem(sources.Poisson{Load: rho}, unlimited, 1)
	m.Classes, m.Sources[0].Class, m.Queues[0].Service = highLow, []sources.Shares{{"high": high / rho, "low": 1 - high/rho}}, policies.Priority
	eventstest.Check(t, engineOf(t, m), eventstest.Job(32, 200, 3e4),
		at(0, "high delay", 1+rho/2/(1-high), delay), at(1, "low delay", 1+rho/2/(1-high)/(1-rho), delay))
}

// Batches of three wait as in M/D/1, and each of their cells is on average the second.
func TestFirstCellTakesARandomPlace(t *testing.T) {
	const rho = 0.45
	m := tandem(sources.BMAP{D: [][][]float64{{{-rho / 3}}, {{0}}, {{0}}, {{rho / 3}}}}, unlimited, 1)
	m.Classes, m.Sources[0].Class, m.Sources[0].FirstCell = highLow, eventstest.In("low"), "high"
	want := 3*rho/(2*(1-rho)) + 2
	eventstest.Check(t, engineOf(t, m), eventstest.Job(32, 100, 3e4),
		at(0, "high load", rho/3, load), at(0, "high delay", want, delay), at(1, "low delay", want, delay))
}

// Leaving state 0 brings one cell, and leaving state 1 brings two.
func TestClassIsThatOfTheStateBeforeTheJump(t *testing.T) {
	for _, count := range []int{1, 4} {
		m := tandem(sources.BMAP{D: [][][]float64{{{-1, 0}, {0, -3}}, {{0, 1}, {0, 0}}, {{0, 0}, {3, 0}}}}, 5, 1)
		m.Classes, m.Sources[0].Class, m.Sources[0].Count = highLow, []sources.Shares{{"high": 1}, {"low": 1}}, count
		eventstest.Check(t, engineOf(t, m), eventstest.Job(32, 0, 1000),
			at(0, "high load", 0.75*float64(count), load), at(1, "low load", 1.5*float64(count), load))
	}
}

func TestCopiesOn(t *testing.T) {
	on := 3
	m := tandem(sources.OnOff{MeanOn: 1, MeanOff: 2, Peak: 0.5}, 5, 1)
	m.Sources[0].Count, m.Sources[0].StartOn, m.Measure.Active = 3, &on, []int{1}
	one := func(p float64) eventstest.Expected {
		return eventstest.Expected{Name: "one on", Value: 3 * p * (1 - p) * (1 - p), Of: func(t []engine.Tally) float64 { return t[0].Active[0][0] / t[0].Time }}
	}
	eventstest.Check(t, engineOf(t, m), eventstest.Job(32, 20, 2000), one(1.0/3), at(0, "load", 0.5, load))
	m.Measure.Times = []float64{0.6}
	eventstest.Check(t, engineOf(t, m), eventstest.Job(20_000, 0, 0), one(1.0/3+2.0/3*math.Exp(-1.5*0.6)))
}

// Until the start content is gone, the content is what is left of it plus a Poisson count.
func TestTransientFromAStartContent(t *testing.T) {
	m := tandem(sources.Poisson{Load: 4}, unlimited, 10)
	m.Queues[0].StartContent, m.Measure = 5, plan.Measure{Times: []float64{0.3}, Tail: []float64{2}}
	eventstest.Check(t, engineOf(t, m), eventstest.Job(20_000, 0, 0),
		at(0, "occupancy", 2+1.2, func(s *engine.Station, _ float64) float64 { return s.Area }),
		at(0, "tail", 1-math.Exp(-1.2), func(s *engine.Station, _ float64) float64 { return s.Tail[0] }))
}

func TestPathsAndRoutes(t *testing.T) {
	m := eventstest.Model{
		Sources: []sources.Source{{Name: "random", Process: sources.Poisson{Load: 0.4}}, {Name: "fixed", Process: sources.Poisson{Load: 0.1}, Route: []string{"a", "b"}}},
		Queues:  []queues.Queue{{Name: "a", Capacity: unlimited, Next: map[string]float64{"b": 0.25}}, {Name: "b", Capacity: 1, Rate: 2}},
		Measure: plan.Measure{Paths: [][]string{{"a", "b"}}},
	}
	eventstest.Check(t, engineOf(t, m), eventstest.Job(32, 100, 2e4),
		eventstest.Expected{Name: "path load", Value: 0.2, Of: func(t []engine.Tally) float64 { return t[0].Paths[0][0].Served / t[0].Time }},
		eventstest.Expected{Name: "path delay", Value: 2, Of: func(t []engine.Tally) float64 { return t[0].Paths[0][0].Delay / t[0].Paths[0][0].Served }},
		eventstest.Expected{Name: "source delay", Value: 1.625, Of: func(t []engine.Tally) float64 { return t[0].Sources[0][0].Delay / t[0].Sources[0][0].Served }})
}

// One chain stands for the sources of all ports. Yet each port must see its own two copies, which are on independently.
func TestEachPortKeepsItsCopies(t *testing.T) {
	const ports, on = 5, 0.25
	m := tandem(sources.OnOff{MeanOn: 2, MeanOff: 6, Peak: 1}, 1, 1)
	m.Sources[0].Count, m.Queues[0].Count, m.Queues[0].ServiceLaw = 2, ports, &sources.Law{}
	m.Measure.Active, m.Queues[0].Pool = []int{2}, "ample"
	p, err := plan.Build(plan.Continuous, nil, m.Sources, m.Queues, m.Measure, queues.Pool{Name: "ample", Capacity: ports})
	if err != nil {
		t.Fatal(err)
	}
	e, _ := New(p, 1)
	// A port's chain, in the states 2 × copies on + packets held.
	generator := mat.NewDense(6, 6, nil)
	add := func(from, to int, rate float64) {
		if rate > 0 {
			generator.Set(from, to, rate)
			generator.Set(from, from, generator.At(from, from)-rate)
		}
	}
	for state := range 6 {
		active, held := float64(state/2), float64(state%2)
		add(state, state+2, (2-active)/6)
		add(state, state-2, active/2)
		add(state, state+1, active*(1-held))
		add(state, state-1, held)
	}
	generator.Scale(200, generator) // long enough to forget the start
	var later mat.Dense
	later.Exp(generator)
	eventstest.Check(t, e, eventstest.Job(32, 20, 1000),
		eventstest.Expected{Name: "both on", Value: on * on, Of: func(t []engine.Tally) float64 { return t[0].Active[0][0] / (ports * t[0].Time) }},
		eventstest.Expected{
			Name: "loss", Value: (later.At(0, 3) + 2*later.At(0, 5)) / (2 * on),
			Of: func(t []engine.Tally) float64 { return t[0].Queues[0][0].Lost / (ports * 2 * on * t[0].Time) },
		})
}
