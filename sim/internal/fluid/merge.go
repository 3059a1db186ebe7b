package fluid

import (
	"math"
	"slices"
)

// merger lists the inflow of a series that many sources feed, at a cost for each jump that does not grow with
// their number. It takes the jumps of a window of time from one source after another, and sorts them by counting.
//
// It sums the inflow in whole units, so that the running total gathers no error and returns to 0.
type merger struct {
	*series
	window        float64
	unit          float64   // a power of two
	next          []float64 // by source: the time of its next jump
	inflow        [2]int64  // by lane
	jumps, sorted []jump
	places        []int32
}

// jump is a change in the inflow of the lanes.
type jump struct {
	at float64
	by [2]int64
}

// newMerger returns nil if the inflow has no bound, or jumps can come so much faster than usual that no window suits.
func newMerger(k *series) *merger {
	const perSource, leastJumps, mostUneven = 12, 256, 1024
	var peak, usual float64
	for i := range k.sources {
		given := k.sources[i].given
		if given.Flow.BurstRate > 0 {
			return nil
		}
		peak += float64(given.Count) * slices.Max(given.Flow.Rates)
		for state, p := range given.Stationary {
			usual -= float64(float64(given.Count) * p * given.Flow.Generator.At(state, state))
		}
	}
	if !(peak > 0x1p-900 && usual*mostUneven > k.pace) {
		return nil
	}
	return &merger{
		series: k,
		window: float64(max(perSource*len(k.sources), leastJumps)) / usual,
		unit:   math.Ldexp(1, math.Ilogb(peak)-61),
		next:   make([]float64, len(k.sources)),
	}
}

// start follows the start of the sources.
func (m *merger) start() {
	m.inflow = [2]int64{}
	for i := range m.sources {
		s := &m.sources[i]
		m.next[i] = s.stays[s.at].End
		for lane, units := range m.unitsOf(s) {
			m.inflow[lane] += units
		}
	}
}

// list is series.list for one window.
func (m *merger) list(stop float64) (done bool) {
	from, until := m.now, min(m.now+m.window, stop, 2*m.epoch)
	last := until
	if done = until == stop; done {
		last *= 1 + dust/4
	}
	m.jumps = m.jumps[:0]
	for i, t := range m.next {
		if t <= last {
			m.take(i, last, until, stop)
		}
	}
	m.sort(from, until)
	steps, inflow := slices.Grow(m.steps[:0], len(m.sorted)+1)[:len(m.sorted)+1], m.inflow
	for i := range steps {
		s := &steps[i]
		s.end, s.in[0], s.in[1] = until, float64(inflow[0])*m.unit, float64(inflow[1])*m.unit
		if i < len(m.sorted) {
			j := &m.sorted[i]
			s.end = j.at
			inflow[0] += j.by[0]
			inflow[1] += j.by[1]
		}
	}
	m.steps, m.inflow, m.now = steps, inflow, until
	return done
}

// take adds the jumps of source i up to the last time. None comes after the end of the window.
func (m *merger) take(i int, last, end, stop float64) {
	s, t := &m.sources[i], m.next[i]
	jumps, perUnit := m.jumps, 1/m.unit
	before := m.unitsOf(s)
	for t <= last {
		m.now = min(t, end)
		m.move(i, stop)
		jumps = append(jumps, jump{})
		j := &jumps[len(jumps)-1]
		j.at = m.now
		for k := range s.outlets {
			o := &s.outlets[k]
			lane, units := m.laneOf(o), int64(o.ahead[s.at]*perUnit)
			j.by[lane] = units - before[lane]
			before[lane] = units
		}
		t = s.stays[s.at].End
	}
	m.jumps, m.next[i] = jumps, t
}

// unitsOf returns the present flow of s into each lane.
func (m *merger) unitsOf(s *source) (units [2]int64) {
	for i := range s.outlets {
		o := &s.outlets[i]
		units[m.laneOf(o)] = int64(o.ahead[s.at] / m.unit)
	}
	return units
}

// sort deals the jumps into twice as many equal parts of the window, which leaves little for insertion to do.
func (m *merger) sort(from, until float64) {
	n := len(m.jumps)
	sorted, places := slices.Grow(m.sorted[:0], n)[:n], slices.Grow(m.places[:0], 2*n+2)[:2*n+2]
	clear(places)
	scale := float64(2*n) / (until - from)
	if !(scale < math.MaxFloat64) {
		scale = 0
	}
	part := func(j *jump) int { return int((j.at - from) * scale) }
	for i := range m.jumps {
		places[part(&m.jumps[i])+1]++
	}
	sum := int32(0)
	for i, count := range places {
		sum += count
		places[i] = sum
	}
	for i := range m.jumps {
		place := &places[part(&m.jumps[i])]
		sorted[*place] = m.jumps[i]
		*place++
	}
	for i := 1; i < n; i++ {
		for k := i; k > 0 && sorted[k].at < sorted[k-1].at; k-- {
			sorted[k], sorted[k-1] = sorted[k-1], sorted[k]
		}
	}
	m.sorted, m.places = sorted, places
}

// shift follows the clock as it is set back.
func (m *merger) shift(by float64) {
	for i := range m.next {
		m.next[i] -= by
	}
}
