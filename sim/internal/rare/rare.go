// Package rare estimates losses and tails too small for plain simulation.
//
// Every step of a long run belongs to one excursion: from a state in the regeneration
// set, home for short, until the next such state. So a long-run loss or tail is the reward of the
// excursions that begin along a plain trajectory, the main trajectory, over that trajectory's
// traffic or time. The two methods differ in how they make the few excursions with
// a reward common, and both weigh them so that the mean is unchanged: twisting
// changes the distribution of the sources, and splitting copies the excursions that get ahead.
// All tuning affects the variance alone.
//
// The ports of a pool are never all at home, and fill it together. For them, [reversal] twists the
// sources of each port backward in time from the event, and needs no main trajectory.
package rare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/timescale"
)

// method is a way to simulate excursions.
type method interface {
	name() string
	// prepare sets up a walker for the method.
	prepare(w *walker)
	// visitor returns what to do at each state of the main trajectory: add to scores, with
	// the right mean, the reward of the excursion that begins there if it is home.
	visitor(w *walker, scores *scores) visitor
	// doubts returns what the scores of all samples hold against the method.
	doubts(all *scores) []string
}

// visitor is called with each state of the main trajectory, and its weight.
type visitor func(s *state, weight float64)

// unsupported is the reason why no method fits.
type unsupported string

func (u unsupported) Error() string { return string(u) }
func (unsupported) Unwrap() error   { return errors.ErrUnsupported }

// smallest is the least value that leaves room, above underflow, for the weights of single excursions.
const smallest = 1e-280

// Features lists what splitting and forced entry support.
var Features = plan.Features{
	plan.SlottedTime,
	plan.ContinuousTime,
	plan.FluidTime,
	plan.LongRun,
	plan.CutThrough,
	plan.ThroughFirst,
}.With(
	cells.Features, cells.Switching, cells.Packets, plan.MarkovFlows,
)

// checkSupport refuses a feature at the queues up to the last one, or at their sources.
func checkSupport(p *plan.Plan, last int) error {
	if isEntangled(p) {
		last = len(p.Queues) - 1
	}
	part := *p
	part.Queues = p.Queues[:last+1]
	part.Sources = slices.DeleteFunc(slices.Clone(p.Sources), func(s plan.Source) bool { return p.Hops[s.Hop].Queue > last })
	lacking, ok := errors.AsType[*plan.Unsupported](Features.Check(&part))
	switch {
	case !ok:
		return nil
	case strings.HasPrefix(lacking.Place, "source."):
		return unsupported(
			fmt.Sprintf(
				"%s has %s, and is not Markovian; use a Markov source, with an exponential, erlang or hyperexponential on_law",
				lacking.Place, lacking.Feature,
			),
		)
	}
	return lacking
}

// New chooses and tunes an estimator for one target, by pilot runs that depend
// only on the seed. If no method fits, its error wraps errors.ErrUnsupported and says why.
func New(ctx context.Context, p *plan.Plan, seed uint64, target engine.Target) (engine.Estimator, error) {
	return new(Shared).New(ctx, p, seed, target)
}

// streamName returns the name of the random streams of a target.
func streamName(p *plan.Plan, target engine.Target) string {
	place := p.Queues[target.Queue].Place()
	return fmt.Sprintf("rare/%s/%s/%s/%v%s", place, p.ClassName(target.Class), target.Metric, target.X, target.Of)
}

func newEstimator(ctx context.Context, p *plan.Plan, seed uint64, target engine.Target, mayTwist bool) (*estimator, error) {
	upstream := *p
	if !isEntangled(p) {
		upstream.Queues = p.Queues[:target.Queue+1]
	}
	if err := checkSupport(p, target.Queue); err != nil {
		return nil, err
	}
	n, err := newNetwork(p, target)
	if err != nil {
		return nil, err
	}
	name := streamName(p, target)
	e := &estimator{network: n, streams: stream.Named(seed, name)}
	w := n.newWalker(ctx, stream.Named(seed, name+"/pilot").Replication(0))
	err = e.tune(w, timescale.Of(&upstream), mayTwist)
	return e, cmp.Or(ctx.Err(), w.failure, err)
}

// estimator implements [engine.Estimator].
type estimator struct {
	network    *network
	trajectory *trajectory
	method     method
	streams    stream.Family
	pilot      round   // the last of the tuning
	steps      float64 // of the main trajectory, in a sample

	mu  sync.Mutex
	all round // of the samples so far
}

func (e *estimator) tune(w *walker, scales timescale.Scales, mayTwist bool) (err error) {
	if e.trajectory, err = newTrajectory(w, scales); err != nil {
		return err
	}
	p := &pilot{walker: w, stretch: e.trajectory.open(w, e.trajectory.shortest())}
	if t := newTwisting(w); t != nil && mayTwist && e.trajectory.strata == nil {
		if t.theta*e.network.level() > -math.Log(smallest) {
			return unsupported(
				fmt.Sprintf("it is of the order of 1e%.0f, too small to compute", -t.theta*e.network.level()/math.Ln10),
			)
		}
		var efficient bool
		e.pilot, efficient = t.tune(p)
		if efficient {
			e.method = t
			e.size(t.launch)
			return nil
		}
	}
	if w.tilt != nil { // the twist has failed, and left packets whose work is drawn
		w.tilt = nil
		p.stretch = e.trajectory.open(w, e.trajectory.shortest())
	}
	s := newSplitting(p, e.network.features())
	if e.pilot, err = s.learn(p); err != nil {
		return err
	}
	e.method = s
	e.size(1)
	return nil
}

// size sets the length of a sample so that it holds a few effective hits, within bounds
// on its work. launch is the fraction of the pilot run's excursions that a sample makes.
func (e *estimator) size(launch float64) {
	const hits, leastWork, mostWork = 3, 1e4, 4e5
	p := &e.pilot
	workPerStep := launch*p.work/p.steps + float64(e.network.cost())
	e.steps = hits * p.steps / (launch * p.effective())
	e.steps = max(min(e.steps, mostWork/workPerStep), leastWork/workPerStep, e.trajectory.shortest()*e.trajectory.rungs())
}

func (e *estimator) Method() string { return e.method.name() }
func (e *estimator) Scale() float64 { return e.pilot.sum / e.pilot.den }

func (e *estimator) Sample(ctx context.Context, i int) (num, den float64, err error) {
	if err := ctx.Err(); err != nil {
		return 0, 0, err
	}
	w := e.network.newWalker(ctx, e.streams.Replication(i))
	e.method.prepare(w)
	var found scores
	den = e.trajectory.walk(w, e.steps, e.method.visitor(w, &found))
	if w.stopped {
		return 0, 0, cmp.Or(ctx.Err(), w.failure)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.all.merge(&found)
	e.all.den += den
	e.all.work += float64(w.work)
	return found.sum / e.Scale(), den, nil
}

// Warnings holds the samples so far against the method, and against the pilot run, which is independent of them.
func (e *estimator) Warnings() []string {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.all.hits == 0 {
		return nil
	}
	// Successive excursions share the luck of the main trajectory, which counts for as many trials as it
	// has relaxation times.
	shared := (2*e.trajectory.memory + (e.trajectory.rungs()-1)*e.trajectory.shortest()) / e.pilot.steps
	return append(e.method.doubts(&e.all.scores), e.all.against(&e.pilot, shared)...)
}
