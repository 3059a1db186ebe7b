package sim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/rare"
	"github.com/burstq/burstq/sim/internal/stats"
)

// pursuit is the rare-event estimation of one measure.
type pursuit struct {
	measure   int
	estimator engine.Estimator
	total     *summary
	goal      int // samples to have after the next round; 0 once it is precise
}

// refine replaces the small chances that plain simulation left unresolved.
// It takes them in turn, round by round, so that a hard one cannot starve the others.
func (s *simulation) refine(ctx context.Context) error {
	pursuits, err := s.pursuits(ctx)
	for open := true; open && err == nil; {
		open = false
		for i := 0; i < len(pursuits) && err == nil; i++ {
			if p := &pursuits[i]; p.goal > 0 {
				err, open = s.pursue(ctx, p), true
			}
		}
	}
	for _, p := range pursuits {
		e := &s.estimates[p.measure]
		if e.Method != p.estimator.Method() {
			continue
		}
		s.note(fmt.Sprintf("%s: %s, %.0f samples", e.Name(), e.Method, e.Samples))
		for _, doubt := range p.estimator.Warnings() {
			s.warn(e.Name() + ": " + doubt)
			e.Flag = unreliable
		}
		s.mirror(e)
	}
	return err
}

// pursuits tunes an estimator for each unresolved loss or tail at a queue.
func (s *simulation) pursuits(ctx context.Context) ([]pursuit, error) {
	const firstRound = 64
	var pursuits []pursuit
	for i := range s.estimates {
		e, m := &s.estimates[i], &s.layout.measures[i]
		if m.queue < 0 || !slices.Contains([]string{plan.Loss, plan.Tail, plan.Full}, e.Metric) || s.wanting(e) <= 1 {
			continue
		}
		target := engine.Target{Queue: m.queue, Class: m.class, Metric: e.Metric}
		if e.X != nil {
			target.X = *e.X
		}
		estimator, err := rare.New(ctx, s.plan, s.seed, target)
		switch {
		case errors.Is(err, errors.ErrUnsupported):
			s.warn(fmt.Sprintf("%s keeps its plain estimate: %v", e.Name(), err))
		case err != nil:
			return pursuits, err
		default:
			pursuits = append(pursuits, pursuit{measure: i, estimator: estimator, total: oneRatio(), goal: firstRound})
		}
	}
	return pursuits, nil
}

func oneRatio() *summary { return &summary{Ratios: make([]stats.Ratio, 1)} }

// pursue draws one round of samples, updates the estimate and plans the next round.
func (s *simulation) pursue(ctx context.Context, p *pursuit) error {
	const margin, leastGrowth, mostGrowth = 1.1, 1.25, 4.0
	r := &p.total.Ratios[0]
	err := s.gather(ctx, work{
		name: fmt.Sprintf("rare-%d", p.measure), first: int(r.N), count: p.goal - int(r.N), together: 1, empty: oneRatio,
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
	growth := mostGrowth
	if r.Num > 0 && r.Den > 0 && r.N > 1 {
		scale := p.estimator.Scale()
		e := estimate{Row: s.layout.measures[p.measure].row}
		e.Method = p.estimator.Method()
		e.set(scale*r.Value(), scale*r.StdError(r.N), r.N, s.critical(r.N))
		if r.Lopsided() {
			e.Flag = unreliable
		}
		s.estimates[p.measure], growth = e, s.wanting(&e)
	}
	if p.goal = 0; growth > 1 {
		p.goal = int(math.Ceil(r.N * min(max(growth*margin, leastGrowth), mostGrowth)))
	}
	return err
}

// mirror copies a loss to the model's only source, whose cells are those of its only queue.
func (s *simulation) mirror(e *estimate) {
	if len(s.plan.Queues) > 1 || len(s.plan.Sources) > 1 || e.Metric != plan.Loss {
		return
	}
	for i := range s.estimates {
		if twin := &s.estimates[i]; twin.Metric == e.Metric && twin.Class == e.Class {
			place := twin.Place
			*twin = *e
			twin.Place = place
		}
	}
}
