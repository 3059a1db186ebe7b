package rare

import (
	"cmp"
	"context"
	"math"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/surge"
	"github.com/burstq/burstq/sim/internal/timescale"
)

// Forced estimates every long-run measure of a model whose sources have surges.
//
// It is splitting without a target. The seldom moves are forced, the regions are the levels
// of a [watch], each region gets the same effort, and all that happens is counted with its weight.
type Forced struct {
	splitting  *splitting
	trajectory *trajectory
	streams    stream.Family
	steps      float64 // of the main trajectory, in a sample
}

// NewForced tunes the method for some surges, by pilot runs that depend only on the
// seed. If it does not fit, its error wraps errors.ErrUnsupported and says why.
func NewForced(ctx context.Context, p *plan.Plan, seed uint64, surges []*surge.Surge) (*Forced, error) {
	if err := checkSupport(p, len(p.Queues)-1); err != nil {
		return nil, err
	}
	n, err := wholeNetwork(p)
	if err != nil {
		return nil, err
	}
	f := &Forced{streams: stream.Named(seed, "rare/forced")}
	w := n.newWalker(ctx, stream.Named(seed, "rare/forced/pilot").Replication(0))
	err = f.tune(w, surges)
	return f, cmp.Or(ctx.Err(), w.failure, err)
}

func (f *Forced) tune(w *walker, surges []*surge.Surge) (err error) {
	const mostLevels = 40
	if f.trajectory, err = newTrajectory(w, timescale.Of(w.plan)); err != nil {
		return err
	}
	p := &pilot{walker: w, stretch: f.trajectory.open(w, f.trajectory.shortest())}
	v := newWatch(p, surges)
	floor, rarity := 1.0, 0.0
	for _, s := range surges {
		floor = min(floor, s.Episodes*f.trajectory.stepTime, s.Episodes/v.pace)
		rarity = max(rarity, -math.Log(max(s.Probability(), s.Rate/v.pace)))
	}
	v.top = mostLevels
	v.top = max(v.level(rarity+levelStep), 1)
	w.watch = v
	f.splitting = newSplitting(p, v.features(w.network))
	last, stay := f.splitting.flatten(p, floor/10)

	// A relative entropy falls short of the logarithm of a probability by up to this much.
	const slack = 7
	reached := 0
	for b := range f.splitting.regions {
		if f.splitting.regions[b].known {
			reached = max(reached, b/f.splitting.grid.axes[1].steps)
		}
	}
	if reached < v.level(rarity-slack) {
		return unsupported("the pilot runs did not reach the rarest of them")
	}
	// A sample must be long enough to hold an episode of the longest kind.
	const leastWork = 2e5
	f.steps = max(max(leastWork, stay)*last.steps/last.work, f.trajectory.shortest()*f.trajectory.rungs())
	return nil
}

// Sample counts sample i into t. Samples are independent and identically distributed, and
// each measure is the ratio of the means of two of their sums. It is called concurrently.
func (f *Forced) Sample(ctx context.Context, i int, t *engine.Tally) error {
	w := f.splitting.newWalker(ctx, f.streams.Replication(i))
	ledger := cells.NewLedger(w.plan)
	ledger.Begin(t)
	visit := f.splitting.visitor(w, new(scores))
	w.tally = t
	f.trajectory.walk(w, f.steps, func(s *state, weight float64) {
		w.ledger = ledger // the excursions cover all of the time, so the main trajectory is not counted
		visit(s, weight)
		w.ledger = nil
	})
	ledger.Finish()
	return cmp.Or(ctx.Err(), w.failure)
}

// flatten fixes weights that give the same effort to all regions above a floor on their mass.
// It returns the last round, and the work in which each region is entered about once.
func (s *splitting) flatten(p *pilot, floor float64) (last round, stay float64) {
	const deeper, entriesEach, leastWork, mostWork, finalRounds = 1e-2, 10, 1e5, 2e7, 4
	l := s.newLearner()
	for left := finalRounds; left > 0 && !p.stopped; {
		l.floor = max(l.floor*deeper, floor)
		if l.floor == floor {
			left--
		}
		live, _ := l.census()
		l.even = 1 / max(live, 2)
		stay = 0
		for _, b := range l.seen {
			if at := &l.accounts[b]; at.mass >= l.floor*l.steps && at.mass > at.stayed {
				stay = max(stay, live*float64(p.stepCost)*at.mass/(at.mass-at.stayed))
			}
		}
		last = l.round(p, min(max(leastWork, entriesEach*stay, p.stretch.leastRound()), mostWork))
	}
	for b := range s.regions {
		l.reweigh(b)
		if !s.regions[b].known {
			s.regions[b].finest = math.Inf(1) // its mass may be large, and would breed a swarm
		}
	}
	s.learner = nil
	return last, stay
}
