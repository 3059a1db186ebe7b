package validate

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

// fonseca returns the source of Fonseca's tables, by its (ρ, c, α).
func fonseca(load, c, alpha float64) sources.SwitchedPoisson {
	return sources.SwitchedPoisson{Load: load, C: c, Alpha: alpha}
}

// tandemOf returns the queues q1, q2, ... in a row. The source "input" enters the first,
// and a cross source "x2", "x3", ... joins at each of the others and stays to the end.
func tandemOf(length int, capacity float64, input, cross sources.Process) sim.Model {
	m := sim.Model{Sources: []sources.Source{{Name: "input", Process: input}}}
	for i := 1; i <= length; i++ {
		q := queues.Queue{Name: fmt.Sprint("q", i), Capacity: capacity}
		if i < length {
			q.Next = map[string]float64{fmt.Sprint("q", i+1): 1}
		}
		if m.Queues = append(m.Queues, q); i > 1 {
			m.Sources = append(m.Sources, sources.Source{Name: fmt.Sprint("x", i), Process: cross, To: q.Name})
		}
	}
	return m
}

// longTandem is tandemOf with a tenth of the cells leaving after each queue, so that the load stays 0.8.
func longTandem(length int) sim.Model {
	m := tandemOf(length, 100, fonseca(0.8, 0.5, 0.9), fonseca(0.08, 0.5, 0.9))
	for _, q := range m.Queues {
		for next := range q.Next {
			q.Next[next] = 0.9
		}
	}
	m.Measure.QueuesOnly = true
	return m
}

// fanIn returns eight unlike queues that each send part of their cells to the queue "hub", for a load of 0.85 there.
func fanIn(load float64) sim.Model {
	const feeders = 8
	m := sim.Model{Queues: []queues.Queue{{Name: "hub", Capacity: 100}}}
	for i := range feeders {
		name, spread := fmt.Sprint("q", i), float64(i)/feeders
		m.Queues = append(m.Queues, queues.Queue{Name: name, Capacity: 100, Next: map[string]float64{"hub": min(0.85/load/feeders, 1)}})
		m.Sources = append(m.Sources, sources.Source{Name: name, Process: fonseca(load, 0.9-0.4*spread, 0.9+0.09*spread), To: name})
	}
	return m
}

// feedForward is the network of Fonseca's Tables 19-21.
func feedForward() sim.Model {
	return sim.Model{
		Sources: []sources.Source{
			{Name: "a", Process: fonseca(0.75, 0.9, 0.9), To: "A"},
			{Name: "b", Process: fonseca(0.5, 0.1, 0.9), To: "B"},
			{Name: "c", Process: fonseca(0.75, 0.1, 0.9), To: "C"},
		},
		Queues: []queues.Queue{
			{Name: "A", Capacity: 100, Next: map[string]float64{"B": 0.7, "C": 0.3}},
			{Name: "B", Capacity: 100, Next: map[string]float64{"D": 0.4, "E": 0.6}},
			{Name: "C", Capacity: 100, Next: map[string]float64{"D": 0.6, "E": 0.4}},
			{Name: "D", Capacity: 100}, {Name: "E", Capacity: 100},
		},
	}
}

// fixedRoutes has a bursty and a smoother source share a queue and then part.
func fixedRoutes() sim.Model {
	return sim.Model{
		Sources: []sources.Source{
			{Name: "s1", Process: fonseca(0.43, 0.9, 0.95), Route: []string{"AB", "BC"}},
			{Name: "s2", Process: fonseca(0.43, 0.5, 0.9), Route: []string{"AB", "BE"}},
			{Name: "s4", Process: fonseca(0.43, 0.9, 0.9), Route: []string{"BC"}},
			{Name: "s5", Process: fonseca(0.5, 0.7, 0.9), Route: []string{"BE"}},
		},
		Queues: []queues.Queue{{Name: "AB", Capacity: 20}, {Name: "BC", Capacity: 20}, {Name: "BE", Capacity: 20}},
	}
}

// diamond splits a bursty stream at random between two queues, and joins it again.
func diamond() sim.Model {
	return sim.Model{
		Sources: []sources.Source{
			{Name: "input", Process: fonseca(0.7, 0.9, 0.95), To: "fork"},
			{Name: "cross", Process: sources.Poisson{Load: 0.15}, To: "join"},
		},
		Queues: []queues.Queue{
			{Name: "fork", Capacity: 100, Next: map[string]float64{"left": 0.5, "right": 0.5}},
			{Name: "left", Capacity: 100, Next: map[string]float64{"join": 1}},
			{Name: "right", Capacity: 100, Next: map[string]float64{"join": 1}},
			{Name: "join", Capacity: 100},
		},
	}
}

