package fluid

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

// randomModel returns a small network whose numbers are round, so that rates often tie.
func randomModel(seed uint64) eventstest.Model {
	r := rand.New(rand.NewPCG(seed, 0))
	pick := func(values ...float64) float64 { return values[r.IntN(len(values))] }
	names := []string{"a", "b", "c", "d"}[:1+r.IntN(4)]
	m := eventstest.Model{Classes: []string{"x", "y", "z"}[:1+r.IntN(3)], Measure: plan.Measure{Tail: []float64{0, 0.3}, Moment: []int{2}, Full: true}}
	m.Measure.CrossMoment = len(m.Classes) == 2
	for i, name := range names {
		q := queues.Queue{
			Name: name, Capacity: pick(0, 0.3, 0.3, 1, 2), Rate: pick(0.3, 0.6, 0.9, 1), Service: policies.Priority, Next: map[string]float64{},
			PushOut: []policies.PushOut{nil, policies.FIFD{}, policies.LIFD{}, policies.RAND{}}[r.IntN(4)],
		}
		q.StartContent = q.Capacity * pick(0, 0.5, 1)
		for _, later := range names[i+1:] {
			q.Next[later] = pick(0, 1, 1) / float64(len(names)-i-1)
		}
		m.Queues = append(m.Queues, q)
	}
	for i := range 1 + r.IntN(4) {
		law := laws[r.IntN(len(laws))].law
		s := sources.Source{Name: fmt.Sprint("s", i), Count: 1 + r.IntN(3), To: names[r.IntN(1+len(names)/2)%len(names)], Process: []sources.Process{
			sources.OnOff{MeanOn: pick(0.3, 1), MeanOff: 2, Peak: pick(0.1, 0.3, 1, 2), OnLaw: law},
			sources.Bursts{MeanOn: 1, BurstRate: 0.2, Peak: pick(0.3, 0.9), OnLaw: law},
			sources.MarkovFluid{Generator: [][]float64{{-1, 1, 0}, {1, -2, 1}, {2, 0, -2}}, Rates: []float64{0, 0.3, 0.9}},
			sources.CBR{Rate: pick(0, 0.1, 0.3)},
		}[r.IntN(4)]}
		s.Class = []sources.Shares{{m.Classes[r.IntN(len(m.Classes))]: 0.7}}
		s.Class[0][m.Classes[r.IntN(len(m.Classes))]] += 0.3
		if r.IntN(2) == 0 {
			s.To, s.Route = "", names[:1:1]
			for _, later := range names[1:] {
				if r.IntN(2) == 0 {
					s.Route = append(s.Route, later)
				}
			}
		}
		m.Sources = append(m.Sources, s)
	}
	return m
}

// drop is the fluid of one class that reached a queue in one step, by hop.
type drop []float64

func (d drop) sum() (sum float64) {
	for _, x := range d {
		sum += x
	}
	return sum
}

// take moves an amount out of d, mixed as d is, and into to.
func (d drop) take(amount float64, to drop) float64 {
	sum := d.sum()
	if amount = min(amount, sum); amount <= 0 {
		return 0
	}
	for h, x := range d {
		to[h] += x * amount / sum
		d[h] -= x * amount / sum
	}
	return amount
}

// stepped is a queue simulated in small steps of time. It shares no code with the engine.
type stepped struct {
	*plan.Queue
	lines    [][]drop
	held     []float64
	stations []engine.Station
	cross    float64
}

// step takes in a drop of each class, and returns what is served.
func (q *stepped) step(in []drop, dt float64) []drop {
	room, offered, lost := q.Capacity+q.Rate*dt-drop(q.held).sum(), 0.0, make(drop, len(in[0]))
	for _, d := range in {
		offered += d.sum()
	}
	out, free := make([]drop, len(in)), q.Rate*dt
	for c, d := range in {
		q.stations[c].Offered += d.sum()
		if q.PushOut == nil && offered > max(room, 0) {
			q.stations[c].Lost += d.take(d.sum()*(1-room/offered), lost)
		}
		q.lines[c], q.held[c], out[c] = append(q.lines[c], d), q.held[c]+d.sum(), make(drop, len(d))
		served := q.drain(c, free, out[c])
		free -= served
		q.stations[c].Served += served
	}
	for c := len(in) - 1; c >= 0; c-- {
		q.stations[c].Lost += q.evict(c, in[c], min(drop(q.held).sum()-q.Capacity, q.held[c]), lost)
	}
	for c, x := range q.held {
		q.stations[c].Area += x * dt
		q.stations[c].Moment[0] += x * x * dt
	}
	q.cross += q.held[0] * q.held[len(q.held)-1] * dt
	return out
}

