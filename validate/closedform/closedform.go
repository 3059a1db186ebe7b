// Package closedform gives the mean content, delay and loss of one queue of
// cells from formulas: the textbook ones for independent arrivals, and those of
// Stavrakakis for Markov-modulated lines.
//
// A slotted queue here is gated: it serves first and then admits the slot's
// arrivals, so a delay is at least 1. Without loss, a cut-through queue holds
// one slot's load less, and its delay is shorter by 1.
package closedform

// Means is the long run of a queue.
type Means struct {
	Load, Throughput float64 // cells per unit time
	Loss             float64 // lost / offered; 0 without load
	Occupancy        float64 // mean content, the cell in service included
}

// Delay returns the mean delay by Little's law, or 0 if no cell is served.
func (m Means) Delay() float64 {
	if m.Throughput == 0 {
		return 0
	}
	return m.Occupancy / m.Throughput
}
