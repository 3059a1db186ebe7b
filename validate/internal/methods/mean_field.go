package methods

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math"
	"slices"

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

// portMeans is the long run of a port: its flow, and the first two moments of what it holds in the pool.
type portMeans struct {
	ports.Flow
	inPool, square float64
}

// limitedTo returns the plan of the port with so much room in the pool.
func (l *limitedPort) limitedTo(room float64) *plan.Plan {
	limited := *l.plan
	limited.Pools, limited.Queues = nil, slices.Clone(limited.Queues)
	q := &limited.Queues[0]
	q.Capacity = max(min(q.Capacity, q.Reserved+room), 1)
	limited.Measure = plan.Measure{QueuesOnly: true, Moment: []int{2}, Utilization: true}
	for n := range int(q.Reserved) {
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
	value := func(metric string, x ...float64) float64 {
		row, _ := out.Find(q.Place(), plan.AllName, metric, x...)
		return row.Value
	}
	var m portMeans
	m.Served, m.Lost, m.Occupancy = value(plan.Throughput), value(plan.Loss)*value(plan.Load), value(plan.Occupancy)
	m.Busy = m.Served * q.ServiceTime(q.MeanSize(plan.All))
	m.ServedSize, m.LostSize = m.Served*q.MeanSize(plan.All), value(plan.ByteLoss)*floats.Sum(q.SizeLoad)
	m.inPool, m.square = m.Occupancy-reserved, value(plan.Moment, 2)-2*reserved*m.Occupancy+reserved*reserved
	for _, n := range limited.Measure.Pmf {
		m.inPool += value(plan.Pmf, n) * (reserved - n)
		m.square -= value(plan.Pmf, n) * (reserved - n) * (reserved - n)
	}
	l.known[room] = m
	return m, err
}

// mixed returns the long run under a threshold that is normal, and is rounded up. It changes slowly.
func (l *limitedPort) mixed(ctx context.Context, mean, deviation, most float64) (sum portMeans, err error) {
	const reach, mostPoints = 7, 40
	deviation = max(deviation, 0.05)
	first, last := math.Floor(max(mean-reach*deviation, 0)), math.Ceil(min(max(mean+reach*deviation, 1), most))
	step := math.Exp2(math.Ceil(math.Log2(max((last-first)/mostPoints, 1))))
	below := 0.0
	for room := step * math.Floor(min(first, last)/step); below < 1 && err == nil; room += step {
		upTo := math.Erfc((mean-room-(step-1)/2)/(deviation*math.Sqrt2)) / 2
		if room >= last {
			upTo = 1
		}
		var m portMeans
		m, err = l.at(ctx, int(min(room, most)))
		sum.Add(upTo-below, &m.Flow)
		sum.inPool += (upTo - below) * m.inPool
		sum.square += (upTo - below) * m.square
		below = upTo
	}
	return sum, err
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
			used += float64(p.Queues[i].Count) * m.inPool
		}
		portRows{out, sim.Approximation, r}.write()
		out.add(sim.Approximation, pool.Place(), plan.All, plan.Occupancy, used)
		return nil
	}}, nil
}

// solveMeanField finds the mean room that is taken in the pool, at which the ports take just that.
//
// If the other ports hold O, a port is refused once it holds α·(capacity − O)/(1 + α). O is taken as normal, and as
// constant while the port fills. Its variance is that of independent ports, damped by the thresholds: when they
// hold more, the threshold falls, and they hold less. With a gain g in that loop, the variance is divided by 1 + g.
func solveMeanField(ctx context.Context, p *plan.Plan, limited []*limitedPort, alpha float64) ([]portMeans, error) {
	const rounds, halvings = 8, 30
	capacity, share := p.Pools[0].Capacity, alpha/(1+alpha)
	means, variance, gain := make([]portMeans, len(limited)), 0.0, 0.0
	var err error
	// taken works out the ports at a mean room taken, and returns what they take and its variance without damping.
	taken := func(used float64) (sum, spread float64) {
		for i, l := range limited {
			own := means[i].square - means[i].inPool*means[i].inPool
			m, failure := l.mixed(
				ctx, share*(capacity-used+means[i].inPool), share*math.Sqrt(max(variance-own, 0)/(1+gain)), math.Ceil(share*capacity),
			)
			means[i], err = m, cmp.Or(err, failure)
			sum += float64(p.Queues[i].Count) * m.inPool
			spread += float64(p.Queues[i].Count) * (m.square - m.inPool*m.inPool)
		}
		return sum, spread
	}
	for range rounds {
		low, high := 0.0, capacity
		for range halvings {
			if sum, _ := taken((low + high) / 2); sum > (low+high)/2 {
				low = (low + high) / 2
			} else {
				high = (low + high) / 2
			}
		}
		more, _ := taken(low - 1)
		less, _ := taken(low + 1)
		_, spread := taken(low)
		variance, gain = spread, max(more-less, 0)/2
	}
	return means, err
}
