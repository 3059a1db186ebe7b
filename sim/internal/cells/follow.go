package cells

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
)

// fresh is the tag of a cell from a source that has not yet been offered to any queue.
const fresh = -1

// follower counts the runs of lost cells: at each queue, and end to end by source and path.
// The tag of a cell in the network is the number of its record.
type follower struct {
	queues  []*lossRuns
	sources []*lossRuns // nil unless the plan needs journeys
	paths   []*lossRuns
	pathOf  []int // by source, or -1
	records []record
	free    []int32
}

// record holds a cell's tags in the orders that it is part of.
type record struct{ atQueue, ofSource, ofPath int32 }

func newFollower(p *plan.Plan) *follower {
	each := func(places int) (runs []*lossRuns) {
		for range places {
			runs = append(runs, newLossRuns(p))
		}
		return runs
	}
	f := &follower{queues: each(len(p.Queues))}
	if p.NeedsJourneys() {
		f.sources = each(len(p.Sources))
		f.paths = each(len(p.Paths))
		f.pathOf = p.CertainPaths()
	}
	return f
}

func (f *follower) reset() {
	f.records, f.free = f.records[:0], f.free[:0]
	for _, list := range [][]*lossRuns{f.queues, f.sources, f.paths} {
		for _, runs := range list {
			runs.reset()
		}
	}
}

// arrive takes a cell that comes to queue q. End to end, cells are in the order in which their first queue saw them.
func (f *follower) arrive(q int, c *queues.Cell) {
	if c.Tag == fresh {
		f.enter(c)
	}
	f.records[c.Tag].atQueue = f.queues[q].arrive(c.Class)
}

func (f *follower) enter(c *queues.Cell) {
	c.Tag = int32(len(f.records))
	if n := len(f.free); n > 0 {
		c.Tag, f.free = f.free[n-1], f.free[:n-1]
	} else {
		f.records = append(f.records, record{})
	}
	if f.sources == nil || c.Source == NoSource {
		return
	}
	r := &f.records[c.Tag]
	r.ofSource = f.sources[c.Source].arrive(c.Class)
	if path := f.pathOf[c.Source]; path >= 0 {
		r.ofPath = f.paths[path].arrive(c.Class)
	}
}

// pass takes a cell that queue q has served and sends onward.
func (f *follower) pass(q int, c *queues.Cell, t *engine.Tally) {
	f.queues[q].settle(f.records[c.Tag].atQueue, c.Class, false, t.Queues[q])
}

// leave takes a cell whose way ends at queue q.
func (f *follower) leave(q int, c *queues.Cell, isLost bool, t *engine.Tally) {
	r := f.records[c.Tag]
	f.free = append(f.free, c.Tag)
	f.queues[q].settle(r.atQueue, c.Class, isLost, t.Queues[q])
	if f.sources == nil || c.Source == NoSource {
		return
	}
	f.sources[c.Source].settle(r.ofSource, c.Class, isLost, t.SourceJourneys[c.Source])
	if path := f.pathOf[c.Source]; path >= 0 {
		f.paths[path].settle(r.ofPath, c.Class, isLost, t.PathJourneys[path])
	}
}
