package counted

import (
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
)

// The delays of single cells follow from the time at each level. A cell that stands at position p at the end
// of the slot in which it came has the delay ⌈p/rate⌉. A cell takes position p whenever the content rises past p,
// and it does so as often as it falls past p, which is after each slot that ends with a content from p to
// p + rate − 1. What is held at the bounds of a stretch makes up the difference.

// byDelay counts cells by their delay.
type byDelay []float64

func (h *byDelay) add(delay int64, n float64) {
	for int64(len(*h)) <= delay {
		*h = append(*h, 0)
	}
	(*h)[delay] += n
}

// addPositions adds n cells for each position above one and up to another.
func (h *byDelay) addPositions(above, upTo, rate int64, n float64) {
	for above = max(above, 0); above < upTo; {
		delay := above/rate + 1
		last := min(delay*rate, upTo)
		h.add(delay, n*float64(last-above))
		above = last
	}
}

// reportDelays adds the delays of the cells that s has served in one lane.
func (g *Group) reportDelays(s *station, lane int, counts *engine.Station) {
	h := g.histogram[:0]
	h = append(h, 0)
	for level := range int64(len(s.levels)) {
		if time := s.levels[level][lane]; time > 0 {
			h.addPositions(level-s.rate, level, s.rate, float64(time))
		}
	}
	h.addPositions(0, s.content(lane)-s.rate, s.rate, 1)
	h.addPositions(0, s.began[lane]-s.rate, s.rate, -1)
	for delay, n := range s.waiting[g.stretch][lane] {
		h.add(int64(delay), n)
	}
	for delay, n := range s.waiting[g.stretch+1][lane] {
		h.add(int64(delay), -n)
	}
	h[0] = counts.Served // the rest cut through
	for _, n := range h[1:] {
		h[0] -= n
	}
	for delay, n := range h {
		if n > 0 {
			cells.AddDelay(g.plan, counts, float64(delay), n)
		}
	}
	g.histogram = h
}
