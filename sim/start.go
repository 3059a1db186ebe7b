package sim

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/interval"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/stats"
)

// rememberedStart returns a queue whose mean content after the warm-up still depends on the start contents, or -1.
// Short pilots clear most models. A trace of the start that they find may yet be too brief to move a long mean.
func (s *simulation) rememberedStart(ctx context.Context) (int, error) {
	const longer = 100
	if s.plan.Transient() || s.recorded ||
		!slices.ContainsFunc(s.plan.Queues, func(q plan.Queue) bool { return q.StartContent > 0 }) {
		return -1, nil
	}
	short := s.whole(s.shape.Warmup + s.scales.Memory)
	q, err := s.differsFromEmptyStart(ctx, min(s.shape.Length, short))
	if q < 0 || s.shape.Length <= short {
		return q, err
	}
	return s.differsFromEmptyStart(ctx, min(s.shape.Length, longer*short))
}

// differsFromEmptyStart is rememberedStart over some length. A start that hardly drains shows no drift,
// so pilots are run twice on the same traffic, once from an empty start, and compared in pairs.
func (s *simulation) differsFromEmptyStart(ctx context.Context, length float64) (int, error) {
	const falseAlarms, negligible = 1e-3, 1e-3
	empty := *s.plan
	empty.Queues = slices.Clone(empty.Queues)
	for q := range empty.Queues {
		empty.Queues[q].StartContent = 0
	}
	given, errGiven := s.pilotAreas(ctx, s.plan, length)
	emptied, errEmptied := s.pilotAreas(ctx, &empty, length)
	if err := cmp.Or(errGiven, errEmptied); err != nil {
		return -1, err
	}
	critical := interval.Critical(1-falseAlarms/float64(len(given)), engine.Group)
	for i := range given {
		var pairs stats.Ratio
		equal := 0
		for r, area := range given[i] {
			pairs.Add(area, emptied[i][r])
			if math.Abs(area-emptied[i][r]) <= 1e-9*area {
				equal++
			}
		}
		// Where most pairs have merged, any other has yet to. Otherwise they may differ by chance alone.
		differ := 2*equal > engine.Group || math.Abs(pairs.Drift()) > critical
		if differ && math.Abs(pairs.Num-pairs.Den) > negligible*pairs.Num {
			return i / s.plan.Classes(), nil
		}
	}
	return -1, nil
}

// pilotAreas returns the area under each queue's content of each class, in each of a group of pilots.
func (s *simulation) pilotAreas(ctx context.Context, p *plan.Plan, length float64) ([][]float64, error) {
	e, err := engines[p.Time].create(p, s.seed)
	if err != nil {
		return nil, err
	}
	areas := make([][]float64, len(p.Queues)*p.Classes())
	job := engine.Job{
		First: 2 * limits.Replications, Count: engine.Group, Parts: 1, Progress: func(float64) {},
		Warmup: s.shape.Warmup, Length: length,
	}
	return areas, e.Run(ctx, job, func(tallies []engine.Tally) {
		for i := range areas {
			areas[i] = append(areas[i], tallies[0].Queues[i/p.Classes()][i%p.Classes()].Area)
		}
	})
}
