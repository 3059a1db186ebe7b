package decompose

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/validate/internal/traffic"
)

// early returns the slots by which a cell leaves sooner than from a gated queue.
func (s *station) early() float64 {
	if s.Timing == queues.CutThrough {
		return 1
	}
	return 0
}

// divide gives each flow its loss and its delay, as if the queue treated all classes alike.
func (w *walk) divide(s *station) {
	actual, blind := s.solved.Fates()
	w.floor = max(w.floor, arrivals.CutFloor)
	for i, flows := range s.streams {
		fate := actual[i]
		if w.options.Model == MMBP && len(s.Feeders) > 0 {
			fate = s.total
		}
		if s.Unlimited() && !s.Thresholds {
			fate.Lost = 0
		}
		rates, sources := bySource(flows, func(f *flow) float64 { return f.rate })
		mixed := i >= s.entries && len(sources) > 1
		for j := range flows {
			f := &flows[j]
			f.loss, f.delay = fate.Loss(), fate.Delay()
			f.count = f.count || !s.exact || mixed && !s.Lossless || s.Thresholds || s.PushesOut
			// Cells that are lost here had waited longer than others before, by an amount that is not known.
			f.wait = f.wait || !s.exact || mixed || !s.alike() || f.waited > 0 && f.loss > 1e-13
			f.risk = f.risk || !s.Lossless
		}
		if mixed && w.options.Model == BusyPeriod {
			w.divideLink(s, flows, rates, fate, blind[i])
		}
		for j := range flows {
			flows[j].delay = max(flows[j].delay-s.early(), 0)
		}
	}
}

// divideLink tells apart the sources that share a link. A cell meets more than the
// average content because its own source sent others before it. In heavy traffic that
// surplus is proportional to the source's index of dispersion, which is taken over
// the time in which the queue forgets.
func (w *walk) divideLink(s *station, flows []flow, rates map[int]float64, actual, blind traffic.Fate) {
	horizon := s.total.Delay() / (math.Abs(1-s.offered()/s.Rate) + 1/float64(s.input.Room))
	index, weights := make([]float64, len(flows)), make([]float64, len(flows))
	for i := range flows {
		h := w.dispersions[flows[i].source]
		index[i] = max(1+h.excess*rates[flows[i].source]*horizon/(horizon+h.memory), 0.01)
		weights[i] = flows[i].rate
	}
	mean := floats.Dot(weights, index) / floats.Sum(weights)
	between := func(blind, actual, index float64) float64 {
		const farthest = 4 // the line is not trusted far from the link's own value
		return max(blind+(actual-blind)*min(index/mean, farthest), min(blind, actual)/2)
	}
	members := make([]*flow, len(flows))
	for i := range flows {
		members[i] = &flows[i]
		flows[i].loss = min(between(blind.Loss(), actual.Loss(), index[i]), (1+actual.Loss())/2)
		flows[i].delay = between(blind.Delay(), actual.Delay(), index[i])
	}
	scaleLosses(members, actual.Loss())
	scaleDelays(members, actual.Delay())
}

// scaleLosses multiplies the odds of loss of flows by one factor, so that together they lose the given share.
func scaleLosses(flows []*flow, loss float64) {
	for range 100 {
		lost, served := 0.0, 0.0
		for _, f := range flows {
			lost, served = lost+f.rate*f.loss, served+f.served()
		}
		factor := loss / lost * served / (1 - loss)
		if !(factor > 0 && factor <= math.MaxFloat64) { // all or nothing is lost, or is to be
			for _, f := range flows {
				f.loss = loss
			}
			return
		}
		for _, f := range flows {
			f.loss = factor * f.loss / (1 - f.loss + factor*f.loss)
		}
		if math.Abs(factor-1) < 1e-13 {
			return
		}
	}
}

// scaleDelays multiplies the delays of flows by one factor, so that their served cells have the given mean.
func scaleDelays(flows []*flow, delay float64) {
	served, waited := 0.0, 0.0
	for _, f := range flows {
		served, waited = served+f.served(), waited+f.served()*f.delay
	}
	for _, f := range flows {
		if waited > 0 {
			f.delay *= delay * served / waited
		} else {
			f.delay = delay
		}
	}
}
