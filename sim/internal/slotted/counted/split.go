package counted

import (
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
)

// split divides what the queues count among sources or classes.
type split interface {
	// start begins replications, from the given one in lane 0.
	start(first int)
	// begin starts a stretch.
	begin()
	// follow takes a block that queue q has been through. It may fail with traffic.ErrTooLarge.
	follow(q int, b *block) error
	// flush brings the sums up to date. It comes before each bound, while the queues' counts are still whole.
	flush()
	// report completes the tally of a lane, whose first class holds the counts of the queues and the sources' offers.
	report(t *engine.Tally, lane int)
}

// block is what has happened at a queue in one Advance.
type block struct {
	batches  [][]kernel.Row // of each source that enters it
	arrivals []kernel.Row
	contents []kernel.Row // before the first slot, and at the end of each
	top      int          // no content is higher; from kernel.Limit on, the rows do not hold the contents
	branches []kernel.Row // drawn for the last position of the server; nil if there is no choice
}

// gate returns the delay of a cell that does not wait.
func (s *station) gate() int {
	if s.CutThrough {
		return 0
	}
	return 1
}
