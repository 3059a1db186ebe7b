// Package discard holds the steps of push-out and of early drop that do not depend on how a buffer keeps its packets.
package discard

import (
	"math"

	"github.com/burstq/burstq/policies"
)

// Buffer is one from which packets can be pushed out.
type Buffer interface {
	// Spare returns the room that a class can give up.
	Spare(class int) float64
	// Evict pushes out one packet of a class, and reports whether it could.
	Evict(class int) bool
}

// PushOut frees room for a class from those below it, the lowest first. If all
// that they can give up would not be enough, it pushes nothing out and returns false.
func PushOut(b Buffer, class, classes int, lack float64) bool {
	spare := 0.0
	for c := classes - 1; c > class; c-- {
		spare += b.Spare(c)
	}
	if spare < lack {
		return false
	}
	for c := classes - 1; c > class && lack > 0; c-- {
		for spare := b.Spare(c); spare > 0 && lack > 0; {
			if !b.Evict(c) {
				return false
			}
			left := b.Spare(c)
			lack -= spare - left
			spare = left
		}
	}
	return true
}

// Spare returns the room that a class can give up: that of its waiting packets, as far as it uses more than is reserved for it.
func Spare(waiting, used float64, reserved int) float64 {
	return max(min(waiting, used-float64(reserved)), 0)
}

// Early moves RED's averages, which see every arrival, and returns the probability that a newcomer is dropped.
// Rules and averages are by class. idle is how long the buffer has been empty since the last arrival, in
// service times: an average decays as if a packet had come in each (Floyd and Jacobson, 1993).
func Early(rules []*policies.EarlyDrop, averages []float64, class int, content, idle float64) float64 {
	for c, rule := range rules {
		if rule == nil || rule.Average == 0 {
			continue
		}
		if idle > 0 {
			averages[c] *= math.Pow(1-rule.Average, idle)
		}
		averages[c] = float64((1-rule.Average)*averages[c]) + float64(rule.Average*content)
	}
	switch rule := rules[class]; {
	case rule == nil:
		return 0
	case rule.Average > 0:
		return rule.At(averages[class])
	default:
		return rule.At(content)
	}
}
