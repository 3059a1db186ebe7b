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

// burst is a source that flows once, from time 0.
func burst(name string, peak, length float64) sources.Source {
	on := 1
	return sources.Source{Name: name, StartOn: &on, Process: sources.OnOff{
		MeanOn: length, MeanOff: 1e30, Peak: peak, OnLaw: sources.Law{Kind: sources.Deterministic},
	}}
}

// A burst at rate 3 fills a buffer of 4 at time 2 and ends at 3; the buffer is empty at 7.
func TestOneBurst(t *testing.T) {
	m := single(burst("", 3, 3), 4, plan.Measure{Tail: []float64{0, 1, 4}, Full: true, Moment: []int{2}, Active: []int{0, 1, 2}})
	eventstest.Run(t, engineOf(t, m), eventstest.Job(1, 0, 10), func(tallies []engine.Tally) {
		s := tallies[0].Queues[0][0]
		got := fmt.Sprintf("%.7g", []any{s.Offered, s.Served, s.Lost, s.Area, s.Tail, s.Full, s.Moment, tallies[0].Active[0]})
		if want := "[9 7 2 16 [7 5.5 0] 1 [48] [7 3 0]]"; got != want {
			t.Errorf("got %s; want %s", got, want)
		}
	})
}

// High fluid at rate 3 and low at rate 1 meet a buffer that is full of low fluid.
func TestFullBufferIsShared(t *testing.T) {
	for rule, want := range map[policies.PushOut]string{
		nil:             "[2.25 0] [0.75 4]", // a quarter of each gets in
		policies.LIFD{}: "[0 2] [3 2]",
	} {
		m := tandem(1)
		m.Sources[0].Process, m.Sources[1].Process = sources.CBR{Rate: 3}, sources.CBR{Rate: 1}
		m.Queues[0].Capacity, m.Queues[0].StartContent, m.Queues[0].PushOut = 4, 4, rule
		eventstest.Run(t, engineOf(t, m), eventstest.Job(1, 0, 1), func(tallies []engine.Tally) {
			s := tallies[0].Queues[0]
			if got := fmt.Sprint([]float64{s[0].Lost, s[0].End}, []float64{s[1].Lost, s[1].End}); got != want {
				t.Errorf("%T: lost and held are %s; want %s", rule, got, want)
			}
		})
	}
}

// Queue a holds 2 of start content, bound for b; then 2 of an even mix; then 1 bound for c.
func TestRoutesLeaveInOrder(t *testing.T) {
	short, long := burst("short", 1, 1), burst("long", 1, 2)
	short.Route, long.Route = []string{"a", "b"}, []string{"a", "c"}
	m := eventstest.Model{Sources: []sources.Source{short, long}, Queues: []queues.Queue{
		{Name: "a", Capacity: 9, StartContent: 2, Next: map[string]float64{"b": 1}}, {Name: "b"}, {Name: "c"},
	}}
	job := eventstest.Job(1, 0, 1)
	job.Parts = 6
	eventstest.Run(t, engineOf(t, m), job, func(parts []engine.Tally) {
		var got [][2]float64
		for _, part := range parts {
			got = append(got, [2]float64{part.Queues[1][0].Offered, part.Queues[2][0].Offered})
		}
		if want := "[[1 0] [1 0] [0.5 0.5] [0.5 0.5] [0 1] [0 0]]"; fmt.Sprint(got) != want {
			t.Errorf("b and c are offered %v; want %s", got, want)
		}
	})
}

// In floating point, three flows of 0.1 are more than 0.3, and three of 0.3 less than 0.9.
func TestRatesThatTie(t *testing.T) {
	measure := plan.Measure{Tail: []float64{0}, Full: true}
	m := single(sources.Source{Process: sources.OnOff{MeanOn: 3, MeanOff: 1, Peak: 0.1}, Count: 3}, 1, measure)
	m.Queues[0].Rate = 0.3
	eventstest.Check(t, engineOf(t, m), eventstest.Job(2, 0, 1e4), mean("tail 0", 0, func(s *engine.Station) float64 { return s.Tail[0] }))
	m = single(sources.Source{Process: sources.CBR{Rate: 0.3}, Count: 3}, 1, measure)
	m.Queues[0].Rate, m.Queues[0].StartContent = 0.9, 1
	eventstest.Check(t, engineOf(t, m), eventstest.Job(2, 0, 1e4), mean("full", 1, func(s *engine.Station) float64 { return s.Full }))
}

// Each burst leaves 0.3 of low fluid behind, which then rests at the level of a tail without passing it.
func TestContentRestsAtALevel(t *testing.T) {
	low := burst("low", 0.1, 3)
	low.Class = eventstest.In("low")
	m := measuring(tandem(1), plan.Measure{Tail: []float64{0.3}})
	m.Sources = []sources.Source{{Name: "high", Process: sources.CBR{Rate: 1}, Class: eventstest.In("high")}, low}
	m.Queues[0].Capacity = 1
	eventstest.Check(t, engineOf(t, m), eventstest.Job(2, 0, 10), mean("tail", 0, func(s *engine.Station) float64 { return s.Tail[0] }))
}

