package slotted

import (
	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// martingale describes a control variate for one queue in heavy traffic.
//
// The surprise of a period is the cells offered beyond the load, plus the change in the excess that the sources'
// states promise for the future. Its mean is 0 whatever came before, and so is that of any sum of surprises
// whose weights are fixed as each period begins. The weights therefore decide the variance, and cannot bias.
//
// One more cell adds to the area under the content for as long as the queue stays off its bounds. That time grows
// like the content x in a large buffer, and falls to 0 at the room K, so the weight is x·(1 − x/K).
// Equal weights, which give the offered load, explain only half of the variance of the area in a large buffer.
type martingale struct {
	period     int64 // slots
	load, room float64
	excess     [][]float64 // [source][state], of one copy
}

// newMartingale returns nil if the network has none, or its content moves too fast for a weight to last a period.
func newMartingale(n *traffic.Network) *martingale {
	const (
		shortest, longest = 32, 128 // slots; a shorter period would cost much, and a longer one saves nothing
		periodsPerSwing   = 5
		mostStates        = 256 // Poisson's equation takes their cube
	)
	p := n.Plan
	if len(p.Queues) > 1 || p.Transient() {
		return nil
	}
	m := &martingale{load: floats.Sum(p.Queues[0].Load), room: float64(p.Queues[0].Rule.Room)}
	variance := 0.0 // of the cells offered in a long time, per slot
	for i := range p.Sources {
		s := &p.Sources[i]
		if s.Replay != nil || len(n.Sources[i].Feeds) > 1 || len(s.Stationary) > mostStates {
			return nil
		}
		outlook, err := arrivals.OutlookOf(s.D.Sum(), s.Stationary, arrivals.Rates(s.D), 0)
		if err != nil {
			return nil
		}
		moments, err := arrivals.MomentsOf(s.D, s.Stationary, false, 0)
		if err != nil {
			return nil
		}
		m.excess = append(m.excess, traffic.Rounded(outlook.Excess))
		variance += float64(float64(s.Count) * moments.LongRun())
	}
	// A swing of the content takes about this long: until the drift outweighs the noise, or the noise spans the room.
	drift := p.Queues[0].Rate - m.load
	swing := min(variance/(drift*drift), m.room*m.room/variance)
	for m.period = longest; m.period >= shortest; m.period /= 2 {
		if swing >= float64(periodsPerSwing*m.period) {
			return m
		}
	}
	return nil
}

// weight returns that of a period that begins with a reading. The excess counts as cells that are as good as there.
func (m *martingale) weight(r *traffic.Reading) float64 {
	x := r.Content + r.Excess
	if x <= 0 || x >= m.room {
		return 0
	}
	return x - float64(x*x)/m.room
}

// surprises sums a martingale over a stretch, in each lane. With no martingale, it does nothing.
type surprises struct {
	*martingale
	began        int64 // the present period
	last, latest [kernel.Lanes]traffic.Reading
	sums         [kernel.Lanes]float64
}

// begin starts a stretch that the group has just begun.
func (s *surprises) begin(m *martingale, g group, now int64, lanes int) {
	if s.martingale = m; m == nil {
		return
	}
	s.began = now
	clear(s.sums[:])
	g.Read(m.excess, s.last[:lanes])
}

// left returns how many of the next slots, up to most, belong to the present period.
func (s *surprises) left(now, most int64) int64 {
	if s.martingale == nil {
		return most
	}
	return min(most, s.began+s.period-now)
}

// endPeriod adds the surprise since the last reading.
func (s *surprises) endPeriod(g group, now int64, lanes int) {
	g.Read(s.excess, s.latest[:lanes])
	expected := float64(s.load * float64(now-s.began))
	for lane := range lanes {
		from, to := &s.last[lane], &s.latest[lane]
		surprise := (to.Offered - from.Offered) - expected + (to.Excess - from.Excess)
		s.sums[lane] += float64(s.weight(from) * surprise)
		*from = *to
	}
	s.began = now
}

// finish puts the sums in the tallies of a stretch that the group has just finished.
func (s *surprises) finish(g group, now int64, tallies []engine.Tally) {
	if s.martingale == nil {
		return
	}
	s.endPeriod(g, now, len(tallies))
	for lane := range tallies {
		tallies[lane].Martingale = s.sums[lane]
	}
	s.martingale = nil
}
