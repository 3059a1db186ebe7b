// Package timescale judges from a model how long it remembers its past and how
// much work it is. The figures are rough: they size warm-ups and replications
// and raise warnings, and never enter an estimate.
package timescale

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sources"
)

// Scales holds the times of a model.
type Scales struct {
	Memory float64 // the longest relaxation time of a source with its queue
	Settle float64 // the time to fill, drain and cross the queues, from the start
	Work   float64 // steps or events per unit time
}

// Of returns the scales of a plan. Each queue is taken as a Brownian motion of
// drift d and variance σ² between 0 and its capacity K, whose relaxation rate is
//
//	d²/2σ² + π²σ²/2K².
func Of(p *plan.Plan) Scales {
	var scales Scales
	relaxing := 0.0 // the sum over the queues
	dispersion, settle := make([]float64, len(p.Queues)), make([]float64, len(p.Queues))
	for i := range p.Queues {
		q := &p.Queues[i]
		var variance, weight, mixing float64
		for _, s := range q.Entering {
			t := OfSource(p.Time, &p.Sources[s])
			variance += t.Variance
			weight += floats.Sum(p.Sources[s].Load)
			mixing = max(mixing, t.Mixing+policerMemory(&p.Sources[s]))
			scales.Work += t.work * float64(p.Sets(s))
		}
		for _, f := range q.Feeders {
			load := floats.Sum(p.Queues[f].Load)
			if f >= i { // on a cycle, and not yet known
				dispersion[f] = 1
			}
			variance += dispersion[f] * load
			weight += load
			settle[i] = max(settle[i], settle[f])
		}
		load := floats.Sum(q.Load)
		if weight > 0 {
			dispersion[i] = variance / weight
		}
		if !q.Unthinned && q.Unlimited() {
			load = min(load, 0.98*q.ServiceRate) // if it has a long run at all
		}
		relax, cross := ofQueue(p, q, load, (dispersion[i]+serviceScatter(p, q))*load)
		relax += ruleMemory(q, load)
		settle[i] += cross + q.Latency
		relaxing += relax
		scales.Memory = max(scales.Memory, mixing+relax)
		scales.Settle = max(scales.Settle, settle[i])
		switch p.Time {
		case plan.Slotted:
			scales.Work += float64(q.Count) * max(1, min(load, q.Rate))
		case plan.Continuous:
			scales.Work += float64(q.Count) * min(load, q.ServiceRate)
		case plan.Fluid:
			scales.Work += 0.5 / (mixing + relax + cross)
		}
	}
	if p.Time == plan.Fluid {
		scales.Work *= math.Sqrt(float64(len(p.Queues))) // an event runs on through the queues downstream
	}
	if p.Cyclic { // a disturbance comes round again with each visit of its packets
		scales.Memory = max(scales.Memory, relaxing/float64(len(p.Queues))+scales.Settle) * mostVisits(p)
	}
	if !(scales.Memory > 0) {
		scales.Memory = 1
	}
	if !(scales.Work > 0 && scales.Work < math.Inf(1)) {
		scales.Work = 1 / scales.Memory
	}
	return scales
}

// ofQueue returns the relaxation time of a queue, and the time to reach its usual content and cross it.
func ofQueue(p *plan.Plan, q *plan.Queue, load, variance float64) (relax, cross float64) {
	rate, step := q.ServiceRate, q.ServiceTime(q.MeanSize(plan.All))
	if p.Time == plan.Slotted {
		step = 1
	}
	drift, capacity := math.Abs(load-rate), q.Places
	if load >= rate && math.IsInf(capacity, 1) { // limits by class or the end of a recording hold it
		capacity = rate*step + limited(q)
	}
	travel, _ := q.Start()
	usual := 0.0
	if load > rate {
		travel, usual = capacity-min(travel, capacity), capacity
	}
	if variance > 0 && (p.Time == plan.Continuous || p.PeakInto(q) > q.Rate) {
		relax = 1 / (drift*drift/(2*variance) + math.Pi*math.Pi*variance/(2*capacity*capacity))
		usual = max(usual, min(variance/(2*drift), capacity))
	}
	if travel > 0 && drift+variance > 0 {
		cross = travel / (drift + variance/travel)
	}
	cross += usual / rate
	if p.Time != plan.Fluid {
		relax += step * max(1, (1+serviceScatter(p, q))/2) // what is left of a service
		cross += step
	}
	return relax, cross
}

// Traffic describes all the copies of a source.
type Traffic struct {
	Mixing   float64 // Kemeny's constant: the sum of its relaxation times
	Variance float64 // of its output over a long time, per unit time
	work     float64
}

// OfSource returns the scales of a source.
func OfSource(time plan.Time, s *plan.Source) Traffic {
	const longest = 1e30
	load, copies := floats.Sum(s.Load), float64(s.Count)
	if g := s.Generator(); g != nil {
		return Traffic{Mixing: min(g.Memory, longest), Variance: copies * g.Variance, work: load + copies*g.Changes}
	}
	if s.Replay != nil {
		return Traffic{Variance: load, work: load}
	}
	var t Traffic
	moves := s.Generating()
	linalg.Each(moves, func(i, j int, rate float64) {
		if i != j {
			t.work += copies * s.Stationary[i] * rate
		}
	})
	// The chains have been checked, so their equations have solutions.
	switch {
	case s.Flow == nil:
		m, _ := arrivals.MomentsOf(s.D, s.Stationary, time == plan.Continuous, 0)
		t.Mixing, t.Variance = m.Mixing, copies*m.LongRun()
		t.Mixing = min(t.Mixing, ownMemory(time, s))
		t.work += load
		if time == plan.Slotted {
			t.work = max(t.work, 1)
		}
	case s.Flow.BurstRate > 0:
		t.Mixing = residualLife(s) / moves.At(1, 0)
		t.Variance = 2 * load * s.Flow.Rates[1] * t.Mixing
		t.work *= 2
	default:
		outlook, _ := arrivals.OutlookOf(moves, s.Stationary, s.Flow.Rates, 0)
		stretch := residualLife(s)
		t.Mixing = stretch * outlook.Mixing
		for i, excess := range outlook.Excess {
			t.Variance += 2 * stretch * copies * s.Stationary[i] * s.Flow.Rates[i] * excess
		}
	}
	t.Mixing, t.Variance = min(t.Mixing, longest), max(t.Variance, 0)
	return t
}

// ownMemory returns the memory that a source claims whose phases or credit take many states, or else +Inf.
// Kemeny's constant adds up a time for each of those states, though they are all forgotten together.
func ownMemory(time plan.Time, s *plan.Source) float64 {
	if process, ok := s.Process.(sources.Generated); ok && len(s.Stationary) > 2 {
		if g, err := process.Generator(time == plan.Slotted); err == nil && g != nil && g.Memory > 0 {
			return g.Memory
		}
	}
	return math.Inf(1)
}

// residualLife returns the mean residual life of an on period over its mean, E[X²] / 2E[X]²,
// but at least 1, the exponential's.
func residualLife(flow *plan.Source) float64 {
	const heaviest = 30 // stands in for an infinite variance
	if flow.Flow.OnLaw.Kind == sources.Exponential {
		return 1
	}
	period := flow.OnPeriod()
	life := max((1+period.SCV())/2, 1)
	if period.HeavyTailed() {
		return min(life, heaviest)
	}
	return life
}
