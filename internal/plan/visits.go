package plan

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/bad"
)

// reach marks and returns a hop, and all that it leads to, as far as they have not been seen.
func (p *Plan) reach(from int, seen []bool) []int {
	if seen[from] {
		return nil
	}
	seen[from] = true
	found := []int{from}
	for at := 0; at < len(found); at++ {
		for _, branch := range p.Hops[found[at]].Next {
			if branch.Hop >= 0 && !seen[branch.Hop] {
				seen[branch.Hop] = true
				found = append(found, branch.Hop)
			}
		}
	}
	return found
}

// Reachable returns the hops that a cell can come to from one, itself first.
func (p *Plan) Reachable(hop int) []int { return p.reach(hop, make([]bool, len(p.Hops))) }

// Visits returns the mean number of times that a packet of a source comes to each queue, if none is lost.
func (p *Plan) Visits(source int) []float64 {
	flows := make([][]float64, len(p.Hops))
	flows[p.Sources[source].Hop] = []float64{1}
	p.carry(flows)
	visits := make([]float64, len(p.Queues))
	for h, flow := range flows {
		if flow != nil {
			visits[p.Hops[h].Queue] += flow[0]
		}
	}
	return visits
}

// HopLoads returns the packets that pass each hop in a unit of time, if none is lost.
func (p *Plan) HopLoads() []float64 {
	flows, loads := make([][]float64, len(p.Hops)), make([]float64, len(p.Hops))
	for i := range p.Sources {
		s := &p.Sources[i]
		flows[s.Hop] = []float64{floats.Sum(flows[s.Hop]) + float64(p.Sets(i))*floats.Sum(s.Load)}
	}
	p.carry(flows)
	for h, flow := range flows {
		loads[h] = floats.Sum(flow)
	}
	return loads
}

// carry solves the traffic equations. It takes what enters at each hop, as lists of one length
// or nil, and leaves what passes there. A hop that nothing can come to stays nil.
func (p *Plan) carry(flows [][]float64) {
	add := func(hop int, share float64, flow []float64) {
		if flow == nil {
			return
		}
		if flows[hop] == nil {
			flows[hop] = make([]float64, len(flow))
		}
		floats.AddScaled(flows[hop], share, flow)
	}
	for _, step := range p.elimination {
		if step.leaving != 1 && flows[step.hop] != nil {
			floats.Scale(1/step.leaving, flows[step.hop])
		}
		for _, branch := range step.onward {
			add(branch.Hop, branch.Probability, flows[step.hop])
		}
	}
	for _, step := range slices.Backward(p.elimination) {
		for _, branch := range step.returning {
			add(step.hop, branch.Probability/step.leaving, flows[branch.Hop])
		}
	}
}

// step is the removal of one hop from the traffic equations, which leaves those of the hops after it.
type step struct {
	hop       int
	leaving   float64  // the probability not to come back before any later hop is reached
	onward    []Branch // to the later hops
	returning []Branch // from them
}

// eliminate removes the hops one by one, in the order of their queues. Whatever led to a hop then leads
// where that hop did. As in GTH elimination nothing is subtracted, and without a cycle nothing leads back.
func (p *Plan) eliminate() error {
	const exit, mostWork = -1, 2e7
	out, in := make([]map[int]float64, len(p.Hops)), make([]map[int]bool, len(p.Hops))
	for h := range p.Hops {
		out[h], in[h] = map[int]float64{}, map[int]bool{}
	}
	link := func(from, to int, probability float64) {
		out[from][to] += probability
		if to != exit {
			in[to][from] = true
		}
	}
	for h := range p.Hops {
		for _, branch := range p.Hops[h].Next {
			link(h, branch.Hop, branch.Probability)
		}
	}
	work := 0
	p.elimination = nil
	for _, h := range slices.Concat(p.HopsByQueue()...) {
		s := step{hop: h, leaving: 1}
		targets := slices.DeleteFunc(slices.Sorted(maps.Keys(out[h])), func(to int) bool { return to == h })
		if out[h][h] > 0 {
			s.leaving = 0
			for _, to := range targets {
				s.leaving += out[h][to]
			}
		}
		if len(targets) == 0 {
			return p.trapped(h)
		}
		delete(in[h], h)
		for _, to := range targets {
			if to != exit {
				s.onward = append(s.onward, Branch{to, out[h][to]})
				delete(in[to], h)
			}
		}
		for _, from := range slices.Sorted(maps.Keys(in[h])) {
			s.returning = append(s.returning, Branch{from, out[from][h]})
			for _, to := range targets {
				link(from, to, out[from][h]*out[h][to]/s.leaving)
			}
			delete(out[from], h)
			work += len(targets)
		}
		if work > mostWork {
			return bad.Key("queue", "has cycles too entangled to find their loads; use fewer queues, or count for copies")
		}
		p.elimination = append(p.elimination, s)
	}
	return nil
}

// trapped returns the fault of a hop from which no cell ever leaves the network.
func (p *Plan) trapped(hop int) error {
	const named = 8
	var names []string
	for _, h := range p.Reachable(hop) {
		if name := p.Queues[p.Hops[h].Queue].Name; len(names) < named && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return bad.Key(p.Queues[p.Hops[hop].Queue].Place()+".next", fmt.Sprintf(
		"closes a cycle with no way out, through %s; let the probabilities of next sum to less than 1 at one of these",
		strings.Join(names, ", "),
	))
}
