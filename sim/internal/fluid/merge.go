package fluid

import (
	"math"
	"math/bits"
	"slices"
)

// merger lists the inflow of a series that many sources feed, at a cost for each jump that does not grow with
// their number. It takes the jumps of a window of time from one source after another, and sorts them by counting.
//
// It sums the inflow in whole units, so that the running total gathers no error and returns to 0.
type merger struct {
	*series
	window        float64
	unit, perUnit float64  // powers of two
	inflow        [2]int64 // by lane
	jumps, sorted []jump
	keys, dealt   []uint64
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
		series:  k,
		window:  float64(max(perSource*len(k.sources), leastJumps)) / usual,
		unit:    math.Ldexp(1, math.Ilogb(peak)-61),
		perUnit: math.Ldexp(1, 61-math.Ilogb(peak)),
	}
}

// start follows the start of the sources.
func (m *merger) start() {
	m.inflow = [2]int64{}
	for i := range m.sources {
		s := &m.sources[i]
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
	for i := range m.sources {
		m.take(i, last, until, stop)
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
	s := &m.sources[i]
	for {
		m.takeDrawn(s, last, end)
		t := s.stays[s.at].End
		if t > last {
			return
		}
		// The stays drawn ahead have run out, and this jump leads to the first of the next.
		before := m.unitsOf(s)
		m.now = min(t, end)
		m.move(i, stop)
		after := m.unitsOf(s)
		m.jumps = append(m.jumps, jump{m.now, [2]int64{after[0] - before[0], after[1] - before[1]}})
	}
}

// takeDrawn is take for the jumps between stays that s has already drawn.
func (m *merger) takeDrawn(s *source, last, end float64) {
	stays, first := s.stays[s.at:len(s.stays)-1], len(m.jumps)
	m.jumps = slices.Grow(m.jumps, len(stays))
	jumps := m.jumps[first : first+len(stays)]
	for k := range stays {
		if stays[k].End > last {
			jumps = jumps[:k]
			break
		}
		jumps[k].at, jumps[k].by = sooner(stays[k].End, end), [2]int64{}
	}
	for i := range s.outlets {
		o := &s.outlets[i]
		lane, perUnit := m.laneOf(o)&1, m.perUnit
		before := int64(o.ahead[s.at] * perUnit)
		for k, rate := range o.ahead[s.at+1:][:len(jumps)] {
			units := int64(rate * perUnit)
			jumps[k].by[lane] = units - before
			before = units
		}
	}
	s.at += len(jumps)
	m.events += len(jumps)
	m.jumps = m.jumps[:first+len(jumps)]
}

// unitsOf returns the present flow of s into each lane.
func (m *merger) unitsOf(s *source) (units [2]int64) {
	for i := range s.outlets {
		o := &s.outlets[i]
		units[m.laneOf(o)] = int64(o.ahead[s.at] * m.perUnit)
	}
	return units
}

// sort deals the jumps into about twice as many equal parts of the window, which leaves little for insertion to do.
func (m *merger) sort(from, until float64) {
	n := len(m.jumps)
	m.sorted = slices.Grow(m.sorted[:0], n)[:n]
	if n == 0 {
		return
	}
	keys, jumps, sorted := m.deal(from, until), m.jumps, m.sorted
	// Most parts with two jumps or more have just two. Passing the later key on puts those in order without a branch.
	later := keys[0]
	for i, key := range keys[1:] {
		keys[i] = min(later, key)
		later = max(later, key)
	}
	keys[n-1] = later
	for i, key := range keys {
		sorted[i] = jumps[uint32(key)]
		for k := i; k > 0 && sorted[k].at < sorted[k-1].at; k-- {
			sorted[k], sorted[k-1] = sorted[k-1], sorted[k]
		}
	}
}

// deal returns a key for each jump, in the order of their parts. It holds the time, in 2⁻³¹ of the window, over the index.
func (m *merger) deal(from, until float64) []uint64 {
	const timeBits, indexBits = 31, 32
	n := len(m.jumps)
	partBits := bits.Len(uint(n + n/2))
	toPart := uint(indexBits+timeBits-partBits) & 63
	keys, dealt := slices.Grow(m.keys[:0], n)[:n], slices.Grow(m.dealt[:0], n)[:n]
	places := slices.Grow(m.places[:0], 1<<partBits)[:1<<partBits]
	m.keys, m.dealt, m.places = keys, dealt, places
	clear(places)
	scale := (1<<timeBits - 1) / (until - from)
	if !(scale < math.MaxFloat64) {
		scale = 0
	}
	for i := range m.jumps {
		key := uint64(int64((m.jumps[i].at-from)*scale))<<indexBits | uint64(i)
		keys[i] = key
		places[key>>toPart]++
	}
	sum := int32(0)
	for i, count := range places {
		places[i] = sum
		sum += count
	}
	for _, key := range keys {
		place := &places[key>>toPart]
		dealt[*place] = key
		*place++
	}
	return dealt
}

// shift follows the clock as it is set back.
func (m *merger) shift(by float64) {
	for i := range m.sources {
		s := &m.sources[i]
		s.stays[s.at].End -= by
	}
}
