package methods

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/cost"
	"gonum.org/v1/gonum/floats"
)

var qna = Method{
	Name:     "qna",
	About:    "other networks of packets, by the first two moments of gaps and services (Whitt)",
	When:     "A network that jackson does not answer. Means only",
	Kind:     sim.Approximation,
	Features: openNetwork.With(plan.Features{plan.Generated, plan.RoomBySize, plan.FanIn}),
	concerns: isOpenNetwork,
	applies:  qnaJob,
}

// qnaNode is a queue as Whitt (1983) describes it. A variability is a squared coefficient of variation.
type qnaNode struct {
	load, service, variability, utilization, servers float64
	// outside is the sum of load × variability over the copies of the entering sources, and
	// squares that of the squared shares of the load, over these and the feeders.
	outside, squares float64
	from             []float64 // the load from each queue
}

func qnaJob(p *plan.Plan) (Job, error) {
	nodes, visits, err := qnaNodes(p)
	if err != nil {
		return Job{}, err
	}
	n := float64(len(nodes))
	job := Job{Estimate: cost.Estimate{Size: fmt.Sprintf("%d queues", len(nodes)), Seconds: 1e-6 * n * n, Bytes: 8 * n * n}}
	if _, err := jackson.Job(p); err == nil {
		job.Redundant = "jackson is exact here"
	}
	job.Run = func(_ context.Context, out *Sheet) error {
		delays := make([]float64, len(nodes))
		for i, arriving := range qnaVariabilities(nodes) {
			node, q := &nodes[i], &p.Queues[i]
			if node.load == 0 {
				continue
			}
			wait := node.wait(arriving)
			delays[i] = wait + node.service
			out.add(sim.Exact, q.Place(), plan.All, plan.Load, node.load)
			out.add(sim.Exact, q.Place(), plan.All, plan.Throughput, node.load)
			out.add(sim.Approximation, q.Place(), plan.All, plan.Delay, delays[i])
			out.add(sim.Approximation, q.Place(), plan.All, plan.Occupancy, node.load*delays[i])
			if p.Measure.Wait {
				out.add(sim.Approximation, q.Place(), plan.All, plan.Wait, wait)
			}
			if p.Measure.Utilization && !math.IsInf(q.Servers, 1) {
				out.add(sim.Exact, q.Place(), plan.All, plan.Utilization, node.utilization)
			}
		}
		first := len(out.Rows)
		out.addJourneys(sim.Approximation, visits, delays)
		ownServices(out, out.Rows[first:], nodes, visits)
		return nil
	}
	return job, nil
}

// ownServices puts the service times of a source's own packets into its delay, in place of the mean ones.
func ownServices(out *Sheet, rows []sim.Row, nodes []qnaNode, visits [][]float64) {
	p := out.plan
	for i := range p.Sources {
		s, more := &p.Sources[i], 0.0
		for q, n := range visits[i] {
			more += n * (p.Queues[q].ServiceTime(s.Sizes().Mean) - nodes[q].service)
		}
		for k := range rows {
			if rows[k].Place == s.Place() && rows[k].Metric == plan.Delay {
				rows[k].Value += more
			}
		}
	}
}

func qnaNodes(p *plan.Plan) ([]qnaNode, [][]float64, error) {
	const mostQueues = 3000
	if len(p.Queues) > mostQueues {
		return nil, nil, fmt.Errorf("it takes at most %d queues", mostQueues)
	}
	sourcesAt, visits := visitors(p)
	nodes, passing := make([]qnaNode, len(p.Queues)), p.HopLoads()
	for i := range nodes {
		q, node := &p.Queues[i], &nodes[i]
		node.load, node.servers, node.from = floats.Sum(q.Load), q.Servers, make([]float64, len(nodes))
		square := 0.0
		for _, s := range sourcesAt[i] {
			size, share := p.Sources[s].Sizes(), visits[s][i]*floats.Sum(p.Sources[s].Load)/node.load
			mean := q.ServiceTime(size.Mean)
			spread := (mean - q.ServiceTime(0)) * math.Sqrt(size.SCV())
			node.service += share * mean
			square += share * (mean*mean + spread*spread) * cmp.Or(q.Law, law.Constant(1)).Moment(2)
		}
		node.variability, node.utilization = square/(node.service*node.service)-1, node.load*node.service/q.Servers
		for _, s := range q.Entering {
			source := &p.Sources[s]
			load, variability := floats.Sum(source.Load), math.Inf(1)
			if source.Gaps != nil {
				variability = source.Gaps.SCV()
			} else if source.D != nil && load > 0 { // the limit of its index of dispersion
				one := arrivals.Mix{Groups: []arrivals.Group{{D: source.D, Count: source.Count}}, Continuous: true}
				variability = one.Variance(math.Inf(1)) / load
			}
			if load > 0 {
				node.outside += load * variability
				node.squares += load * load / (node.load * node.load * float64(source.Count))
			}
		}
		if node.load > 0 && !(node.outside+node.variability < math.Inf(1)) {
			return nil, nil, errors.New("it needs the variances of the gaps and the services at " + q.Place())
		}
	}
	for h, hop := range p.Hops {
		for _, branch := range hop.Next {
			if branch.Hop >= 0 {
				nodes[p.Hops[branch.Hop].Queue].from[hop.Queue] += passing[h] * branch.Probability
			}
		}
	}
	return nodes, visits, nil
}

// qnaVariabilities returns that of the arrivals at each queue, by iterating Whitt's equations (24) to (30).
func qnaVariabilities(nodes []qnaNode) []float64 {
	const mostRounds = 10000
	arriving := slices.Repeat([]float64{1}, len(nodes))
	for round, change := 0, 1.0; round < mostRounds && change > 1e-12; round++ {
		change = 0
		for j := range nodes {
			node := &nodes[j]
			if node.load == 0 {
				continue
			}
			sum, squares := node.outside/node.load, node.squares
			for i, load := range node.from {
				if load == 0 {
					continue
				}
				from := &nodes[i]
				busy, split := from.utilization*from.utilization, load/from.load
				leaving := 1 + (1-busy)*(arriving[i]-1) + busy*(max(from.variability, 0.2)-1)/math.Sqrt(from.servers)
				sum += load / node.load * (split*leaving + 1 - split)
				squares += load * load / (node.load * node.load)
			}
			weight := 1 / (1 + 4*(1-node.utilization)*(1-node.utilization)*(1/squares-1))
			next := weight*sum + 1 - weight
			change, arriving[j] = max(change, math.Abs(next-arriving[j])), next
		}
	}
	return arriving
}

// wait scales that of M/M/c by the variabilities. For one server and smooth arrivals it
// has the correction of Krämer and Langenbach-Belz (Whitt's equations 44, 45 and 70).
func (n *qnaNode) wait(arriving float64) float64 {
	both, offered := arriving+n.variability, n.load*n.service
	if math.IsInf(n.servers, 1) || both <= 0 {
		return 0
	}
	blocked := 1.0 // Erlang's B formula
	for c := 1.0; c <= n.servers; c++ {
		blocked = offered * blocked / (c + offered*blocked)
	}
	wait := both / 2 * blocked / (1 - n.utilization*(1-blocked)) * n.service / (n.servers - offered)
	if n.servers == 1 && arriving < 1 {
		wait *= math.Exp(-2 * (1 - n.utilization) * (1 - arriving) * (1 - arriving) / (3 * n.utilization * both))
	}
	return wait
}
