package counted

import (
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
)

// station is one queue in all lanes.
type station struct {
	kernel.Queue
	given    *plan.Queue
	rate     int64
	arrivals []kernel.Row // of the present block; nil before the first are added
	// While wide, contents are too large for a row, and are kept in large.
	wide  bool
	large [kernel.Lanes]int64

	began     [kernel.Lanes]int64     // the content when the stretch began
	forwarded kernel.Totals           // cells offered by other queues
	ages      []kernel.Totals         // at each bound
	waiting   [][kernel.Lanes]byDelay // the cells held at each bound, if delays are measured
	// The measures of the content come from the slots at each level and from these counts together.
	tails  []kernel.Totals
	full   kernel.Totals
	levels [][kernel.Lanes]int64
}

func (s *station) start(bounds int, delays bool) {
	s.arrivals, s.wide = nil, s.tooWide(int64(s.given.StartContent))
	for lane := range s.large {
		s.large[lane], s.Content[lane] = int64(s.given.StartContent), uint16(s.given.StartContent)
	}
	s.ages = slices.Grow(s.ages[:0], bounds)[:bounds]
	clear(s.ages)
	if delays {
		s.waiting = make([][kernel.Lanes]byDelay, bounds)
	}
}

// tooWide reports whether a row cannot be trusted with a content. A row's limit
// stands in for a larger room, and no content below narrow can have met it.
func (s *station) tooWide(content int64) bool {
	return content >= narrow && s.given.Rule.Room >= kernel.Limit
}

func (s *station) content(lane int) int64 {
	if s.wide {
		return s.large[lane]
	}
	return int64(s.Content[lane])
}

// addAges counts the cells held at time t towards the ages at each bound at which they are still held.
// Those beyond what is left of the content before have just come.
func (s *station) addAges(lane int, bounds []int64, t, before, content int64) {
	for i, bound := range bounds {
		if bound-t >= content {
			return
		}
		if bound < t {
			continue
		}
		gone := s.rate * (bound - t)
		s.ages[i].Add(lane, max(content-gone, 0))
		if s.waiting != nil {
			s.waiting[i][lane].addPositions(max(gone, before-s.rate), content, s.rate, 1)
		}
	}
}

// reach makes room in levels for a content.
func (s *station) reach(content int) {
	if more := content + 1 - len(s.levels); more > 0 {
		s.levels = append(s.levels, make([][kernel.Lanes]int64, more)...)
	}
}

// serveNarrow runs a block in vector code. It does nothing, and returns false, if the contents are too large for that.
func (g *Group) serveNarrow(s *station, b *block) bool {
	if s.wide {
		return false
	}
	contents := b.contents[1:]
	if s.given.Rule.Room < kernel.Limit {
		b.top = int(g.blocks.Kernels.Serve(&s.Queue, b.arrivals, contents, g.served))
	} else {
		before := s.Queue
		b.top = int(g.blocks.Kernels.Serve(&s.Queue, b.arrivals, contents, g.served))
		if s.tooWide(int64(b.top)) {
			s.Queue = before
			return false
		}
	}
	if next := g.stretch + 1; next < len(g.bounds) {
		// Row t is time now + 1 + t. Only the last rows before a bound hold cells that reach it.
		for t := max(g.bounds[next]-g.now-1-int64(b.top)/s.rate, 0); t < int64(len(contents)); t++ {
			for lane, content := range contents[t][:g.blocks.Count] {
				s.addAges(lane, g.bounds, g.now+1+t, int64(b.contents[t][lane]), int64(content))
			}
		}
	}
	if g.observes() {
		g.observe(s, contents, float64(b.top))
	}
	return true
}

// observes reports whether more than the area is now measured of the contents.
func (g *Group) observes() bool {
	return g.stretch >= 0 && (g.delays || cells.NeedsLevels(&g.plan.Measure))
}

// observe counts rows of contents, none above top, towards the measures of the content.
func (g *Group) observe(s *station, contents []kernel.Row, top float64) {
	m, capacity := &g.plan.Measure, s.given.Capacity
	if g.byLevel || capacity == 0 {
		s.reach(int(top))
		g.blocks.Kernels.Count(contents, int(top), s.levels)
		return
	}
	for i, x := range m.Tail {
		if x < top {
			g.blocks.Kernels.Above(contents, uint16(x), &s.tails[i])
		}
	}
	if m.Full && capacity <= top {
		g.blocks.Kernels.Above(contents, uint16(capacity-1), &s.full)
	}
}

// serveWide runs a block lane by lane, with contents of any size. It returns
// false if their levels would take too much memory.
func (g *Group) serveWide(s *station, b *block) bool {
	const mostLevels = 1 << 17
	room, highest, observed := int64(s.given.Rule.Room), int64(0), g.observes()
	clear(g.served[:len(b.arrivals)])
	b.top = 0
	for lane := range g.blocks.Count {
		var area, lost int64
		content := s.content(lane)
		for t := range b.arrivals {
			before, served, offered := content, min(content, s.rate), int64(b.arrivals[t][lane])
			if !s.CutThrough {
				content -= served
			}
			admitted := min(offered, room-content)
			content += admitted
			lost = lost + offered - admitted
			if s.CutThrough {
				served = min(content, s.rate)
				content -= served
			}
			g.served[t][lane], b.contents[t+1][lane] = uint16(served), uint16(content)
			b.top = max(b.top, int(content))
			area += content
			s.addAges(lane, g.bounds, g.now+1+int64(t), before, content)
			if observed && content > mostLevels {
				return false
			}
			if observed {
				s.reach(int(content))
				s.levels[content][lane]++
			}
		}
		s.Area.Add(lane, area)
		s.Lost.Add(lane, lost)
		s.large[lane], highest = content, max(highest, content)
	}
	s.wide, s.Content = s.tooWide(highest), kernel.Row{}
	for lane := range g.blocks.Count {
		s.Content[lane] = uint16(s.large[lane])
	}
	return true
}
