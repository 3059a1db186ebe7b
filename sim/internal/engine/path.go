package engine

import "github.com/burstq/burstq/internal/plan"

// Peak is the greatest value of something in one stretch, with the time at which it was first reached.
type Peak struct {
	Value float64 `json:"value"`
	At    float64 `json:"at"`
}

// Raise takes note of a value that came no earlier than the others.
func (p *Peak) Raise(to Peak) {
	const rounding = 1e-9 // of a sum of sizes, or of a clock
	if to.Value > p.Value*(1+rounding) {
		*p = to
	}
}

// Peaks holds those of one class, or of all together, over all the copies of a queue; or those of a pool.
type Peaks struct {
	Occupancy Peak `json:"occupancy"`
	Backlog   Peak `json:"backlog"`
	Delay     Peak `json:"delay"`
}

// NewPeaks returns the Peaks of a tally.
func NewPeaks(p *plan.Plan) [][]Peaks {
	peaks := byClass[Peaks](p, len(p.Queues), nil)
	for range p.Pools {
		peaks = append(peaks, make([]Peaks, 1))
	}
	return peaks
}

// Raise takes note of the peaks of a later stretch.
func (p *Peaks) Raise(to Peaks) {
	p.Occupancy.Raise(to.Occupancy)
	p.Backlog.Raise(to.Backlog)
	p.Delay.Raise(to.Delay)
}

// Fate is what happens to a packet, or to some fluid, at a queue.
type Fate int

// The fates. Those of sim.Fate have the same values.
const (
	Arrived Fate = iota
	Served
	Refused
	PushedOut
	Policed
)

// Event is one step of a sample path. Its fields are those of sim.Event, by number and in the plan's units.
type Event struct {
	Fate                 Fate
	Time, Since, Service float64
	Queue, Copy          int
	Source, Class        int // the source is -1 for a start content, and for fluid that has not just come from one
	Packet               int64
	Flow                 string
	Size                 float64
	Occupancy, Backlog   float64
}

// Observer is told of a sample path.
type Observer interface {
	// Flow returns the flow of the next packet of a source, or "". It is called once for each packet, in their order.
	Flow(source int) string
	// See is called in order of time, with an event that is valid during the call only.
	See(*Event)
}
