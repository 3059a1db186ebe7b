package methods

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/ports"
	"gonum.org/v1/gonum/floats"
)

var meanField = Method{
	Name:  "mean-field",
	About: "dynamic thresholds with many ports: one port against the mean of the others",
	When:  "One pool counted in packets, with one alpha and one class at each port. A port alone must have an exact solver",
	Kind:  sim.Approximation,
	Features: plan.Features{
		plan.SlottedTime, plan.ContinuousTime, plan.LongRun, plan.Network, plan.Finite, plan.Unlimited, plan.AnyRate,
		plan.Gated, plan.FIFO, plan.Complete, plan.StartContent, plan.Latency, plan.ServiceLaw, plan.SeveralServers,
		plan.Sizes, plan.Overhead, plan.RatePerPacket, plan.Matrices, plan.Copies, plan.StartOn, plan.FanIn,
		plan.QueueCopies, plan.Pooled, plan.ReservedRoom, plan.DynamicThreshold,
	},
	concerns: func(p *plan.Plan) bool { return len(p.Pools) == 1 && len(p.Pools[0].Alpha) > 0 && p.Stations() > 1 },
	applies:  meanFieldJob,
}

// limitedPort is a queue of a pool by itself, under one static threshold after another.
type limitedPort struct {
	plan   *plan.Plan // of the queue alone
	method *Method
	known  map[int]portMeans
}

// portMeans is the long run of a port: its flow, and the distribution of what it holds in the pool.
type portMeans struct {
	ports.Flow
	inPool []float64
}

func (m *portMeans) mean() float64 { return dist.Moment(m.inPool, 0, 1) }

// limitedTo returns the plan of the port with so much room in the pool.
func (l *limitedPort) limitedTo(room float64) *plan.Plan {
	limited := *l.plan
	limited.Pools, limited.Queues = nil, slices.Clone(limited.Queues)
	q := &limited.Queues[0]
	q.Capacity = max(min(q.Capacity, q.Reserved+room), 1)
	limited.Measure = plan.Measure{QueuesOnly: true}
	for n := range int(q.Capacity) + 1 {
		limited.Measure.Pmf = append(limited.Measure.Pmf, float64(n))
	}
	q.Pool, q.Count, q.Reserved, q.StartContent = "", 1, 0, 0
	q.Rule.Room, q.Places = int(q.Capacity), q.Capacity
	return &limited
}

func (l *limitedPort) at(ctx context.Context, room int) (portMeans, error) {
	if means, ok := l.known[room]; ok {
		return means, nil
	}
	limited, reserved := l.limitedTo(float64(room)), l.plan.Queues[0].Reserved
	out := NewSheet(limited, l.method.Name)
	job, err := l.method.Job(limited)
	if err == nil {
		err = job.Run(ctx, out)
	}
	q := &limited.Queues[0]
	value := func(metric string) float64 {
		row, _ := out.Find(q.Place(), plan.AllName, metric)
		return row.Value
	}
	var m portMeans
	m.Served, m.Lost, m.Occupancy = value(plan.Throughput), value(plan.Loss)*value(plan.Load), value(plan.Occupancy)
	m.Busy = m.Served * q.ServiceTime(q.MeanSize(plan.All))
	m.ServedSize, m.LostSize = m.Served*q.MeanSize(plan.All), value(plan.ByteLoss)*floats.Sum(q.SizeLoad)
	m.inPool = make([]float64, room+2)
	for _, row := range out.Rows {
		if row.Metric == plan.Pmf && row.Class == plan.AllName && row.Kind == sim.Exact {
			m.inPool[int(max(*row.X-reserved, 0))] += row.Value
		}
	}
	l.known[room] = m
	return m, err
}

// mixed returns the long run under a threshold that changes slowly: it is at, less slope × a count with a
// distribution, and is rounded up. To save solutions, each value is split between its neighbours on a grid.
func (l *limitedPort) mixed(ctx context.Context, at, slope float64, pmf []float64, most float64) (portMeans, error) {
	const mostPoints, negligible = 64, 1e-40
	highest := min(max(at+0.5, 1), most)
	step := math.Exp2(math.Ceil(math.Log2(max(highest/mostPoints, 1))))
	weights := make([]float64, int(highest/step)+2)
	for count, probability := range pmf {
		point, part := math.Modf(min(max(at+0.5-slope*float64(count), 0), highest) / step)
		weights[int(point)] += probability * (1 - part)
		weights[int(point)+1] += probability * part
	}
	sum := portMeans{inPool: make([]float64, len(weights)*int(step)+2)}
	for point, weight := range weights {
		if weight < negligible {
			continue
		}
		m, err := l.at(ctx, point*int(step))
		if err != nil {
			return sum, err
		}
		sum.Add(weight, &m.Flow)
		floats.AddScaled(sum.inPool[:len(m.inPool)], weight, m.inPool)
	}
	return sum, nil
}

