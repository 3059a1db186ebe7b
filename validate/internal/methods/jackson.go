package methods

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
	"gonum.org/v1/gonum/floats"
)

// openNetwork lists what the methods for networks of packets support.
var openNetwork = plan.Features{
	plan.ContinuousTime, plan.LongRun, plan.SeveralClasses, plan.Network, plan.Cycles,
	plan.Unlimited, plan.AnyRate, plan.Gated, plan.FIFO, plan.Complete, plan.Routing, plan.StartContent,
	plan.ServiceLaw, plan.SeveralServers, plan.InfiniteServers, plan.Latency, plan.Sizes, plan.Overhead, plan.RatePerPacket,
}.With(plan.MarkovCells)

var jackson = Method{
	Name:     "jackson",
	About:    "networks with Poisson sources and exponential service, cycles included",
	When:     "Poisson sources, and an exponential service_law that is the same for all packets at a queue",
	Kind:     sim.Exact,
	Features: openNetwork,
	concerns: isOpenNetwork,
	applies:  jacksonJob,
}

func isOpenNetwork(p *plan.Plan) bool { return (len(p.Queues) > 1 || p.Cyclic) && len(p.Pools) == 0 }

// visitors returns, for each queue, the sources whose packets come to it; and for each source its visits to each queue.
func visitors(p *plan.Plan) (sources [][]int, visits [][]float64) {
	sources = make([][]int, len(p.Queues))
	for i := range p.Sources {
		visits = append(visits, p.Visits(i))
		for q, n := range visits[i] {
			if n > 0 && floats.Sum(p.Sources[i].Load) > 0 {
				sources[q] = append(sources[q], i)
			}
		}
	}
	return sources, visits
}

// jacksonJob solves each queue as M/M/c at its load: they are independent, and a packet
// sees each as in the long run (Jackson, 1957; for fixed routes Kelly, 1975).
func jacksonJob(p *plan.Plan) (Job, error) {
	if slices.ContainsFunc(p.Sources, func(s plan.Source) bool { return !isPoisson(s) }) {
		return Job{}, errors.New("it needs Poisson sources")
	}
	sourcesAt, visits := visitors(p)
	job, nodes, jobs := Job{}, make([]*plan.Plan, len(p.Queues)), make([]Job, len(p.Queues))
	for i := range p.Queues {
		q := &p.Queues[i]
		mean, err := exponentialService(p, q, sourcesAt[i])
		if err == nil && q.Law == nil && sourcesAt[i] != nil {
			err = errors.New("it needs a service_law at " + q.Place() + ", since a size is kept along the route")
		}
		if err == nil && sourcesAt[i] != nil {
			if nodes[i], err = aloneWithPoisson(p, q, mean); err == nil {
				jobs[i], err = phaseChain.Job(nodes[i])
			}
		}
		if err != nil {
			return Job{}, err
		}
		job.Add(jobs[i].Seconds, jobs[i].Bytes)
	}
	job.Size = fmt.Sprintf("%d queues", len(p.Queues))
	job.Run = func(ctx context.Context, out *Sheet) error {
		delays := make([]float64, len(p.Queues))
		for i, node := range nodes {
			if node == nil {
				continue
			}
			own, place := NewSheet(node, out.method), p.Queues[i].Place()
			if err := jobs[i].Run(ctx, own); err != nil {
				return err
			}
			delay, _ := own.Find(place, plan.AllName, plan.Delay)
			delays[i] = delay.Value
			out.Rows = append(out.Rows, slices.DeleteFunc(own.Rows, func(r sim.Row) bool { return r.Place != place })...)
		}
		out.addJourneys(sim.Exact, visits, delays)
		return nil
	}
	return job, nil
}

// aloneWithPoisson returns the plan of a queue by itself, with Poisson traffic of its load and exponential service.
func aloneWithPoisson(p *plan.Plan, q *plan.Queue, mean float64) (*plan.Plan, error) {
	source := sources.Source{Name: "all", Process: sources.Poisson{Load: floats.Sum(q.Load)}}
	if len(p.ClassNames) > 0 {
		source.Class = []sources.Shares{{}}
		for class, load := range q.Load {
			source.Class[0][p.ClassNames[class]] = load / floats.Sum(q.Load)
		}
	}
	queue := queues.Queue{Name: q.Name, Capacity: q.Capacity, Rate: 1 / mean, Servers: q.Servers, ServiceLaw: &sources.Law{}}
	measure := p.Measure
	measure.Paths, measure.Active, measure.ActiveAbove, measure.QueuesOnly = nil, nil, nil, true
	return plan.Build(plan.Continuous, p.ClassNames, []sources.Source{source}, []queues.Queue{queue}, measure)
}

// addJourneys adds the rows of the sources and the paths of a network that loses nothing, from the mean delay at each queue.
func (s *Sheet) addJourneys(kind sim.Kind, visits [][]float64, delays []float64) {
	p := s.plan
	add := func(place string, loads, visits []float64) {
		delay := 0.0
		for q, n := range visits {
			delay += n * (delays[q] + p.Queues[q].Latency)
		}
		for _, class := range p.Reported(loads) {
			s.add(sim.Exact, place, class, plan.Load, plan.LoadOf(loads, class))
			if p.EndToEnd() && floats.Sum(loads) > 0 {
				s.add(sim.Exact, place, class, plan.Loss, 0)
				s.add(kind, place, class, plan.Delay, delay)
			}
		}
	}
	for i := range p.Sources {
		add(p.Sources[i].Place(), p.Sources[i].Load, visits[i])
	}
	for _, path := range p.Paths {
		crossed := make([]float64, len(p.Queues))
		for _, q := range path.Queues {
			crossed[q]++
		}
		add(path.Place, path.Load, crossed)
	}
}
