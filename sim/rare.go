package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/rare"
	"github.com/burstq/burstq/sim/internal/stats"
)

// pursuit is the rare-event estimation of one target.
type pursuit struct {
	measure   int
	target    engine.Target
	shared    *rare.Shared // with the pursuits that may use the same samples
	plain     estimate
	found     estimate // after the latest round; it has no Method until a sample has hit
	estimator engine.Estimator
	refusal   error // why there is no estimator
	total     *summary
	goal      int // samples to have after the next round; 0 once it is precise
}

// refine replaces the rows that plain simulation left unresolved: each small probability by an
// estimator of its own, and whatever else surges decide by forcing them. It takes them
// in turn, round by round, so that a hard one cannot starve the others.
func (s *simulation) refine(ctx context.Context) error {
	pursuits := s.pursuits()
	// Forcing follows every port at every step, so on a switch its tuning alone could use up the time.
	const manyPorts = 8
	forceLast := len(s.plan.Pools) > 0 && s.plan.Stations() > manyPorts
	forcing := new(forcing)
	var err error
	if !forceLast {
		forcing, err = s.beginForcing(ctx, pursuits)
	}
	// Each batch has its first round before the next is tuned, so that a run which ends early has something to show.
	for batch := range slices.Chunk(pursuits, s.options.Workers) {
		if err == nil {
			err = s.tune(ctx, batch)
		}
		if err == nil {
			err = s.pursueAll(ctx, batch)
		}
	}
	if err == nil {
		err = s.takeTurns(ctx, forcing, pursuits)
	}
	if err == nil && forceLast {
		forcing, err = s.beginForcing(ctx, pursuits)
	}
	if err == nil {
		err = s.takeTurns(ctx, forcing, pursuits)
	}
	for i := range pursuits {
		s.adopt(&pursuits[i])
	}
	s.adoptForced(forcing)
	s.shareWithTwins()
	return s.refineEnds(ctx, err)
}

// takeTurns draws rounds of the forcing and of the pursuits until none wants another.
func (s *simulation) takeTurns(ctx context.Context, f *forcing, pursuits []pursuit) error {
	for f.goal > 0 || slices.ContainsFunc(pursuits, func(p pursuit) bool { return p.goal > 0 }) {
		if err := s.force(ctx, f); err != nil {
			return err
		}
		if err := s.pursueAll(ctx, pursuits); err != nil {
			return err
		}
	}
	return nil
}

// firstRound is the number of samples that a rare-event method begins with.
const firstRound = 64

// nextGoal returns the samples to have after the next round, given the factor that is wanting; 0 if none is.
func nextGoal(samples, growth float64) int {
	const margin, leastGrowth, mostGrowth = 1.1, 1.25, 4.0
	if growth <= 1 {
		return 0
	}
	return int(math.Ceil(samples * min(max(growth*margin, leastGrowth), mostGrowth)))
}

// pursuits lists each unresolved loss or tail at a queue.
func (s *simulation) pursuits() []pursuit {
	var pursuits []pursuit
	shared := new(rare.Shared)
	twins, wantedAsTwin := s.layout.twins(), map[int]bool{}
	for i, twin := range twins[:len(s.estimates)] {
		wantedAsTwin[twin] = wantedAsTwin[twin] || s.wanting(&s.estimates[i]) > 1
	}
	for i := range s.estimates {
		e, m := &s.estimates[i], &s.layout.measures[i]
		pursuable := slices.Contains([]string{plan.Loss, plan.ByteLoss, plan.Tail, plan.Full, plan.DelayTail}, e.Metric)
		if m.queue < 0 && m.pool == nil || !pursuable || s.wanting(e) <= 1 && !wantedAsTwin[i] || twins[i] != i {
			continue
		}
		target := engine.Target{Queue: m.queue, Class: m.class, Metric: e.Metric}
		if m.pool != nil {
			target.Queue, target.Of = m.pool.Queues[0], m.pool.Place()
		}
		if e.X != nil {
			target.X = *e.X
		}
		pursuits = append(pursuits, pursuit{measure: i, target: target, shared: shared, plain: *e, total: oneRatio()})
	}
	return pursuits
}

// tune finds the estimators of some pursuits, side by side.
func (s *simulation) tune(ctx context.Context, pursuits []pursuit) error {
	var pilots sync.WaitGroup
	failures := make([]error, len(pursuits))
	for i := range pursuits {
		p := &pursuits[i]
		pilots.Go(func() {
			switch estimator, err := p.shared.New(ctx, s.plan, s.seed, p.target); {
			case err == nil:
				p.estimator, p.goal = estimator, firstRound
			case errors.Is(err, errors.ErrUnsupported):
				p.refusal = err
			default:
				failures[i] = err
			}
		})
	}
	pilots.Wait()
	return cmp.Or(failures...)
}

// pursueAll draws a round for each pursuit that wants one, and plans the next.
func (s *simulation) pursueAll(ctx context.Context, pursuits []pursuit) error {
	for i := range pursuits {
		p := &pursuits[i]
		if p.goal == 0 {
			continue
		}
		err := s.pursue(ctx, p)
		growth := math.Inf(1)
		if p.found.Method != "" {
			s.estimates[p.measure] = p.found
			growth = s.wanting(&p.found)
		}
		p.goal = nextGoal(p.total.Ratios[0].N, growth)
		if err != nil {
			return err
		}
	}
	return nil
}

// adopt settles the row of a pursuit, and says how it came about.
func (s *simulation) adopt(p *pursuit) {
	e := &s.estimates[p.measure]
	if p.refusal != nil {
		s.warn(fmt.Sprintf("%s keeps its plain estimate: %v", e.Name(), p.refusal))
	}
	// A pursuit that was cut short may know less than the plain run.
	if p.goal > 0 && p.plain.Flag == "" && p.plain.shortfall(s.precision) < e.shortfall(s.precision) {
		*e = p.plain
	}
	if e.Method == p.plain.Method {
		return
	}
	s.note(fmt.Sprintf("%s: %s, %.0f samples", e.Name(), e.Method, e.Samples))
	for _, doubt := range p.estimator.Warnings() {
		s.warn(e.Name() + ": " + doubt)
		e.Flag = unreliable
	}
}

func oneRatio() *summary { return &summary{Ratios: make([]stats.Ratio, 1)} }

// pursue draws samples up to the goal, and updates what was found.
func (s *simulation) pursue(ctx context.Context, p *pursuit) error {
	r := &p.total.Ratios[0]
	err := s.gather(ctx, work{
		// Samples are in units of the scale, so stored ones serve only under the same tuning.
		name:  fmt.Sprintf("rare-%d-%x", p.measure, p.estimator.Scale()),
		first: int(r.N), count: p.goal - int(r.N), together: 1, empty: oneRatio,
		draw: func(ctx context.Context, first, count int, into func(int) *summary) error {
			for i := first; i < first+count; i++ {
				num, den, err := p.estimator.Sample(ctx, i)
				if err != nil {
					return err
				}
				into(i).Ratios[0].Add(num, den)
			}
			return nil
		},
	}, p.total)
	if r.Num > 0 && r.Den > 0 && r.N > 1 {
		scale := p.estimator.Scale()
		e := estimate{Row: s.layout.measures[p.measure].row}
		e.Method = p.estimator.Method()
		e.set(scale*r.Value(), scale*r.StdError(r.N), r.N, s.critical(r.N))
		if r.Lopsided() {
			e.Flag = unreliable
		}
		p.found = e
	}
	return err
}