// priorityTandem is an overloaded second queue with two classes.
func priorityTandem(capacity float64, rule policies.PushOut) sim.Model {
	m := tandemOf(2, capacity, fonseca(0.8, 0.9, 0.9), fonseca(0.5, 0.1, 0.9))
	m.Classes = []string{"high", "low"}
	m.Sources[0].Class = []sources.Shares{{"high": 0.8, "low": 0.2}}
	m.Sources[1].Class = []sources.Shares{{"high": 0.7, "low": 0.3}}
	m.Queues[0].PushOut, m.Queues[1].PushOut = rule, rule
	return m
}

// networkDice draws awkward networks.
type networkDice struct{ *rand.Rand }

func newNetworkDice(seed int) networkDice { return networkDice{rand.New(rand.NewPCG(uint64(seed), 4))} }

func (d networkDice) pick(values ...float64) float64 { return values[d.IntN(len(values))] }

func (d networkDice) process(load float64) sources.Process {
	switch d.IntN(6) {
	case 0:
		return sources.Bernoulli{Load: min(load, 0.95)}
	case 1:
		return sources.Poisson{Load: load}
	case 2:
		on := d.pick(1, 4, 30)
		return sources.OnOff{MeanOn: on, MeanOff: max(on*(1/load-1), 1.5)}
	case 3:
		return sources.MMGBP{
			Transition: [][]float64{{0.9, 0.1, 0}, {0, 0.5, 0.5}, {0.3, 0, 0.7}},
			Batches:    []map[int]float64{{0: 1}, {0: 1 - load/5, 5: load / 5}, {0: 1 - load/2, 3: load / 2}},
		}
	}
	return fonseca(load, d.Float64(), d.pick(0.1, 0.5, 0.9, 0.97))
}

// network returns a feed-forward network of small buffers, with random and fixed routes.
func (d networkDice) network(length int, classes bool) sim.Model {
	m := sim.Model{Measure: sim.Measure{Tail: []float64{0, 2.5}, Full: true, Moment: []int{2}, DelayTail: []float64{0, 2}}}
	if classes {
		m.Classes = []string{"high", "low"}
	}
	for i := range length {
		q := queues.Queue{Name: fmt.Sprint("q", i), Capacity: d.pick(1, 2, 5, 9), Rate: d.pick(1, 1, 1, 2), Next: map[string]float64{}}
		if d.IntN(4) == 0 {
			q.Timing, q.Capacity = queues.CutThrough, q.Capacity-1
		}
		for left := 1.0; i+1 < length && (left == 1 || left > 0 && d.IntN(2) == 0); {
			probability := left * d.pick(1, 1, 0.5)
			q.Next[fmt.Sprint("q", i+1+d.IntN(min(length-i-1, 2)))] += probability
			left -= probability
		}
		if classes {
			d.rules(&q)
		}
		m.Queues = append(m.Queues, q)
		for j := range d.IntN(3) + max(1-i, 0) {
			s := sources.Source{Name: fmt.Sprint("s", i, j), Process: d.process(d.pick(0.05, 0.15, 0.3, 0.6)), To: q.Name}
			if d.IntN(6) == 0 {
				s.Count = 2
			}
			if d.IntN(4) == 0 {
				s.Route = []string{q.Name, fmt.Sprint("q", i+1)}[:min(1+d.IntN(2), length-i)]
			}
			if high := d.pick(0, 0.3, 0.6, 1); classes {
				s.Class, s.FirstCell = []sources.Shares{{"high": high, "low": 1 - high}}, []string{"", "", "", "high"}[d.IntN(4)]
			}
			m.Sources = append(m.Sources, s)
		}
	}
	return m
}

func (d networkDice) rules(q *queues.Queue) {
	q.Capacity = math.Min(q.Capacity, 5)
	q.PushOut = []policies.PushOut{nil, nil, policies.LIFD{}, policies.FIFD{}}[d.IntN(4)]
	if d.IntN(4) == 0 {
		q.Service = policies.Priority
	}
	if d.IntN(5) == 0 {
		q.Sharing = []policies.Sharing{policies.Partial, policies.MaxLength, policies.MinAllocation}[d.IntN(3)]
		q.Limits = map[string]int{"low": int(q.Capacity) / 2}
	}
}
