// Package slotted simulates models in slotted time.
//
// The plain path, in plain.go, does all that a model can ask, one cell at a time.
// Two tuned paths are faster where they fit: package counted when the contents do
// not depend on which cell is which, and package tracked when they do. All three take
// their random draws from package traffic, and give the same tallies unless counted averages.
package slotted

import (
	"fmt"
	"os"
	"sync"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/slotted/counted"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
	"github.com/burstq/burstq/sim/internal/slotted/tracked"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// Features lists what the engine supports.
var Features = plan.Features{
	plan.SlottedTime,
	plan.LongRun,
	plan.Transient,
	plan.CutThrough,
	plan.ThroughFirst,
	plan.Replay,
	plan.Generated,
}.With(
	cells.Features, cells.Switching, cells.Measures,
)

// kernelVariable names the environment variable that caps the kernel.
const kernelVariable = "BURSTQ_KERNEL"

// group is replications that are simulated side by side. Lanes number them from 0.
type group interface {
	// Start begins count replications at time 0. Stretches will begin and finish
	// at the given times only. It must be followed by Close.
	Start(first, count int, bounds []int64) error
	// Advance simulates up to a path's block of slots.
	Advance(slots int) error
	// Begin starts a stretch, which is measured into a tally for each lane.
	Begin(tallies []engine.Tally)
	// CutShort returns the earliest time at which the stretch can finish, and makes it the next bound.
	CutShort() int64
	// Finish completes the tallies of a stretch.
	Finish(length int64)
	// Snapshot fills a tally for each lane with the present state.
	Snapshot(tallies []engine.Tally)
	// Read fills a reading for each lane, given the excess of one copy by source and state.
	Read(excess [][]float64, readings []traffic.Reading)
	Close()
}

// path is one way to simulate a network.
type path struct {
	name         string
	lanes, block int       // the most replications of a group, and slots of an Advance
	workers      sync.Pool // of *worker, so that a short job does not pay for building one
	// next takes what proves too large for this path. If singly is set, the replications are first tried one by one.
	next   func() *path
	singly bool
}

func newPath(name string, lanes, block int, create func() group) *path {
	p := &path{name: name, lanes: lanes, block: block}
	p.workers.New = func() any { return &worker{group: create(), block: block} }
	return p
}

// simulator runs a job on its best path, and on a more general one what proves too large for that.
type simulator struct {
	plan *plan.Plan
	best *path
	// together says that much of the work is done across the lanes, which is cheapest with all in use.
	together bool
	// martingale is nil unless the counted path fits, for the tracked one is slow in short blocks.
	martingale *martingale
}

// New returns the simulator of a plan under a seed.
func New(p *plan.Plan, seed uint64) (engine.Engine, error) {
	return newSimulator(p, seed, os.Getenv(kernelVariable))
}

func newSimulator(p *plan.Plan, seed uint64, highest string) (*simulator, error) {
	level, tuned, err := kernelLevel(highest)
	if err != nil {
		return nil, err
	}
	if err := cells.CheckStart(p); err != nil {
		return nil, err
	}
	network := traffic.New(p, seed)
	s := &simulator{plan: p, best: newPath("plain", 1, plainBlock(network), func() group { return newPlain(network) })}
	if !network.FitsBlocks() {
		return s, nil
	}
	layout := counted.NewLayout(network)
	if layout != nil {
		s.martingale = newMartingale(network)
	}
	if !tuned {
		return s, nil
	}
	plain := s.best
	// The layout of the tracked path can be large, so it is made only if it is needed.
	general := sync.OnceValues(func() (*path, bool) {
		layout := tracked.NewLayout(network)
		if layout == nil {
			return plain, false
		}
		p := newPath("tracked", layout.Lanes, layout.Block, func() group { return layout.NewGroup(level) })
		p.next, p.singly = func() *path { return plain }, true
		return p, layout.MostlyAcross()
	})
	if layout == nil {
		s.best, s.together = general()
		return s, nil
	}
	s.best = newPath(layout.Name, kernel.Lanes, layout.Block, func() group { return layout.NewGroup(level) })
	s.best.next = func() *path { p, _ := general(); return p }
	s.best.singly = layout.Averages // or a replication's tallies would depend on its neighbours
	s.together = layout.MostlyAcross()
	return s, nil
}

// kernelLevel returns the best level up to the named one, and whether tuned paths may be used at all.
func kernelLevel(highest string) (level kernel.Level, tuned bool, err error) {
	switch highest {
	case "":
		return kernel.Best(), true, nil
	case "plain":
		return kernel.Portable, false, nil
	}
	for level := range kernel.AVX512 + 1 {
		if level.String() == highest {
			return min(level, kernel.Best()), true, nil
		}
	}
	return 0, false, bad.Key(
		kernelVariable,
		fmt.Sprintf("is %q; set this environment variable to plain, portable, avx2 or avx512, or unset it", highest),
	)
}

// Lanes implements [engine.Engine].
func (s *simulator) Lanes() int {
	const few = 8 // lets more workers share a run
	if s.together {
		return s.best.lanes
	}
	return min(s.best.lanes, few)
}

// Follow returns a simulator for one sample path. It keeps the peaks, can drain, and tells an observer unless that is nil.
func Follow(p *plan.Plan, seed uint64, observer engine.Observer) (engine.Engine, error) {
	network := traffic.New(p, seed)
	general := &simulator{plan: p, best: newPath("plain", 1, plainBlock(network), func() group {
		g := newPlain(network)
		g.network.FollowPath(func() float64 { return g.now }, observer)
		g.skips = len(p.Measure.Active) == 0
		return g
	})}
	if observer == nil && fitsLone(p) {
		return lone{general, network}, nil
	}
	return general, nil
}
