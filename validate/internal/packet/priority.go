package packet

import (
	"context"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// SolvePriority gives the mean waits under priority service, for packets that come singly. The
// sources have one phase, or the service times are made of phases.
//
// A packet finds the work of its own and the higher classes and, without preemption, the rest of a lower
// one's service. It waits until that is done while the higher classes go on coming (Takine, 1996). If those have
// the load ρ, and g is the work that each phase promises beyond the mean, a martingale shows that this takes
// (work + g(first phase) − g(last phase)) / (1 − ρ) on average. The last phases of one class are where its
// services begin, which the classes above it need; so the lowest comes first.
func SolvePriority(ctx context.Context, p *Process, preemptive bool) (*Result, error) {
	r := &Result{Flows: make([]Flow, p.Parts())}
	for part, load := range p.loads() {
		r.Flows[part].Served = load
	}
	if len(p.Moves) == 1 {
		r.cobham(p, preemptive)
		return r, nil
	}
	idle, outside, err := p.idle(ctx, downTo(p.Classes-1))
	var lower []float64 // the rate at which services of lower classes begin, by state
	for class := p.Classes - 1; class >= 0 && err == nil; class-- {
		c := priorityClass{class: class, preemptive: preemptive, idle: idle}
		if c.ladder, err = p.newLadder(outside, downTo(class)); err != nil {
			break
		}
		if lower == nil {
			lower = make([]float64, len(p.Moves)*c.width)
		}
		var higherIdle []float64
		if higherIdle, outside, err = p.idle(ctx, downTo(class-1)); err == nil {
			err = c.solve(r, outside, lower)
		}
		if preemptive {
			idle = higherIdle
		}
	}
	r.little(p)
	return r, err
}

func downTo(lowest int) chosen { return func(_ *Move, class int) bool { return class <= lowest } }

// cobham applies his formula (1954) to Poisson sources, or its form for preemption.
func (r *Result) cobham(p *Process, preemptive bool) {
	for part := range r.Flows {
		class, f := part%p.Classes, &r.Flows[part]
		ahead, interrupted := downTo(p.Classes-1), 0.0
		higher, own := p.utilization(downTo(class-1)), p.utilization(downTo(class))
		if preemptive {
			ahead, interrupted = downTo(class), higher*p.Streams[part/p.Classes].Service.Moment(1)
		}
		if f.Served > 0 {
			f.Wait = f.Served * (p.work(2, ahead).At(0, 0)/2/(1-own) + interrupted) / (1 - higher)
		}
	}
	r.little(p)
}

// priorityClass is one class, with the ladder of its own work and that above it.
type priorityClass struct {
	*ladder
	class      int
	preemptive bool
	idle       []float64
}

// solve sets the waits of the class, and without preemption adds the starts of its services to lower.
// outside is the Q of betweenBusyPeriods for the higher classes.
func (c *priorityClass) solve(r *Result, outside *mat.Dense, lower []float64) error {
	higher, phases := downTo(c.class-1), c.stationary()
	outlook, err := arrivals.OutlookOf(c.generator(), phases, linalg.BlockOf(c.work(1, higher)).RowSums(), 0)
	if err != nil {
		return err
	}
	start := linalg.Times(c.idle, c.begins)
	floats.Add(start, lower)
	work := linalg.Times(start, c.integral(c.integral(c.ends))) // its mean, by phase
	services, err := c.newLadder(outside, higher)
	for stream := 0; stream < len(c.Streams) && err == nil; stream++ {
		part := c.Part(stream, c.class)
		arriving, f := c.partRates(part), &r.Flows[part]
		if f.Served == 0 {
			continue
		}
		var through *mat.Dense
		if through, err = linalg.Sylvester(c.k, outside, linalg.SparseProduct(c.ends, arriving)); err != nil {
			break
		}
		last := linalg.Times(start, through)
		floats.Add(last, linalg.Times(c.idle, arriving))
		begun, own := make([]float64, len(lower)), 0.0
		for phase, rate := range last {
			c.start(begun, phase, stream, rate)
		}
		if c.preemptive { // the higher classes come during its service too
			last, own = linalg.Times(begun, services.ends), f.Served*c.Streams[stream].Service.Moment(1)
		} else {
			floats.Add(lower, begun)
		}
		promised := floats.Dot(linalg.Times(phases, arriving), outlook.Excess) - floats.Dot(last, outlook.Excess)
		f.Wait = (floats.Sum(linalg.Times(work, arriving))+own+promised)/(1-c.utilization(higher)) - own
	}
	return err
}
