package sim

import (
	"context"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

// replicate runs the plain simulation. If ctx ends, it returns what it has with ctx's error.
func (s *simulation) replicate(ctx context.Context) (*summary, error) {
	total := s.layout.newSummary()
	total.control = s.layout.newControl()
	if err := s.chooseShape(ctx); err != nil {
		return total, err
	}
	if s.options.Shards <= 1 { // a shard reports nothing
		var err error
		if s.remembered, err = s.rememberedStart(ctx); err != nil {
			return total, err
		}
	}
	if !s.fixed {
		return total, s.toPrecision(ctx, total)
	}
	shapes := []engine.Job{s.shape}
	if s.lastStretch > 0 { // the same streams lead to where the other stretches ended
		shapes = append(
			shapes,
			engine.Job{Warmup: s.shape.Warmup + s.shape.Length*float64(s.shape.Parts), Length: s.lastStretch, Parts: 1},
		)
	}
	w := s.replicas("run", 0, s.replications, shapes...)
	w.shared = true
	s.expect(w.cost * float64(w.count) / float64(max(s.options.Shards, 1)))
	return total, s.gather(ctx, w, total)
}

// expect plans work on the meter, unless rare-event work of unknown size is to follow.
func (s *simulation) expect(work float64) {
	if !s.rare {
		s.meter.expect(work)
	}
}

// replicas returns the work of a range of replications, each run once in every shape given.
func (s *simulation) replicas(name string, first, count int, shapes ...engine.Job) work {
	w := work{name: name, first: first, count: count, together: s.engine.Lanes(), empty: s.layout.newSummary}
	for _, shape := range shapes {
		w.cost += shape.Warmup + shape.Length*float64(shape.Parts)
	}
	if s.plan.Transient() {
		w.cost = slices.Max(s.plan.Measure.Times)
	}
	w.draw = func(ctx context.Context, first, count int, into func(int) *summary) error {
		for _, job := range shapes {
			job.First = first
			job.Count = count
			job.Progress = s.meter.advance
			next := first
			err := s.engine.Run(ctx, job, func(tallies []engine.Tally) {
				s.layout.observe(into(next), tallies)
				next++
			})
			if err != nil {
				return err
			}
		}
		return nil
	}
	return w
}

// toPrecision adds rounds of replications until every row is precise enough.
// The rounds depend on the data alone, never on the clock or the workers.
func (s *simulation) toPrecision(ctx context.Context, total *summary) error {
	const (
		round          = 2 * engine.Group
		firstTransient = 1024
		margin         = 1.1  // so that the next round is likely the last
		leastGrowth    = 1.25 // so that the run does not stop on the first lucky dip of its error
		mostGrowth     = 6.0  // an early error is itself uncertain
	)
	done, goal := 0, round
	if s.plan.Transient() {
		goal = firstTransient
	}
	for {
		w := s.replicas("run", done, goal-done, s.shape)
		if err := s.gather(ctx, w, total); err != nil {
			return err
		}
		done = goal
		growth := s.shortfall(total)
		if growth <= 1 || done >= limits.Replications {
			return nil
		}
		s.expect(w.cost * float64(done) * (growth*margin - 1))
		growth = min(max(growth*margin, leastGrowth), mostGrowth)
		goal = int(min(math.Ceil(float64(done)*growth/round)*round, limits.Replications))
	}
}

// shortfall returns the factor by which the run must grow for its worst row to reach the precision.
func (s *simulation) shortfall(total *summary) float64 {
	// With rare set, plain simulation pursues what is seldom only this far, in replications.
	const plainReach = 512
	worst := 0.0
	for _, e := range s.estimateAll(total) {
		growth := e.shortfall(s.precision)
		if e.unseen.cause != nil {
			if s.withinReach(total, e.unseen.growth) {
				growth = max(growth, e.unseen.growth)
			}
			e.widen()
		}
		seldom := isSmallProbability(e.Metric) || len(e.unseen.surges) > 0
		if !s.settled(&e) && (!s.rare || !seldom || growth*total.Time.N <= plainReach) {
			worst = max(worst, growth)
		}
	}
	return worst
}

// isSmallProbability reports whether a metric rests on events that may be too rare to see.
func isSmallProbability(metric string) bool {
	return isFraction(metric) || metric == plan.LossBurst
}

func isFraction(metric string) bool { return plan.IsProbability(metric) }
