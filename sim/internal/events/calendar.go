package events

import (
	"math"
	"math/bits"
)

// Never is the time of a timer that is not running.
var Never = math.Inf(1)

// Calendar holds a fixed set of numbered timers. Times are at least +0, and of
// equal times the lowest number comes first.
//
// It is a tournament tree: setting a timer replays its matches up to the root.
// Unlike a heap's, that path is known beforehand and needs no branch on the
// times, which the processor could not predict.
type Calendar struct {
	nodes []entry // node i is the winner of 2i and 2i+1; the second half are the timers
}

type entry struct {
	time  uint64 // the bits of a float64, which for times ≥ +0 order as the times do
	timer int
}

// NewCalendar returns a calendar of n ≥ 1 timers, none running.
func NewCalendar(n int) Calendar {
	c := Calendar{make([]entry, 2<<bits.Len(uint(n-1)))}
	c.Clear()
	return c
}

// Clear stops all timers.
func (c *Calendar) Clear() {
	for i := range c.nodes {
		c.nodes[i] = entry{math.Float64bits(Never), max(i-len(c.nodes)/2, 0)}
	}
}

// First returns the earliest timer and its time.
func (c *Calendar) First() (timer int, time float64) {
	return c.nodes[1].timer, math.Float64frombits(c.nodes[1].time)
}

// Time returns the time of a timer.
func (c *Calendar) Time(timer int) float64 {
	return math.Float64frombits(c.nodes[len(c.nodes)/2+timer].time)
}

// Set sets a timer.
func (c *Calendar) Set(timer int, time float64) {
	nodes, best := c.nodes, math.Float64bits(time)
	for i := uint(len(nodes)/2 + timer); ; i >>= 1 {
		nodes[i] = entry{best, timer}
		if i == 1 {
			return
		}
		// A rival on the left, where i is odd, also wins a tie.
		if rival := nodes[i^1]; rival.time < best+uint64(i&1) {
			best, timer = rival.time, rival.timer
		}
	}
}

// Shift takes a time off all timers. None may be earlier than that.
func (c *Calendar) Shift(by float64) {
	for i := 1; i < len(c.nodes); i++ {
		c.nodes[i].time = math.Float64bits(math.Float64frombits(c.nodes[i].time) - by)
	}
}

// Excess returns how far to set back a clock that has reached 2 × epoch, so
// that it reads from 1 to 2 epochs. An engine whose clock is set back resolves
// time as finely at the end of a long run as at its start. The epoch is a power
// of two, so taking the excess off a time that is near loses no digit.
func Excess(now, epoch float64) float64 { return (math.Floor(now/epoch) - 1) * epoch }
