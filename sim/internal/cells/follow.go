package cells

import (
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
)

// fresh is the tag of a cell from a source that has not yet been offered to any queue.
const fresh = -1

// follower counts the runs of lost cells: at each station, and end to end by source and path.
// The tag of a cell in the network is the number of its record.
type follower struct {
	stations [][]*lossRuns // by queue and copy
	sources  [][]*lossRuns // by source and set; nil unless the plan needs journeys
	paths    [][]*lossRuns // by path and copy of its first queue
	pathOf   []int         // by source, or -1
	records  []record
	free     []int32
}

// record holds a cell's tags in the orders that it is part of, and the copy of the queue that it entered.
type record struct{ atQueue, ofSource, ofPath, entered int32 }

func newFollower(p *plan.Plan) *follower {
	each := func(places int, copies func(place int) int) [][]*lossRuns {
		runs := make([][]*lossRuns, places)
		for place := range runs {
			for range copies(place) {
				runs[place] = append(runs[place], newLossRuns(p))
			}
		}
		return runs
	}
	f := &follower{stations: each(len(p.Queues), func(q int) int { return p.Queues[q].Count })}
	if p.NeedsJourneys() {
		f.sources = each(len(p.Sources), p.Sets)
		f.paths = each(len(p.Paths), func(path int) int { return p.Queues[p.Paths[path].Queues[0]].Count })
		f.pathOf = p.CertainPaths()
	}
	return f
}

func (f *follower) reset() {
	f.records, f.free = f.records[:0], f.free[:0]
	for _, copies := range slices.Concat(f.stations, f.sources, f.paths) {
		for _, runs := range copies {
			runs.reset()
		}
	}
}

// arrive takes a cell that comes to a station. End to end, cells are in the order in which their first queue saw them.
func (f *follower) arrive(s *station, c *queues.Cell) {
	if c.Tag == fresh {
		f.enter(s, c)
	}
	f.records[c.Tag].atQueue = f.stations[s.queue][s.number].arrive(c.Class)
}

// ofSource returns the runs of the set of a cell's source.
func (f *follower) ofSource(c *queues.Cell, r *record) *lossRuns {
	sets := f.sources[c.Source]
	return sets[min(int(r.entered), len(sets)-1)]
}

func (f *follower) enter(s *station, c *queues.Cell) {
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
	r.entered = int32(s.number)
	r.ofSource = f.ofSource(c, r).arrive(c.Class)
	if path := f.pathOf[c.Source]; path >= 0 {
		r.ofPath = f.paths[path][r.entered].arrive(c.Class)
	}
}

// pass takes a cell that a station has served and sends onward.
func (f *follower) pass(s *station, c *queues.Cell, t *engine.Tally) {
	f.stations[s.queue][s.number].settle(f.records[c.Tag].atQueue, c.Class, false, t.Queues[s.queue])
}

// leave takes a cell whose way ends at a station.
func (f *follower) leave(s *station, c *queues.Cell, isLost bool, t *engine.Tally) {
	f.stations[s.queue][s.number].settle(f.records[c.Tag].atQueue, c.Class, isLost, t.Queues[s.queue])
	f.exit(c, isLost, t)
}

// exit settles a cell end to end.
func (f *follower) exit(c *queues.Cell, isLost bool, t *engine.Tally) {
	r := &f.records[c.Tag]
	f.free = append(f.free, c.Tag)
	if f.sources == nil || c.Source == NoSource {
		return
	}
	f.ofSource(c, r).settle(r.ofSource, c.Class, isLost, t.SourceJourneys[c.Source])
	if path := f.pathOf[c.Source]; path >= 0 {
		f.paths[path][r.entered].settle(r.ofPath, c.Class, isLost, t.PathJourneys[path])
	}
}
