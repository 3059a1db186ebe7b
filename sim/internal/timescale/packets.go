package timescale

import (
	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
)

// heaviestScatter stands in for the infinite variance of a heavy tail, over the square of its mean.
const heaviestScatter = 60

// serviceScatter returns about the squared coefficient of variation of the service times at q.
// Packets that come from other queues are taken to be the mix of all sources.
func serviceScatter(p *plan.Plan, q *plan.Queue) float64 {
	var load, first, second float64
	add := func(s *plan.Source) {
		size, weight := s.Sizes(), floats.Sum(s.Load)
		load += weight
		first += weight * size.Mean
		second += weight * size.Mean * size.Mean * (1 + min(size.SCV(), heaviestScatter))
	}
	switch {
	case q.PerPacket || !p.Sized():
	case len(q.Feeders) == 0:
		for _, s := range q.Entering {
			add(&p.Sources[s])
		}
	default:
		for s := range p.Sources {
			add(&p.Sources[s])
		}
	}
	square := 1.0
	if first > 0 {
		square = load * second / (first * first)
	}
	if q.Law != nil {
		square *= 1 + min(q.Law.SCV(), heaviestScatter)
	}
	return max(square-1, 0)
}

// limited returns the packets that the limits and early drops of q let it hold.
func limited(q *plan.Queue) (room float64) {
	for _, limit := range q.Rule.Limits {
		room += float64(max(limit, 0))
	}
	highest := 0.0
	for _, rule := range q.EarlyDrop {
		highest = max(highest, rule.To)
	}
	if q.BySize {
		return (room + highest) / q.MeanSize(plan.All)
	}
	return room + highest
}

// ruleMemory returns the time over which the shaper and the moving averages of q remember.
func ruleMemory(q *plan.Queue, load float64) (memory float64) {
	for _, rule := range q.EarlyDrop {
		if rule.Average > 0 && load > 0 {
			memory = max(memory, 1/(rule.Average*load))
		}
	}
	if q.Shape != nil {
		memory += q.Shape.Burst / q.Shape.Rate
	}
	return memory
}

// policerMemory returns the time over which a source's bucket remembers. Its
// tokens are a queue, which takes longest to forget when they just meet the traffic.
func policerMemory(s *plan.Source) float64 {
	if s.Police == nil {
		return 0
	}
	cost, packets := s.Sizes().Mean, floats.Sum(s.Load)/float64(s.Count)
	if s.Police.PerPacket {
		cost = 1
	}
	depth, drift := s.Police.Burst/cost, packets-s.Police.Rate/cost
	if packets == 0 || drift < -packets { // it stays nearly full
		return min(depth, 1) / (packets - drift)
	}
	return depth / (max(drift, -drift) + packets/depth)
}

// mostVisits returns the most times that a packet comes to any one queue, on average.
func mostVisits(p *plan.Plan) float64 {
	const sampled = 20 // sources, since each costs a pass over the network
	most := 1.0
	for s := 0; s < len(p.Sources); s += 1 + len(p.Sources)/sampled {
		most = max(most, floats.Max(p.Visits(s)))
	}
	return most
}
