package engine

import "github.com/burstq/burstq/internal/plan"

// Periods counts the unbroken stretches in which a content is above 0, and those in which it is 0.
type Periods struct{ Busy, Idle Lengths }

// Lengths counts periods of one kind. A period counts in the tally in which it ends, with its
// whole length, so that the edges of a measured stretch do not favour the short ones.
type Lengths struct {
	Time  float64 // spent in such periods
	Ended float64
	Tail  []float64 // those ended that were longer than each level

	levels []float64
}

func newPeriods(m *plan.Measure) Periods {
	return Periods{
		Busy: Lengths{Tail: make([]float64, len(m.BusyTail)), levels: m.BusyTail},
		Idle: Lengths{Tail: make([]float64, len(m.IdleTail)), levels: m.IdleTail},
	}
}

func (l *Lengths) clear() {
	l.Time = 0
	l.Ended = 0
	clear(l.Tail)
}

func (l *Lengths) end(length float64) {
	// A period of exactly x must not pass x through rounding in a continuous clock.
	const rounding = 1e-9
	l.Ended++
	for i := 0; i < len(l.levels) && length*(1-rounding) > l.levels[i]; i++ {
		l.Tail[i]++
	}
}

func (p *Periods) of(busy bool) *Lengths {
	if busy {
		return &p.Busy
	}
	return &p.Idle
}

// Period is the period that a content is in. It lasts from the warm-up
// through all tallies of a replication, and is zero at time 0.
type Period struct {
	busy bool
	age  float64
}

// Pass lets a time go by in which the content is above 0, or is not, and counts it into p.
// A state that lasts no time breaks no period.
func (now *Period) Pass(busy bool, dt float64, p *Periods) {
	if dt <= 0 {
		return
	}
	if busy != now.busy && now.age > 0 {
		p.of(now.busy).end(now.age)
		now.age = 0
	}
	now.busy = busy
	now.age += dt
	p.of(busy).Time += dt
}
