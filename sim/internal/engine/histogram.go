package engine

import (
	"math"
	"math/bits"

	"github.com/burstq/burstq/internal/plan"
)

// fineBits sets the resolution: bins are one unit wide below 2^fineBits units,
// and beyond that at most 2^(1−fineBits) of their value.
const fineBits = 12

// Histogram counts delays in bins that hold their upper edge. Its size grows
// with the logarithm of the longest delay.
type Histogram struct {
	Unit   float64 // width of the finest bins
	Counts []float64
}

// DelayUnit returns the finest bin for delays at a queue: a slot, or 1/256 of a mean service time.
func DelayUnit(p *plan.Plan, queue int) float64 {
	if p.Time == plan.Slotted {
		return 1
	}
	q := &p.Queues[queue]
	return q.ServiceTime(q.MeanSize(plan.All)) / 256
}

// JourneyUnit returns the finest bin for delays end to end: the finest of any queue.
func JourneyUnit(p *plan.Plan) float64 {
	unit := math.Inf(1)
	for q := range p.Queues {
		unit = min(unit, DelayUnit(p, q))
	}
	return unit
}

// Add counts n cells of a delay.
func (h *Histogram) Add(delay, n float64) {
	// A delay of exactly one service time must not move up a bin through rounding in the clock.
	const rounding = 1e-3
	units := uint64(math.Ceil(delay/h.Unit-rounding) + 0.5)
	bin := int(units)
	if units > 1<<fineBits {
		shift := bits.Len64(units-1) - fineBits
		bin = shift<<(fineBits-1) + int((units-1)>>shift) + 1
	}
	for len(h.Counts) <= bin {
		h.Counts = append(h.Counts, 0)
	}
	h.Counts[bin] += n
}

// Edge returns the upper edge of a bin, in units.
func Edge(bin int) float64 {
	if bin <= 1<<fineBits {
		return float64(bin)
	}
	shift := (bin-1)>>(fineBits-1) - 1
	return math.Ldexp(float64(bin-shift<<(fineBits-1)), shift)
}
