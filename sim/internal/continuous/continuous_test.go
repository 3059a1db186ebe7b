package continuous

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/events/eventstest"
	"github.com/burstq/burstq/sources"
)

// script is a replay whose batches are a function of their number.
type script struct {
	batch func(i int, random *rand.Rand) (t float64, cells int, err error)
	open  *int // counts the cursors not yet closed
}

type scriptCursor struct {
	script
	random *rand.Rand
	read   int
}

func (script) Kind() string                      { return "script" }
func (script) Extent() (float64, float64, error) { return 0.1, math.Inf(1), nil }

func (s script) Open(random rand.Source) (sources.Cursor, error) {
	*s.open++
	return &scriptCursor{script: s, random: rand.New(random)}, nil
}

func (c *scriptCursor) Next() (float64, int, error) {
	c.read++
	return c.batch(c.read-1, c.random)
}

func (c *scriptCursor) Close() error {
	*c.open--
	return nil
}

// periodic brings a batch at offset + i × period.
func periodic(offset, period float64, cells int) script {
	return script{open: new(int), batch: func(i int, _ *rand.Rand) (float64, int, error) { return offset + float64(i)*period, cells, nil }}
}

// Cells leave the first queue a service apart, so a queue of one place that is
// no slower loses none, unless rounding puts an arrival before a departure.
func TestDepartureComesFirst(t *testing.T) {
	for _, rates := range [][]float64{{1, 1, 1}, {0.3, 0.3, 0.3}, {1, 3, 1}, {0.7, math.Pi, 0.7}} {
		m := tandem(sources.Poisson{Load: 0.95 * rates[0]}, 1, rates...)
		m.Queues[0].Capacity = 50
		m.Queues = append(m.Queues, queues.Queue{Name: "fast", Capacity: 1, Rate: 1000}) // so that the clock is often set back
		eventstest.Run(t, engineOf(t, m), eventstest.Job(1, 0, 1e5/rates[0]), func(tallies []engine.Tally) {
			for q := 1; q < len(rates); q++ {
				s := tallies[0].Queues[q][0]
				eventstest.Near(t, fmt.Sprint("lost at rates ", rates), s.Lost, 0, 0)
				eventstest.Near(t, "services in a delay", s.Delay/s.Served*rates[q], 1, 1e-9)
			}
		})
	}
}

// Three services of 1/3 end exactly as the next batch of three is due.
func TestServicesAddUpExactly(t *testing.T) {
	m := tandem(periodic(0.03, 1, 3), 3, 3, 7)
	eventstest.Run(t, engineOf(t, m), eventstest.Job(1, 0, 1e4), func(tallies []engine.Tally) {
		eventstest.Near(t, "lost", tallies[0].Queues[0][0].Lost, 0, 0)
	})
	p := m.Plan(t, plan.Continuous)
	if n := newNetwork(newModel(p, 1)); 3*n.servers[0].Service.Draw(1, nil) != 7*n.servers[1].Service.Draw(1, nil) {
		t.Errorf("services of %.0f and %.0f ticks are not as 7 to 3", n.servers[0].Service.Draw(1, nil), n.servers[1].Service.Draw(1, nil))
	}
}

func TestRecordedTimesAreRounded(t *testing.T) {
	m := tandem(periodic(1e6+0.03, 0.1, 1), 1, 10)
	eventstest.Run(t, engineOf(t, m), eventstest.Job(1, 1e6, 1e4), func(tallies []engine.Tally) {
		s := tallies[0].Queues[0][0]
		eventstest.Near(t, "offered", s.Offered, 1e5, 0)
		eventstest.Near(t, "lost", s.Lost, 0, 0)
	})
}

// Services of 1/3 at times up to 1e15, where a float64 resolves only 0.125.
func TestClockStaysFine(t *testing.T) {
	checkFineClock(t, tandem(sources.Poisson{Load: 1e-12}, 5, 3))
	checkFineClock(t, tandem(sources.Poisson{Load: 1e-12}, 5, 3, 3))
}

