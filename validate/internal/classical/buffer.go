package classical

import (
	"math"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
)

// Buffer relates the content of a queue to the walk that all the asymptotics describe:
// the most by which the traffic of any past time exceeds the service of that time.
type Buffer struct {
	Rate, Capacity float64
	// Step is the time from one service to the next, and 0 for fluid.
	Step float64
	// Serving is the content that the walk leaves out, because it is in service: a slot's
	// worth under gated timing, and one cell in continuous time.
	Serving float64
}

// BufferOf returns the only queue of a plan.
func BufferOf(p *plan.Plan) Buffer {
	q := &p.Queues[0]
	b := Buffer{Rate: q.Rate, Capacity: q.Capacity}
	switch {
	case p.Time == plan.Continuous:
		b.Step, b.Serving = 1/q.Rate, 1
	case p.Time == plan.Slotted && q.Timing == queues.Gated:
		b.Step, b.Serving = 1, q.Rate
	case p.Time == plan.Slotted:
		b.Step = 1
	}
	return b
}

// Level returns the height that the walk must reach for the content to exceed x. It is below 0
// if the cells in service alone can exceed x.
func (b Buffer) Level(x float64) float64 {
	if b.Step == 0 {
		return x
	}
	return math.Floor(x) + 1 - b.Serving
}