const crumb = 1e-14

// drain takes up to an amount from the head of a class.
func (q *stepped) drain(c int, amount float64, to drop) (taken float64) {
	for len(q.lines[c]) > 0 && taken < amount-crumb {
		if taken += q.lines[c][0].take(amount-taken, to); q.lines[c][0].sum() < crumb {
			q.lines[c] = q.lines[c][1:]
		}
	}
	q.held[c] -= taken
	return taken
}

// evict removes an amount of a class: first what has just come, and then by the push-out rule.
func (q *stepped) evict(c int, newest drop, amount float64, to drop) float64 {
	taken := newest.take(amount, to)
	q.held[c] -= taken
	rest := amount - taken
	if rest < crumb {
		return taken
	}
	if q.PushOut == (policies.FIFD{}) {
		return taken + q.drain(c, rest, to)
	}
	gone := 0.0
	for i := len(q.lines[c]) - 1; i >= 0 && gone < rest; i-- {
		if d := q.lines[c][i]; q.PushOut == (policies.RAND{}) {
			gone += d.take(d.sum()*rest/q.held[c], to)
		} else {
			gone += d.take(rest-gone, to)
		}
	}
	q.held[c] -= gone
	return taken + gone
}

// inSteps simulates a plan in steps, given the traffic of each step by source and class.
func inSteps(p *plan.Plan, traffic [][][]float64, dt float64) []stepped {
	qs, tally := make([]stepped, len(p.Queues)), engine.NewTally(p)
	for i := range qs {
		qs[i] = stepped{Queue: &p.Queues[i], lines: make([][]drop, p.Classes()), held: make([]float64, p.Classes()), stations: tally.Queues[i]}
		start, lowest := make(drop, len(p.Hops)), p.Classes()-1
		start[i] = qs[i].StartContent
		qs[i].lines[lowest], qs[i].held[lowest] = []drop{start}, start[i]
	}
	for _, sent := range traffic {
		in := make([][]drop, len(qs))
		for i := range in {
			for range p.Classes() {
				in[i] = append(in[i], make(drop, len(p.Hops)))
			}
		}
		for s, byClass := range sent {
			for c, amount := range byClass {
				in[p.Hops[p.Sources[s].Hop].Queue][c][p.Sources[s].Hop] += amount
			}
		}
		for i := range qs {
			for c, out := range qs[i].step(in[i], dt) {
				for h, amount := range out {
					for _, b := range p.Hops[h].Next {
						if b.Hop >= 0 {
							in[p.Hops[b.Hop].Queue][c][b.Hop] += amount * b.Probability
						}
					}
				}
			}
		}
	}
	return qs
}

