package fit

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
)

// The most levels into which quickOutcome divides a buffer: while searching, and when correcting the search.
// Rounding to levels adds variance, so few levels overstate the loss of a large buffer.
const coarse, fine = 32, 256

// quickOutcome approximates the loss and the delay of a gated queue, at a cost that grows only with the
// logarithm of its capacity, since a search needs thousands of answers. It merges slots in
// pairs, and cells likewise, until the buffer has few levels, and solves that queue exactly.
// It adds its multiplications to work.
func (m *model) quickOutcome(capacity, rate, levels int, work *float64) Outcome {
	typical := m.square / m.load   // the mean size of the batch that a cell comes in
	if typical > float64(4*rate) { // the cost grows with the square of a batch's levels
		levels = min(levels, 2*coarse)
	}
	// A step is slots long, and serves one unit of slots·rate cells.
	slots := 1
	for (capacity-rate)/(slots*rate)+1 > levels {
		slots *= 2
	}
	height := max(float64(capacity-rate)/float64(slots*rate)+1, 1)
	// Large batches are counted in coarse units from the start. Each unit is grain·rate cells.
	grain := 1
	for grain < slots && typical > float64(4*grain*rate) {
		grain *= 2
	}
	most := func() int { return (int(height) + 2) * slots / grain } // more units than these only overflow
	a := m.inUnits(float64(grain*rate), most())
	for merged := 1; merged < slots; merged *= 2 {
		*work += productWork(float64(a.Terms()*a.Terms()), a)
		a = withoutTiny(a.Convolve(a, most()))
		if grain < 2*merged {
			a = halved(a)
			grain *= 2
		}
	}
	busy := m.load / float64(rate)
	at := func(level int) Outcome {
		*work += productWork(float64(level*min(a.Terms(), level))/2, a)
		queue := arrivals.Lindley{Empty: a, Busy: a, Rate: 1}
		left, _ := queue.Solve(context.Background(), level-1) // only a context's end fails it
		idle := floats.Sum(linalg.Times(left.P[:a.Phases()], a.Term(0)))
		waiting := 0.0
		for i, p := range left.P {
			waiting += float64(i/a.Phases()) * p
		}
		// By Little's law, with half of a merged step for what is averaged away within it.
		return Outcome{max(1-(1-idle)/busy, 1e-12), float64(slots+1)/2 + float64(slots)*waiting/max(1-idle, 1e-12)}
	}
	above := height - math.Floor(height)
	low := at(int(height))
	if above == 0 {
		return low
	}
	high := at(int(height) + 1)
	return Outcome{low.Loss * math.Pow(high.Loss/low.Loss, above), low.Delay + above*(high.Delay-low.Delay)}
}

// productWork returns the multiplications in some products of the terms of a.
func productWork(products float64, a arrivals.Series) float64 {
	m := float64(a.Phases())
	return products * m * m * (m + 8)
}

// inUnits counts a slot's cells in units, rounding at random so as to keep the mean.
func (m *model) inUnits(unit float64, most int) arrivals.Series {
	states, largest := len(m.batches), 0
	for _, pmf := range m.batches {
		largest = max(largest, len(pmf))
	}
	a := arrivals.NewSeries(min(int(float64(largest)/unit)+1, most)+1, states)
	for s, pmf := range m.batches {
		for size, p := range pmf {
			if p >= tiny*tiny {
				whole, part := math.Modf(float64(size) / unit)
				arrivals.AddClamped(a.RawRowView(s), m.transition.RawRowView(s), states, int(whole), p*(1-part))
				arrivals.AddClamped(a.RawRowView(s), m.transition.RawRowView(s), states, int(whole)+1, p*part)
			}
		}
	}
	return withoutTiny(a)
}

// tiny is the probability below which a batch is counted with the next smaller one.
const tiny = 1e-10

func withoutTiny(a arrivals.Series) arrivals.Series {
	for n := a.Terms() - 1; n > 1 && mat.Max(a.Term(n)) < tiny; n-- {
		linalg.BlockOf(a.Term(n - 1)).Add(linalg.BlockOf(a.Term(n)))
		a = a.Span(0, n)
	}
	return a
}

// halved doubles the unit; an odd one over is rounded up or down with equal probability.
func halved(a arrivals.Series) arrivals.Series {
	m := a.Phases()
	b := arrivals.NewSeries(a.Terms()/2+1, m)
	for i := range m {
		for k := range a.Terms() {
			term := a.RawRowView(i)[k*m:][:m]
			arrivals.AddClamped(b.RawRowView(i), term, m, k/2, 0.5)
			arrivals.AddClamped(b.RawRowView(i), term, m, (k+1)/2, 0.5)
		}
	}
	return b
}
