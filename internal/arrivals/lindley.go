package arrivals

import (
	"context"

	"github.com/burstq/burstq/internal/linalg"
)

// Lindley is the queue length just after service, Y′ = max(Y + cells − Rate, 0), with its
// phase. The cells come from Empty if Y is 0, and otherwise from Busy. Cut at a top, it is
// the D-BMAP/D/1/K queue, and the BMAP/D/1/K queue at its departures.
type Lindley struct {
	Empty, Busy Series
	Rate        int
}

// Rise returns the most levels that a step can climb.
func (l Lindley) Rise() int { return max(l.Empty.Terms()-1-l.Rate, l.Busy.Terms()-1-l.Rate, 0) }

// Solve returns the stationary distribution on the levels 0 to top. It fails only when ctx ends.
func (l Lindley) Solve(ctx context.Context, top int) (linalg.Distribution, error) {
	m := l.Busy.Phases()
	return linalg.BandedChain{
		Levels: top + 1, Phases: m, Down: l.Rate, Up: l.Rise(),
		Fill: func(level, phase int, row linalg.BandRow) {
			cells, lowest := l.Busy, max(level-l.Rate, 0)
			if level == 0 {
				cells = l.Empty
			}
			AddClamped(row.From(lowest), cells.RawRowView(phase), m, level-l.Rate-lowest, 1)
		},
	}.Solve(ctx)
}
