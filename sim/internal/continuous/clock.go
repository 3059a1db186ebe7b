package continuous

import (
	"math"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/events"
)

// Services begin and end on whole ticks, and the clock stays far enough below
// 2⁵³ for a float64 to add them without error. So instants that coincide in the
// model, as all along a tandem, coincide here, however long the run.
const (
	serviceBits = 32     // the shortest mean service takes 2³² to 2³³ ticks
	epoch       = 0x1p51 // see events.Excess
)

// ticksPerTime chooses the tick. Service times in simple ratios, such as 1 and
// 1/3, are whole numbers of it; any other is rounded, by at most 1.2e-10 of itself.
func ticksPerTime(p *plan.Plan) float64 {
	const largestDenominator = 1000
	fastest := 0.0
	for q := range p.Queues {
		fastest = max(fastest, p.Queues[q].Rate)
	}
	parts := 1.0 // of the shortest service
	for q := range p.Queues {
		service := parts * fastest / p.Queues[q].Rate
		for k := 1.0; k <= largestDenominator && k*parts <= 1<<serviceBits; k++ {
			if x := k * service; math.Abs(x-math.Round(x)) <= 1e-15*x {
				parts *= k
				break
			}
		}
	}
	// So far a size of 1 counts as a packet. A power of two makes up for the usual size, and keeps whole sizes whole.
	shortest := math.Inf(1)
	for q := range p.Queues {
		queue := &p.Queues[q]
		shortest = min(shortest, parts*(fastest*queue.ServiceTime(queue.MeanSize(plan.All))))
	}
	if p.ConstantService() {
		shortest = parts
	}
	return fastest * math.Ldexp(parts, serviceBits-math.Ilogb(shortest))
}

// clock is the time of a replication.
type clock struct {
	origin, now float64 // in ticks; their sum is the time
	stop        float64 // where the present Advance ends
	// Cells are stamped in the plan's unit, on a clock that is lag ticks ahead of now.
	stamp, lag float64
	restamped  int // the count of events at the last restamping
}

// ticks returns the reading of the clock at a time, which is not taken to be past.
func (n *network) ticks(time float64) float64 {
	if t := math.RoundToEven(time*n.perTime) - n.origin; t > n.now { // quicker than max, which minds NaN
		return t
	}
	return n.now
}

// time returns the time since the start, in the plan's unit.
func (n *network) time() float64 { return (n.origin + n.now) / n.perTime }

func (n *network) setTime(now float64) {
	n.now, n.stamp = now, float64((now+n.lag)*n.tick)
}

// setBack moves the origin forward, given the time of the next event, and returns that time anew.
func (n *network) setBack(next float64) float64 {
	by := events.Excess(next, epoch)
	n.origin += by
	n.now = math.Floor(next - by)
	n.lag += by
	n.calendar.Shift(by)
	for i := range n.sets {
		n.sets[i].last -= by
	}
	for i := range n.poolLast {
		n.poolLast[i] -= by
	}
	held := 0
	for at := range n.servers {
		s := &n.servers[at]
		s.last -= by
		s.Shift(by)
		held += s.Station.Len()
	}
	for _, w := range n.wires {
		w.Shift(by, 0)
	}
	// Restamping touches every cell, so it waits until events have paid for it.
	if held <= n.events-n.restamped {
		n.restamp(n.lag * n.tick)
		n.lag, n.restamped = 0, n.events
	}
	return next - by
}

// restamp takes a time off all that is kept on the clock of the stamps.
func (n *network) restamp(by float64) {
	for at := range n.servers {
		n.servers[at].Station.Shift(by)
	}
	for _, w := range n.wires {
		w.Shift(0, by)
	}
	for i := range n.sources {
		n.sources[i].bucketFull -= by
	}
	for i := range n.players {
		n.players[i].bucketFull -= by
	}
}