// Bursts of 0.1 at times up to 1e15, where a float64 resolves only 0.125.
func TestClockStaysFine(t *testing.T) {
	m := single(sources.Source{Process: sources.OnOff{MeanOn: 0.1, MeanOff: 1e12, Peak: 3, OnLaw: sources.Law{Kind: sources.Deterministic}}}, 1, plan.Measure{})
	m.Queues = append(m.Queues, queues.Queue{Name: "next", Capacity: 1, Rate: 0.5})
	m.Queues[0].Next = map[string]float64{"next": 1}
	checkFineClock(t, m)
	m.Queues = append(m.Queues, queues.Queue{Name: "idle"}) // no longer a series
	checkFineClock(t, m)
}

func checkFineClock(t *testing.T, m eventstest.Model) {
	eventstest.Run(t, engineOf(t, m), eventstest.Job(1, 0, 1e15), func(tallies []engine.Tally) {
		s := tallies[0].Queues[0][0]
		bursts := math.Round(s.Offered / 0.3)
		eventstest.Near(t, "bursts", bursts, 1000, 150)
		eventstest.Near(t, "offered", s.Offered/bursts, 0.3, 1e-10)
		eventstest.Near(t, "area", s.Area/bursts, 0.2*0.3/2, 1e-10)
		for _, q := range tallies[0].Queues {
			if q[0].Offered > 0 {
				eventstest.Near(t, "served", q[0].Served/bursts, 0.3, 1e-10)
			}
		}
	})
}

func TestSnapshots(t *testing.T) {
	high := burst("s", 2, 0.7)
	high.Class = eventstest.In("high")
	m := measuring(tandem(1), plan.Measure{Times: []float64{0, 0.7, 1.9, 3.4}, Tail: []float64{0}, Full: true, Moment: []int{2}, CrossMoment: true, Active: []int{1}})
	m.Sources, m.Queues[0].Capacity, m.Queues[0].StartContent = []sources.Source{high}, 2.7, 2
	eventstest.Run(t, engineOf(t, m), eventstest.Job(2, 0, 0), func(tallies []engine.Tally) {
		for i, want := range []string{"[0 2 1 0 4 0 1]", "[0.7 2 1 1 7.29 1.4 0]", "[0 1.5 1 0 2.25 0 0]", "[0 0 0 0 0 0 0]"} {
			s := tallies[i].Queues[0]
			if got := fmt.Sprintf("%.9g", []float64{s[0].Area, s[1].Area, s[2].Tail[0], s[2].Full, s[2].Moment[0], tallies[i].Cross[0], tallies[i].Active[0][0]}); got != want {
				t.Errorf("at time %g: got %s; want %s", m.Measure.Times[i], got, want)
			}
		}
	})
}

// routed has a source of each kind, on routes that part.
func routed() eventstest.Model {
	m := measuring(tandem(1.5, 1, 1), plan.Measure{Tail: []float64{1}, Moment: []int{2}, CrossMoment: true, Active: []int{1}})
	for i := range m.Queues {
		m.Queues[i].Capacity, m.Queues[i].PushOut = 2, policies.RAND{}
	}
	for i, c := range laws {
		m.Sources = append(m.Sources, sources.Source{
			Name: fmt.Sprint("s", i), Process: sources.Bursts{BurstRate: 0.1, MeanOn: 1, OnLaw: c.law},
			Class: []sources.Shares{{"high": 0.5, "low": 0.5}}, Route: []string{"q0", fmt.Sprint("q", 1+i%2)},
		})
	}
	return m
}

func TestNoAllocation(t *testing.T) {
	p := routed().Plan(t, plan.Fluid)
	eventstest.CheckNoAllocation(t, p, newNetwork(newModel(p, 1)))
	p = multiplexer(2, 5, laws[3].law).Plan(t, plan.Fluid)
	eventstest.CheckNoAllocation(t, p, fastest(newNetwork(newModel(p, 1))))
}

// A replication gives these numbers whatever its engine has run before.
func TestSeededOutputIsFrozen(t *testing.T) {
	for _, first := range []int{0, 3} {
		job, got := eventstest.Job(4-first, 10, 1000), ""
		job.First = first
		eventstest.Run(t, engineOf(t, routed()), job, func(tallies []engine.Tally) {
			q := tallies[0].Queues
			got = fmt.Sprintf("%.9g", []float64{q[0][2].Offered, q[0][1].Lost, q[1][0].Area, q[2][2].Tail[0]})
		})
		if want := "[1210.96971 62.8171402 123.525279 359.43914]"; got != want {
			t.Errorf("got %s; want %s", got, want)
		}
	}
}