func checkFineClock(t *testing.T, m eventstest.Model) {
	m.Measure.DelayTail = []float64{1.0 / 3}
	eventstest.Run(t, engineOf(t, m), eventstest.Job(1, 0, 1e15), func(tallies []engine.Tally) {
		s := tallies[0].Queues[0][0]
		eventstest.Near(t, "served", s.Served, 1000, 150)
		eventstest.Near(t, "delay", s.Delay/s.Served, 1.0/3, 1e-10)
		eventstest.Near(t, "area", s.Area/s.Served, 1.0/3, 1e-10)
		eventstest.Near(t, "cells that waited", s.DelayTail[0], 0, 0)
	})
}

// A fast queue elsewhere makes the clock go back every few services. Cells that are held meanwhile must not notice.
func TestSettingBackChangesNothing(t *testing.T) {
	for _, service := range []policies.Service{policies.FIFO, policies.Priority} {
		var results []string
		for _, rate := range []float64{1, 1 << 18} {
			m := twoClasses(policies.RAND{})
			m.Queues[0].Service, m.Measure.LossBurst = service, true
			m.Queues = append(m.Queues, queues.Queue{Name: "fast", Capacity: 1, Rate: rate})
			eventstest.Run(t, engineOf(t, m), eventstest.Job(1, 10, 1e4), func(tallies []engine.Tally) {
				s := tallies[0].Queues[0]
				results = append(results, fmt.Sprintf("%.7g", []float64{s[0].Delay, s[1].Delay, s[1].Area, s[1].Lost, s[1].LossRuns, tallies[0].Sources[1][1].Delay}))
			})
		}
		if results[0] != results[1] {
			t.Errorf("%v: %s became %s", service, results[0], results[1])
		}
	}
}

// Two queues pass a cell at the same instant to a third with one place.
func TestSimultaneousArrivalsAreFair(t *testing.T) {
	m := eventstest.Model{
		Sources: []sources.Source{{Name: "a", Process: periodic(0, 2, 1), To: "a"}, {Name: "b", Process: periodic(0, 2, 1), To: "b"}},
		Queues: []queues.Queue{
			{Name: "a", Capacity: 1, Next: map[string]float64{"c": 1}}, {Name: "b", Capacity: 1, Next: map[string]float64{"c": 1}}, {Name: "c", Capacity: 1},
		},
	}
	eventstest.Check(t, engineOf(t, m), eventstest.Job(32, 0, 1000), eventstest.Expected{
		Name: "loss", Value: 0.5, Of: func(t []engine.Tally) float64 { return t[0].Sources[0][0].Lost / t[0].Sources[0][0].Offered },
	})
}

// Each copy brings one cell at a uniform time in [0, 1).
func TestCopiesOfAGeneratorAreIndependent(t *testing.T) {
	once := script{open: new(int), batch: func(i int, random *rand.Rand) (float64, int, error) {
		if i > 0 {
			return 0, 0, io.EOF
		}
		return random.Float64(), 1, nil
	}}
	m := tandem(once, 5, 1)
	m.Sources[0].Count, m.Measure = 3, plan.Measure{Times: []float64{0.5}, Tail: []float64{2}}
	eventstest.Check(t, engineOf(t, m), eventstest.Job(20_000, 0, 0), at(0, "all have come", 0.125, func(s *engine.Station, _ float64) float64 { return s.Tail[0] }))
	eventstest.Near(t, "open cursors", float64(*once.open), 0, 0)
}

func TestFaultyReplays(t *testing.T) {
	broken := errors.New("the file is cut short")
	for want, batch := range map[string]func(int, *rand.Rand) (float64, int, error){
		"source.s: brings 1 cells at time 4, after time 5": func(i int, _ *rand.Rand) (float64, int, error) { return float64(5 - i), 1, nil },
		"source.s: brings 1 cells at time NaN":             func(int, *rand.Rand) (float64, int, error) { return math.NaN(), 1, nil },
		"source.s: brings -1 cells":                        func(int, *rand.Rand) (float64, int, error) { return 1, -1, nil },
		"source.s: the file is cut short":                  func(int, *rand.Rand) (float64, int, error) { return 0, 0, broken },
	} {
		s := script{batch, new(int)}
		err := engineOf(t, tandem(s, 5, 1)).Run(t.Context(), eventstest.Job(1, 0, 10), func([]engine.Tally) { t.Error("a tally was emitted") })
		if err == nil || !strings.Contains(err.Error(), want) || *s.open != 0 {
			t.Errorf("got %v with %d cursors open; want %q", err, *s.open, want)
		}
	}
}

func TestHugeBatchHeedsTheContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	job := eventstest.Job(1, 0, 10)
	job.Progress = func(float64) { cancel() }
	if err := engineOf(t, tandem(periodic(1, 1, math.MaxInt), 5, 1)).Run(ctx, job, func([]engine.Tally) {}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// randomModel returns the same traffic in a network with random sizes and rules.
func randomModel(seed uint64) eventstest.Model {
	r := rand.New(rand.NewPCG(seed, 0))
	m := twoClasses(nil)
	m.Sources = append(m.Sources, sources.Source{
		Name: "c", Count: 2, Class: []sources.Shares{{"high": 0.2, "low": 0.8}}, FirstCell: "high", Route: []string{"q0", "q2"},
		Process: sources.BMAP{D: [][][]float64{{{-0.2, 0.1}, {0.2, -0.5}}, {{0.1, 0}, {0, 0.1}}, {{0, 0}, {0.2, 0}}}},
	})
	m.Queues = tandem(nil, 0, 1, 1, 1).Queues
	m.Queues[0].Next = map[string]float64{"q1": 0.5, "q2": 0.3}
	for i := range m.Queues {
		q := &m.Queues[i]
		q.Capacity, q.Rate, q.Service = float64(1+r.IntN(6)), []float64{0.5, 1, 1, 1.7}[r.IntN(4)], policies.Service(r.IntN(2))
		q.PushOut = []policies.PushOut{nil, policies.FIFD{}, policies.LIFD{}, policies.RAND{}}[r.IntN(4)]
		if q.Sharing = policies.Sharing(r.IntN(5)); q.Sharing != policies.Complete {
			q.Limits = map[string]int{"low": r.IntN(int(q.Capacity) + 1)}
		}
	}
	m.Measure = plan.Measure{Tail: []float64{1}, DelayQuantile: []float64{0.9}, LossBurst: true, CrossMoment: true}
	return m
}

func TestCellsAreConservedAndTrafficIgnoresTheQueues(t *testing.T) {
	traffic := map[string]bool{}
	for seed := range uint64(50) {
		job := eventstest.Job(1, 0, 1000)
		job.Parts = 2
		eventstest.Run(t, engineOf(t, randomModel(seed)), job, func(parts []engine.Tally) {
			inside, offered := 0.0, ""
			for _, part := range parts {
				for _, stations := range part.Queues {
					for _, s := range stations {
						eventstest.Near(t, "offered", s.Offered, s.Served+s.Lost+s.End-s.Start, 0)
					}
					inside += stations[2].End - stations[2].Start
				}
				for _, s := range part.Sources {
					inside -= s[2].Offered - s[2].Served - s[2].Lost
					offered += fmt.Sprint(s[0].Offered, s[1].Offered, " ")
				}
			}
			eventstest.Near(t, "cells unaccounted for end to end", inside, 0, 0)
			traffic[offered] = true
		})
	}
	if len(traffic) != 1 {
		t.Errorf("the traffic differs between networks: %v", traffic)
	}
}

func TestNoAllocation(t *testing.T) {
	p := randomModel(1).Plan(t, plan.Continuous)
	eventstest.CheckNoAllocation(t, p, newNetwork(newModel(p, 1)))
	p = loneModel(1).Plan(t, plan.Continuous)
	eventstest.CheckNoAllocation(t, p, newLean(newModel(p, 1)))
}

// A replication gives these numbers whatever its engine has run before.
func TestSeededOutputIsFrozen(t *testing.T) {
	for _, first := range []int{0, 3} {
		job, got := eventstest.Job(4-first, 10, 1000), ""
		job.First = first
		eventstest.Run(t, engineOf(t, randomModel(2)), job, func(tallies []engine.Tally) {
			q := tallies[0].Queues
			got = fmt.Sprintf("%.9g", []float64{q[0][2].Offered, q[0][1].Lost, q[1][0].Area, q[2][2].Delay})
		})
		if want := "[1180 166 762.887355 546]"; got != want {
			t.Errorf("got %s; want %s", got, want)
		}
	}
}
