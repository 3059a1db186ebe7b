// Package gps keeps the virtual time of generalized processor sharing, the fluid system
// that WFQ imitates (Parekh and Gallager, 1993, equations 10 and 11).
package gps

import "math"

// Clock follows the fluid system of the admitted packets. Work is in server time.
type Clock struct {
	weights []float64 // by class
	servers float64
	now, at float64   // the virtual time, and the real one at which it was so
	due     []float64 // by class: the virtual time at which the fluid system finishes all that it has
}

// NewClock returns the clock of an empty system at time 0.
func NewClock(weights []float64, servers float64) Clock {
	return Clock{weights: weights, servers: servers, due: make([]float64, len(weights))}
}

// CopyFrom gives c the state of a clock with the same weights.
func (c *Clock) CopyFrom(from *Clock) {
	c.now, c.at = from.now, from.at
	copy(c.due, from.due)
}

// Restart empties the system at a real time.
func (c *Clock) Restart(at float64) {
	c.now, c.at = 0, at
	clear(c.due)
}

// Shift takes some time off the real clock.
func (c *Clock) Shift(by float64) { c.at -= by }

// SetBack sets the virtual time to 0, and returns what that takes off every finishing time.
func (c *Clock) SetBack() (by float64) {
	by, c.now = c.now, 0
	for class := range c.due {
		c.due[class] -= by
	}
	return by
}

// Advance brings the virtual time up to a real one, and reports whether the fluid system is then idle.
//
// Virtual time runs at the servers over the weights of the classes that have fluid left. So it goes
// from one class's end to the next, and speeds up at each.
func (c *Clock) Advance(to float64) (idle bool) {
	work := max(to-c.at, 0) * c.servers
	c.at = to
	for {
		weight, first := 0.0, math.Inf(1)
		for class, due := range c.due {
			if due > c.now {
				weight += c.weights[class]
				first = min(first, due)
			}
		}
		if weight == 0 {
			return true
		}
		needed := float64((first - c.now) * weight)
		if needed > work {
			c.now += work / weight
			return false
		}
		work -= needed
		c.now = first
	}
}

// Admit adds a packet's work at the present time, and returns its virtual finishing time.
func (c *Clock) Admit(class int, work float64) (due float64) {
	c.due[class] = max(c.due[class], c.now) + work/c.weights[class]
	return c.due[class]
}

// Withdraw takes what is left of a packet out of the system, and returns the virtual time that this saves.
func (c *Clock) Withdraw(class int, work, due float64) (saved float64) {
	saved = min(max(due-c.now, 0), work/c.weights[class])
	c.due[class] -= saved
	return saved
}
