// Package continuous simulates packets in continuous time.
//
// An event is a jump of a source, with the batch that it brings, the end of a
// service, or the end of a latency. At one instant all services end first, and each server takes
// its next cell. Then the cells that they passed on, and those from the wires, arrive in random
// order, and then those from sources. A cell that finds the server idle is served at once.
//
// The type network simulates any model; lean is a faster form for the common ones, and lindley for M/M/1.
package continuous

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/events"
)

// Features lists what the engine supports.
var Features = plan.Features{
	plan.ContinuousTime,
	plan.LongRun,
	plan.Transient,
	plan.Replay,
	plan.Generated,
	plan.RecordedSizes,
	plan.RecordedClasses,
}.With(
	cells.Features, cells.Switching, cells.Packets, cells.Measures,
)

// New returns the simulator of a plan under a seed.
func New(p *plan.Plan, seed uint64) (engine.Engine, error) {
	m := newModel(p, seed)
	switch {
	case fitsLindley(p):
		return events.NewEngine(p, func() events.Replication { return newLindley(p, seed) }), nil
	case fitsLean(m):
		return events.NewEngine(p, func() events.Replication { return newLean(m) }), nil
	}
	return events.NewEngine(p, func() events.Replication { return newNetwork(m) }), nil
}

// model is what all replications share.
type model struct {
	plan          *plan.Plan
	seed          uint64
	perTime, tick float64 // ticks in a unit of time, and its inverse
	tables        []tables
	services      []*cells.Service // by queue
	activity      events.Activity
	merges        bool // cells from several servers can come to one queue or pool at once
	orderFamily   stream.Family
	wholeSizes    bool // sums of sizes have no rounding
	periods       bool // they are counted, so contents are observed in the warm-up too
	joint         bool // the copies that are on are counted together with the content
	followed      bool // peaks are kept
}

func newModel(p *plan.Plan, seed uint64) *model {
	m := &model{
		plan: p, seed: seed, perTime: ticksPerTime(p), activity: events.NewActivity(p),
		orderFamily: stream.Named(seed, "network.order"),
	}
	m.merges = slices.ContainsFunc(p.Queues, func(q plan.Queue) bool {
		return len(q.Feeders) > 1 || q.Count > 1 || q.Pool != "" || q.Servers > 1
	})
	m.wholeSizes = !slices.ContainsFunc(p.Sources, func(s plan.Source) bool {
		fraction := func(v float64) bool { return v != math.Trunc(v) || v > 1e8 }
		size := s.Sizes()
		if size.Kind == law.Table && !s.RecordedSizes {
			return slices.ContainsFunc(size.Values, fraction)
		}
		return size.Kind != law.Deterministic || s.RecordedSizes || fraction(size.Mean)
	})
	m.tick = 1 / m.perTime
	m.periods = p.Measure.NeedsPeriods()
	m.joint = p.Measure.ActiveAbove != nil
	for i := range p.Sources {
		m.tables = append(m.tables, newTables(p, i, seed))
	}
	for q := range p.Queues {
		m.services = append(m.services, cells.NewService(&p.Queues[q], m.perTime, true))
	}
	return m
}

// Follow returns a simulator for one sample path. It keeps the peaks, can drain, and tells an observer unless that is nil.
func Follow(p *plan.Plan, seed uint64, observer engine.Observer) (engine.Engine, error) {
	m := newModel(p, seed)
	m.followed = true
	return events.NewEngine(p, func() events.Replication {
		if observer == nil && fitsLean(m) {
			return newLean(m)
		}
		n := newNetwork(m)
		n.stations.FollowPath(n.time, observer)
		return n
	}), nil
}
