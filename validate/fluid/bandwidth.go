package fluid

import (
	"errors"
	"math"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/sources"
)

// EffectiveBandwidth returns the limit of log E[exp(θ·fluid in a time t)] / (θt) for all copies together,
// for θ above 0. It may be +Inf for bursts. A Pareto on period has none that would describe a tail.
func (s Source) EffectiveBandwidth(theta float64) (float64, error) {
	if err := s.check(); err != nil {
		return 0, err
	}
	copies := float64(max(s.Count, 1))
	switch kind := s.Flow.OnLaw.Kind; {
	case kind == sources.Pareto:
		return 0, errors.New("under a Pareto on period the tail is not exponential")
	case s.isBursts():
		return copies * s.startRate() * s.on().growth(theta*s.Flow.Rates[1]) / theta, nil
	case kind == sources.Exponential:
		one, err := arrivals.FluidBandwidth(s.Flow.Generator, s.Flow.Rates, theta)
		return copies * one, err
	}
	// Over one cycle, E[exp(θ·(fluid − b·length))] is 1 for the bandwidth b. With an exponential
	// off period that says θb = start rate × growth(θ·(peak − b)), whose right side falls in b.
	off, on := s.Flow.Rates[0], s.Flow.Rates[1]
	low, high := min(off, on), max(off, on)
	for range 100 {
		b := (low + high) / 2
		if theta*(b-off) < s.startRate()*s.on().growth(theta*(on-b)) {
			low = b
		} else {
			high = b
		}
	}
	return copies * high, nil
}

// growth returns E[exp(vA)] − 1, which may be +Inf.
func (l onLaw) growth(v float64) float64 {
	growth := v * real(l.tailTransform(complex(-v, 0)))
	if !l.converges(-v) || math.IsNaN(growth) {
		return math.Inf(1)
	}
	return growth
}
