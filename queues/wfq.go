package queues

import "math"

// virtualTime follows the fluid system that WFQ imitates: generalized processor sharing of
// the admitted packets (Parekh and Gallager, 1993, equations 10 and 11). Work is in server time.
type virtualTime struct {
	rules   *Rules
	now, at float64   // the virtual time, and the real one at which it was so
	due     []float64 // by class: the virtual time at which the fluid system finishes all that it has
}

func (v *virtualTime) copyFrom(from *virtualTime) {
	v.now, v.at = from.now, from.at
	copy(v.due, from.due)
}

func (v *virtualTime) restart(at float64) {
	v.now, v.at = 0, at
	clear(v.due)
}

// advance brings the virtual time up to a real one, and reports whether the fluid system is then idle.
//
// Virtual time runs at the servers over the weights of the classes that have fluid left. So it goes
// from one class's end to the next, and speeds up at each.
func (v *virtualTime) advance(to float64) (idle bool) {
	work := max(to-v.at, 0) * float64(v.rules.Servers)
	v.at = to
	for {
		weight, first := 0.0, math.Inf(1)
		for class, due := range v.due {
			if due > v.now {
				weight += v.rules.Shares[class]
				first = min(first, due)
			}
		}
		if weight == 0 {
			return true
		}
		needed := float64((first - v.now) * weight)
		if needed > work {
			v.now += work / weight
			return false
		}
		work -= needed
		v.now = first
	}
}

// length returns the virtual time that a packet takes.
func (v *virtualTime) length(c *Cell) float64 {
	return (float64(c.Size*v.rules.PerSize) + v.rules.PerPacket) / v.rules.Shares[c.Class]
}

// admit returns the virtual finishing time of a newcomer. alone says that no other packet has one.
func (v *virtualTime) admit(c *Cell, alone bool) float64 {
	if v.advance(c.Arrived) && alone {
		v.restart(c.Arrived)
	}
	v.due[c.Class] = max(v.due[c.Class], v.now) + v.length(c)
	return v.due[c.Class]
}

// withdraw takes what is left of a victim out of the fluid system, so that its class does not pay for it.
func (v *virtualTime) withdraw(l *line, rank int, now float64) {
	v.advance(now)
	victim := l.at(rank)
	left := min(max(victim.due-v.now, 0), v.length(&victim.cell))
	v.due[victim.cell.Class] -= left
	for behind := rank + 1; behind < l.n; behind++ {
		l.at(behind).due -= left
	}
}

// earliestDue returns the class whose first packet the fluid system finishes first, or of equal ones the oldest.
func earliestDue(lines []line) (class int) {
	var best *entry
	for c := range lines {
		if lines[c].n == 0 {
			continue
		}
		if e := lines[c].at(0); best == nil || e.due < best.due || e.due == best.due && e.order < best.order {
			class, best = c, e
		}
	}
	return class
}
