package sim

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/continuous"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/fluid"
	"github.com/burstq/burstq/sim/internal/slotted"
	"github.com/burstq/burstq/sim/internal/timescale"
)

// Options says how to carry out a simulation. Only Settled changes the numbers
// of a run that stays within its time limit.
type Options struct {
	Workers int // 0 means one for each core
	// Progress, if set, is told about ten times a second of the fraction done.
	Progress func(done float64)
	// Settled, if set, lets a run that is not fixed stop early: it waits for the
	// precision only of the rows for which Settled returns false.
	Settled func(Row) bool
	// Solvable, if set, says whether a solver gives a row exactly. Notes then advise burstq solve only where it does.
	Solvable func(Row) bool
	// Journal, if set, keeps finished work, and is asked for each piece before that is simulated.
	Journal Journal
	// Shards, if above 1, cuts the work into so many shares. Simulate then only
	// puts share number Shard, from 0, into the Journal, and returns no rows. A
	// later call with a journal of all the shares returns the result without
	// simulating. A run that is not fixed cannot be cut, and falls to share 0.
	Shard, Shards int
}

// Journal keeps the finished pieces of the simulation of one model. Its methods
// are called from one goroutine at a time, and an error from either ends the run.
// The piece named "result" is stored last, and makes all others unnecessary.
type Journal interface {
	// Load returns what was stored under a name, or nil.
	Load(name string) ([]byte, error)
	// Store keeps a piece, which is one line of JSON.
	Store(name string, piece []byte) error
}

// Simulate estimates the measures of a model from independent replications.
// If ctx ends first, it returns what it has so far together with ctx's error.
func Simulate(ctx context.Context, model Model, options Options) (Result, error) {
	if settled := options.Settled; settled != nil && model.Units.Time > 0 {
		options.Settled = func(row Row) bool {
			return !slices.ContainsFunc(model.InUnits([]Row{row}), func(r Row) bool { return !settled(r) })
		}
	}
	result, err := simulate(ctx, model, options)
	result.Rows = model.InUnits(result.Rows)
	return result, model.inFields(err)
}

func simulate(ctx context.Context, model Model, options Options) (Result, error) {
	p, err := model.plan()
	if err != nil {
		return Result{}, err
	}
	if options.Shards > 1 && (options.Journal == nil || options.Shard < 0 || options.Shard >= options.Shards) {
		return Result{}, errors.New("sim: shards need a Journal, and a Shard from 0 to Shards-1")
	}
	if options.Workers <= 0 {
		options.Workers = runtime.GOMAXPROCS(0)
	}
	s := &simulation{plan: p, settings: settle(model.Run, p), options: options, remembered: -1}
	switch {
	case s.certain && p.Transient() && options.Shards > 1:
		return Result{}, nil
	case s.certain && p.Transient(): // one short replay, which needs none of the replications that a journal may hold
		s.options.Journal = nil
		return s.run(ctx)
	case options.Shards <= 1:
		return s.runOnce(ctx)
	case s.fixed && s.limit == 0:
		return s.run(ctx)
	case options.Shard == 0: // how far this run goes depends on its data and the clock, so one share does it all
		s.options.Shards = 0
		_, err = s.runOnce(ctx)
	}
	return Result{}, err
}

// simulation is one call of Simulate.
type simulation struct {
	settings
	plan    *plan.Plan
	options Options
	scales  timescale.Scales
	engine  engine.Engine
	layout  layout
	meter   *meter
	shape   engine.Job // of every replication
	result  Result
	// measured is the time of all replications together, once they are done.
	measured float64
	// lastStretch is the length of a stretch that follows the parts of shape, or 0.
	lastStretch float64
	// estimates has one entry for each measure, once anything has been measured.
	estimates []estimate
	// distrust says that the run is too short, or too far from a long run, for any of its intervals.
	distrust bool
	// remembered is a queue that the warm-up has not freed of the start contents, or -1.
	remembered int
}