func meanFieldJob(p *plan.Plan) (Job, error) {
	const solutions = 80
	var estimate cost.Estimate
	var limited []*limitedPort
	pool := &p.Pools[0]
	alpha := slices.Collect(maps.Values(pool.Alpha))[0]
	for i := range p.Queues {
		if q := &p.Queues[i]; q.Pool == "" || floats.Sum(q.Load) == 0 {
			return Job{}, errors.New("it needs every queue in the pool, and traffic at each")
		}
		l := &limitedPort{plan: p.Alone(i), known: map[int]portMeans{}}
		for _, method := range []*Method{&embeddedChain, &phaseChain, &matrixAnalytic} {
			if _, err := method.Job(l.limitedTo(1)); err == nil {
				l.method = method
			}
		}
		if l.method == nil {
			return Job{}, errors.New("no exact solver answers " + p.Queues[i].Place() + " by itself")
		}
		job, _ := l.method.Job(l.limitedTo(math.Ceil(pool.Capacity / (1 + 1/alpha))))
		estimate.Add(solutions*job.Seconds, job.Bytes)
		estimate.Add(1e-8*pool.Capacity*pool.Capacity*float64(len(p.Queues)), 0)
		estimate.Size, limited = job.Size, append(limited, l)
	}
	return Job{Estimate: estimate, Run: func(ctx context.Context, out *Sheet) error {
		means, err := solveMeanField(ctx, p, limited, alpha)
		if err != nil {
			return err
		}
		r := &ports.Result{Pools: []ports.Histogram{nil}, FromMeans: true}
		used := 0.0
		for i, m := range means {
			r.Queues = append(r.Queues, slices.Repeat([]ports.Flow{m.Flow}, p.Classes()+1))
			used += float64(p.Queues[i].Count) * m.mean()
		}
		portRows{out, sim.Approximation, r}.write()
		out.add(sim.Approximation, pool.Place(), plan.All, plan.Occupancy, used)
		return nil
	}}, nil
}

// solveMeanField finds the mean room that is taken in the pool, at which the ports take just that.
//
// If the other ports hold O, a port is refused once it holds α·(capacity − O)/(1 + α). O is taken as constant while
// the port fills. It varies about its mean as a sum of independent ports would, but is damped by the thresholds:
// when the ports hold more, the threshold falls, and they hold less. A gain g in that loop divides each swing by 1 + g.
func solveMeanField(ctx context.Context, p *plan.Plan, limited []*limitedPort, alpha float64) ([]portMeans, error) {
	const rounds, halvings = 6, 24
	capacity, share := p.Pools[0].Capacity, alpha/(1+alpha)
	means, gain := make([]portMeans, len(limited)), 0.0
	others, own := slices.Repeat([][]float64{{1}}, len(limited)), make([]float64, len(limited))
	var err error
	// taken works out the ports at a mean room taken, and returns what they take.
	taken := func(used float64) (sum float64) {
		for i, l := range limited {
			slope := share / (1 + gain)
			at := share*(capacity-used+own[i]) + slope*dist.Moment(others[i], 0, 1)
			m, failure := l.mixed(ctx, at, slope, others[i], math.Ceil(share*capacity))
			means[i], err = m, cmp.Or(err, failure, ctx.Err())
			sum += float64(p.Queues[i].Count) * m.mean()
		}
		return sum
	}
	for round := 0; round < rounds && err == nil; round++ {
		for i := 0; round > 0 && i < len(others); i++ {
			others[i], own[i] = []float64{1}, means[i].mean()
			for j := range means {
				copies := p.Queues[j].Count
				if j == i {
					copies--
				}
				others[i] = dist.Convolve(others[i], dist.SumOf(copies, means[j].inPool))
			}
		}
		low, high := 0.0, capacity
		for range halvings {
			if middle := (low + high) / 2; taken(middle) > middle {
				low = middle
			} else {
				high = middle
			}
		}
		next := max(taken(low-1)-taken(low+1), 0) / 2
		taken(low)
		gain = next
	}
	return means, err
}