// compareWithSteps holds the engine against small steps on the same traffic. Their error is in proportion to the step.
func compareWithSteps(t *testing.T, m eventstest.Model, steps int) {
	const length = 12.0
	p, e, dt := m.Plan(t, plan.Fluid), engineOf(t, m), length/float64(steps)
	// The traffic is read from a model with one queue, which also shows that it does not depend on the queues.
	bare := eventstest.Model{Classes: m.Classes, Queues: []queues.Queue{{Name: "q", Service: policies.Priority}}}
	for _, s := range m.Sources {
		s.To, s.Route = "", nil
		bare.Sources = append(bare.Sources, s)
	}
	var traffic [][][]float64
	job := eventstest.Job(1, 0, dt)
	job.Parts = steps
	eventstest.Run(t, engineOf(t, bare), job, func(parts []engine.Tally) {
		for _, part := range parts {
			sent := make([][]float64, len(p.Sources))
			for s := range sent {
				for c := range p.Classes() {
					sent[s] = append(sent[s], part.Sources[s][c].Offered)
				}
			}
			traffic = append(traffic, sent)
		}
	})
	eventstest.Run(t, e, eventstest.Job(1, 0, length), func(tallies []engine.Tally) {
		for i, q := range inSteps(p, traffic, dt) {
			for c := range p.Classes() {
				got, want, at := &tallies[0].Queues[i][c], &q.stations[c], fmt.Sprint(q.Name, " ", m.Classes[c], " ")
				eventstest.Near(t, at+"offered", got.Offered, want.Offered, 6*dt)
				eventstest.Near(t, at+"served", got.Served, want.Served, 6*dt)
				eventstest.Near(t, at+"lost", got.Lost, want.Lost, 6*dt)
				eventstest.Near(t, at+"end", got.End, q.held[c], 6*dt)
				eventstest.Near(t, at+"area", got.Area, want.Area, 12*dt)
				eventstest.Near(t, at+"moment", got.Moment[0], want.Moment[0], 24*dt)
			}
			if p.Measure.CrossMoment {
				eventstest.Near(t, q.Name+" cross moment", tallies[0].Cross[i], q.cross, 12*dt)
			}
		}
	})
}

func TestAgreesWithSmallSteps(t *testing.T) {
	for seed := range uint64(60) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { compareWithSteps(t, randomModel(seed), 1500) })
	}
}

// checkBooks checks conservation, and that the atoms at empty and full are whole.
func checkBooks(t *testing.T, m eventstest.Model, length float64) {
	p := m.Plan(t, plan.Fluid)
	job := eventstest.Job(2, length/10, length)
	job.Parts = 2
	eventstest.Run(t, engineOf(t, m), job, func(parts []engine.Tally) {
		for i := range p.Queues {
			q := &p.Queues[i]
			for c, s := range parts[1].Queues[i] {
				eventstest.Near(t, "offered", s.Offered, s.Served+s.Lost+s.End-s.Start, 1e-11*length)
				eventstest.Near(t, "start", s.Start, parts[0].Queues[i][c].End, 0)
				if min(s.Served, s.Lost, s.End, s.Tail[1]) < 0 || s.End > q.Capacity || q.Capacity <= 0.3 && s.Tail[1] > 0 {
					t.Errorf("%s, class %d: %+v", q.Name, c, s)
				}
			}
			// A queue that holds anything serves at its rate, and one that loses anything is full.
			all := parts[1].Queues[i][p.Classes()]
			if all.Tail[0]*q.Rate > all.Served+1e-10*length || all.Lost > 0 && all.Full == 0 || q.Lossless && all.Lost > 0 {
				t.Errorf("%s: %+v", q.Name, all)
			}
		}
	})
}

// checkNoDust follows a replication event by event. No content may rest within
// rounding of a boundary, and events may not outrun the jumps that cause them.
func checkNoDust(t *testing.T, m eventstest.Model, steps int) {
	n := newNetwork(newModel(m.Plan(t, plan.Fluid), 1))
	if err := n.Start(0); err != nil {
		t.Fatal(err)
	}
	for range steps {
		budget := 1
		if _, err := n.Advance(1e6, &budget); err != nil || budget > 0 {
			return
		}
		for i := range n.queues {
			q := &n.queues[i]
			if gap := q.capacity - q.total; q.drift == 0 && gap > 0 && gap < 1e-13 {
				t.Fatalf("at %g queue %d rests %g below full", n.now, i, gap)
			}
			for _, l := range q.lanes {
				if l.drift == 0 && l.content > 0 && l.content < 1e-13 || l.drift != 0 && math.Abs(l.drift) < 1e-14 {
					t.Fatalf("at %g queue %d holds %g with a drift of %g", n.now, i, l.content, l.drift)
				}
			}
		}
	}
	if perTime := float64(steps) / (n.origin + n.now); perTime > 500 {
		t.Errorf("%g events in a unit of time", perTime)
	}
}

func TestBooksOfRandomNetworks(t *testing.T) {
	for seed := range uint64(200) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			checkBooks(t, randomModel(seed), 200)
			checkNoDust(t, randomModel(seed), 2000)
		})
	}
}