// runOnce takes the result from the journal, or runs and keeps it there.
func (s *simulation) runOnce(ctx context.Context) (Result, error) {
	const name = "result"
	var result Result
	if found, err := load(s.options.Journal, name, &result); found || err != nil {
		return result, err
	}
	result, err := s.run(ctx)
	if err != nil {
		return result, err
	}
	return result, store(s.options.Journal, name, &result)
}

// engines holds the simulator of each kind of time.
var engines = map[plan.Time]struct {
	features plan.Features
	create   func(*plan.Plan, uint64) (engine.Engine, error)
	follow   func(*plan.Plan, uint64, engine.Observer) (engine.Engine, error)
}{
	plan.Slotted:    {slotted.Features, slotted.New, slotted.Follow},
	plan.Continuous: {continuous.Features, continuous.New, continuous.Follow},
	plan.Fluid:      {fluid.Features, fluid.New, fluid.Follow},
}

// checkSupport refuses a model that the engine of its time cannot simulate.
func checkSupport(p *plan.Plan) error {
	if lacking, ok := errors.AsType[*plan.Unsupported](engines[p.Time].features.CheckMeasured(p)); ok {
		return bad.Key(
			lacking.Place, fmt.Sprintf("has %s, which %s time does not support; remove it", lacking.Feature, p.Time),
		)
	}
	return nil
}

func (s *simulation) run(ctx context.Context) (Result, error) {
	var err error
	if s.recorded {
		s.engine, err = engines[s.plan.Time].follow(s.plan, s.seed, nil)
	} else {
		s.engine, err = engines[s.plan.Time].create(s.plan, s.seed)
	}
	if err != nil {
		return Result{}, err
	}
	s.scales, s.layout = timescale.Of(s.plan), newLayout(s.plan)
	s.result = Result{Notes: s.plan.Notes, Warnings: s.plan.Warnings}
	s.meter = startMeter(s.options.Progress, s.limit)
	defer s.meter.stop()

	plainLimit := s.limit
	if s.rare {
		plainLimit /= 4
	}
	whole, cancel := within(ctx, s.limit)
	defer cancel()
	plain, cancelPlain := within(whole, plainLimit)
	defer cancelPlain()

	total, err := s.replicate(plain)
	if s.options.Shards > 1 || err != nil && !errors.Is(err, plain.Err()) {
		return Result{}, err
	}
	s.report(total)
	if s.rare && ctx.Err() == nil {
		if err = s.refine(whole); err != nil && !errors.Is(err, whole.Err()) {
			return Result{}, err
		}
		s.shareWithTwins()
	}
	s.conclude(err != nil && ctx.Err() == nil)
	s.addPeaks(total)
	if err != nil && ctx.Err() != nil {
		s.warn("interrupted; these results cover only what had been simulated by then")
		return s.result, ctx.Err()
	}
	return s.result, nil
}

// within returns a context that ends after a time limit, unless that is 0.
func within(ctx context.Context, limit time.Duration) (context.Context, context.CancelFunc) {
	if limit == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, limit)
}

func (s *simulation) note(text string) { s.result.Notes = append(s.result.Notes, text) }
func (s *simulation) warn(text string) { s.result.Warnings = append(s.result.Warnings, text) }

// load reads a piece from the journal, if there is one and it has the piece.
func load[T Result | summary](journal Journal, name string, piece *T) (found bool, err error) {
	if journal == nil {
		return false, nil
	}
	data, err := journal.Load(name)
	if data == nil || err != nil {
		return false, err
	}
	if err := json.Unmarshal(data, piece); err != nil {
		return false, fmt.Errorf("the stored piece %q is damaged: %w", name, err)
	}
	return true, nil
}

func store[T Result | summary](journal Journal, name string, piece *T) error {
	if journal == nil {
		return nil
	}
	data, err := json.Marshal(piece)
	if err != nil {
		return err
	}
	return journal.Store(name, data)
}
