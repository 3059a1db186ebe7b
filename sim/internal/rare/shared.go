package rare

import (
	"context"
	"sync"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

// Shared makes the estimators of one plan and seed, and lets a pool's loss in packets and in bytes
// use the same samples. That saves time and changes no result. Its zero value is ready for concurrent use.
type Shared struct {
	mu    sync.Mutex
	pools map[engine.Target]*poolSamples
}

// New is like the function [New].
func (s *Shared) New(ctx context.Context, p *plan.Plan, seed uint64, target engine.Target) (engine.Estimator, error) {
	if e := s.inPool(ctx, p, seed, target); e != nil {
		return e, nil
	}
	return newEstimator(ctx, p, seed, target, true)
}

// inPool returns the estimator of a target by reversal, or nil if there is none.
func (s *Shared) inPool(ctx context.Context, p *plan.Plan, seed uint64, target engine.Target) *poolEstimator {
	unit := inPackets
	if target.Metric == plan.ByteLoss {
		target.Metric, unit = plan.Loss, inBytes
	}
	samples := s.samplesOf(target)
	samples.tuning.Do(func() { samples.reversal = newReversal(ctx, p, seed, target) })
	if samples.reversal == nil {
		return nil
	}
	return &poolEstimator{samples: samples, unit: unit}
}

func (s *Shared) samplesOf(target engine.Target) *poolSamples {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.pools == nil {
		s.pools = map[engine.Target]*poolSamples{}
	}
	if s.pools[target] == nil {
		s.pools[target] = &poolSamples{drawn: map[int][units]round{}}
	}
	return s.pools[target]
}

// poolSamples keeps the samples of a reversal.
type poolSamples struct {
	tuning   sync.Once
	reversal *reversal // nil if it does not apply

	mu    sync.Mutex
	drawn map[int][units]round
}

// get returns sample i, and draws it if need be.
func (s *poolSamples) get(ctx context.Context, i int) ([units]round, error) {
	s.mu.Lock()
	found, ok := s.drawn[i]
	s.mu.Unlock()
	if ok || ctx.Err() != nil {
		return found, ctx.Err()
	}
	found, err := s.reversal.sample(ctx, i)
	if err != nil {
		return found, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.drawn[i] = found
	return found, nil
}

// poolEstimator implements [engine.Estimator] for one unit of a reversal.
type poolEstimator struct {
	samples *poolSamples
	unit    int

	mu  sync.Mutex
	all round // of the samples so far
}

func (e *poolEstimator) pilot() *round  { return &e.samples.reversal.pilot[e.unit] }
func (e *poolEstimator) Method() string { return importanceSampling }
func (e *poolEstimator) Scale() float64 { return e.pilot().sum / e.pilot().den }

func (e *poolEstimator) Sample(ctx context.Context, i int) (num, den float64, err error) {
	both, err := e.samples.get(ctx, i)
	if err != nil {
		return 0, 0, err
	}
	found := &both[e.unit]
	e.mu.Lock()
	defer e.mu.Unlock()
	e.all.merge(&found.scores)
	e.all.den += found.den
	return found.sum / e.Scale(), found.den, nil
}

// Warnings holds the samples so far against the pilot run, which is independent of them.
func (e *poolEstimator) Warnings() (doubts []string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.all.hits == 0 {
		return nil
	}
	if e.samples.reversal.rough {
		doubts = append(doubts, "the weights of a port's past have a long tail, so the estimate may be too low")
	}
	if e.all.effective() < leastHitShare/4*e.all.den {
		doubts = append(doubts, unevenRatios)
	}
	return append(doubts, e.all.against(e.pilot(), 0)...)
}
