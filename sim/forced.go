package sim

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/rare"
	"github.com/burstq/burstq/sim/internal/surge"
)

// forcing estimates, all at once, the rows that surges decide and that have no pursuit of their own.
type forcing struct {
	sampler   *rare.Forced
	rows      []int // the measures
	total     *summary
	estimates []estimate // of all measures, after the latest round
	goal      int        // samples to have after the next round; 0 once it is done
}

const forcedMethod = "forced-entry"

// beginForcing finds the rows to force, tunes a sampler and draws its first round.
func (s *simulation) beginForcing(ctx context.Context, pursuits []pursuit) (*forcing, error) {
	pursued := map[int]bool{}
	for _, p := range pursuits {
		pursued[p.measure] = true
	}
	f := &forcing{total: s.layout.newSummary()}
	var surges []*surge.Surge
	for i := range s.estimates {
		e := &s.estimates[i]
		wanted := s.wanting(e) > 1 || e.Kind != Estimate && !s.settled(e)
		summed := s.isEndToEndLoss(i) && s.plan.Time != plan.Fluid
		if wanted && !pursued[i] && !summed && len(e.unseen.surges) > 0 && e.Metric != plan.LossBurst {
			f.rows = append(f.rows, i)
			surges = append(surges, e.unseen.surges...)
		}
	}
	if f.rows == nil {
		return f, nil
	}
	var err error
	if f.sampler, err = rare.NewForced(ctx, s.plan, s.seed, surges); errors.Is(err, errors.ErrUnsupported) {
		s.warn("the seldom-entered states could not be forced: " + err.Error())
		return f, nil
	} else if err != nil {
		return f, err
	}
	f.goal = firstRound
	return f, s.force(ctx, f)
}

// force draws one round of samples, if any is wanting, and plans the next.
func (s *simulation) force(ctx context.Context, f *forcing) error {
	if f.goal == 0 {
		return nil
	}
	done := int(f.total.Time.N)
	err := s.gather(ctx, work{
		name: "forced", first: done, count: f.goal - done, together: 1, empty: s.layout.newSummary,
		draw: func(ctx context.Context, first, count int, into func(int) *summary) error {
			tallies := []engine.Tally{engine.NewTally(s.plan)}
			for i := first; i < first+count; i++ {
				if err := f.sampler.Sample(ctx, i, &tallies[0]); err != nil {
					return err
				}
				s.layout.sample(into(i), tallies)
			}
			return nil
		},
	}, f.total)
	samples := f.total.Time.N
	if samples < firstRound {
		return err
	}
	f.estimates = make([]estimate, len(s.estimates))
	critical := s.critical(samples)
	for i := range f.estimates {
		e := &f.estimates[i]
		m := &s.layout.measures[i]
		r := &f.total.Ratios[i]
		switch {
		case m.read == nil:
			*e = s.quantile(m, f.total, critical)
		case r.Num > 0 && r.Den > 0:
			e.Row = m.row
			e.fill(r, samples, critical, 0.1/samples)
		default:
			e.missing = true
		}
		e.Method = forcedMethod
	}
	// A row that is out of reach must not use up the time of the pursuits.
	const mostSamples, patience = 1e6, 1000
	growth := 0.0
	for _, i := range f.rows {
		own := s.wanting(&f.estimates[i])
		if f.estimates[i].missing {
			own = math.Inf(1)
		}
		if samples < patience || own*samples < mostSamples {
			growth = max(growth, own)
		}
	}
	f.goal = nextGoal(samples, growth)
	return err
}

// adoptForced takes each forced estimate that is better than the plain one.
func (s *simulation) adoptForced(f *forcing) {
	if f.estimates == nil {
		return
	}
	missed := s.missedLoss(f)
	var adopted []*Row
	for _, i := range f.rows {
		plain, forced := &s.estimates[i], &f.estimates[i]
		trusted := plain.unseen.cause == nil && plain.Kind == Estimate && plain.Flag == "" && !s.distrust
		if forced.missing || trusted && plain.shortfall(s.precision) < forced.shortfall(s.precision) {
			continue
		}
		*plain = *forced
		if plain.Metric == plan.Loss && missed > plain.StdError*s.layout.measures[i].load {
			plain.Flag = unreliable
		}
		adopted = append(adopted, &plain.Row)
	}
	if adopted != nil {
		s.note(fmt.Sprintf("%s: %s, %.0f samples", listRows(adopted), forcedMethod, f.total.Time.N))
	}
}

// missedLoss returns the traffic per unit time that the pursuits found to be lost and forcing did
// not. That loss comes by a rare climb of the queue, which forcing the sources does not reach.
func (s *simulation) missedLoss(f *forcing) (missed float64) {
	const errorsApart = 4
	for i, pursued := range s.estimates {
		m, forced := &s.layout.measures[i], &f.estimates[i]
		gap := pursued.Value - forced.Value
		if m.queue >= 0 && m.row.Metric == plan.Loss && pursued.Method != m.row.Method &&
			gap > errorsApart*math.Hypot(pursued.StdError, forced.StdError) {
			missed = max(missed, gap*m.load)
		}
	}
	return missed
}
