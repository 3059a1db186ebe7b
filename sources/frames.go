package sources

import (
	"math/rand/v2"

	"github.com/burstq/burstq/internal/bad"
)

func checkFrame(faults *bad.List, frame float64, slotted bool) {
	if faults.Positive("frame", frame) && slotted {
		faults.Range("frame", frame, 1, infinity)
	}
}

// framed returns the generator, but for its load and peak, of a rate that changes from frame to frame.
// rates starts a stationary sequence of them, with a variance, whose autocorrelation falls at least like decayⁿ.
//
// Time 0 is a uniform point of the first frame. Cells are evenly spaced within a
// frame, and the fraction of a cell that one leaves over goes to the next.
func framed(process Process, frame, variance, decay float64, rates func(*rand.Rand) func() float64) *Generator {
	start := func(random *rand.Rand) Cursor {
		next := rates(random)
		left := frame * (1 - random.Float64())
		return evenly(random, func() (length, rate float64) {
			length, left = left, frame
			return length, next()
		})
	}
	return &Generator{
		Process: process, Start: start, Periodic: true, Changes: 1 / frame,
		Memory: frame / (1 - decay), Variance: variance * frame * (1 + decay) / (1 - decay),
	}
}
