package fluid

import (
	"sort"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

// measures are those of a plan, prepared for the gauges.
type measures struct {
	*plan.Measure
	// levels are those of the tails, raised by a hair: a content that comes to
	// rest exactly at a level, as after a burst of fixed size, must not pass it by rounding.
	levels   []float64
	order    int  // of the highest moment
	detailed bool // more than the area is asked for
	watched  bool // some of that is counted by a watch
}

// hair is the fraction of a level within which a content is at it.
const hair = 1e-9

func newMeasures(given *plan.Measure) measures {
	m := measures{Measure: given}
	for _, x := range given.Tail {
		m.levels = append(m.levels, x*(1+hair))
	}
	if n := len(given.Moment); n > 0 {
		m.order = given.Moment[n-1]
	}
	m.watched = len(m.Pmf) > 0 || m.NeedsPeriods() || m.ActiveAbove != nil
	m.detailed = len(m.levels) > 0 || m.order > 0 || m.Full || m.CrossMoment || m.watched
	return m
}

// gauge integrates the tails and moments of one content.
type gauge struct {
	band   int       // the number of levels below the content
	bands  []float64 // time in each band; so a step costs only the levels that it crosses
	powers []float64 // entry n−1 is (n+1) ∫ contentⁿ
	full   float64
}

func (m *measures) newGauge() gauge {
	return gauge{bands: make([]float64, len(m.levels)+1), powers: make([]float64, m.order)}
}

// reset empties g and puts it at a content.
func (g *gauge) reset(m *measures, content float64) {
	g.band, g.full = sort.SearchFloat64s(m.levels, content), 0
	clear(g.bands)
	clear(g.powers)
}

// add integrates over a straight line from x0 to x1 that takes dt.
func (g *gauge) add(levels []float64, capacity, x0, x1, dt float64) {
	band, spent := g.band, 0.0
	for ; band < len(levels) && levels[band] < x1; band++ {
		crossing := float64(dt * ((levels[band] - x0) / (x1 - x0)))
		g.bands[band] += crossing - spent
		spent = crossing
	}
	for ; band > 0 && levels[band-1] >= x1; band-- {
		crossing := float64(dt * ((levels[band-1] - x0) / (x1 - x0)))
		g.bands[band] += crossing - spent
		spent = crossing
	}
	g.band = band
	g.bands[band] += dt - spent
	if x0 == capacity && x1 == capacity {
		g.full += dt
	}
	// ∫ xⁿ = dt (x0ⁿ + x0ⁿ⁻¹ x1 + … + x1ⁿ) / (n+1), which has no difference to cancel.
	sum, power := dt, dt
	for i := range g.powers {
		power = float64(power * x0)
		sum = float64(sum*x1) + power
		g.powers[i] += sum
	}
}

// report writes the integrals to s.
func (g *gauge) report(m *measures, s *engine.Station) {
	above := 0.0
	for i := len(s.Tail) - 1; i >= 0; i-- {
		above += g.bands[i+1]
		s.Tail[i] = above
	}
	for i, n := range m.Moment {
		s.Moment[i] = g.powers[n-1] / float64(n+1)
	}
	if m.Full {
		s.Full = g.full
	}
}

// snapshot writes the measures of one content to s, which is empty.
func (m *measures) snapshot(s *engine.Station, content, capacity float64) {
	s.Area = content
	m.rest(s, content, 1)
	for i := 0; i < len(m.levels) && content > m.levels[i]; i++ {
		s.Tail[i] = 1
	}
	power, order := 1.0, 0
	for i, n := range m.Moment {
		for ; order < n; order++ {
			power *= content
		}
		s.Moment[i] = power
	}
	if m.Full && content == capacity {
		s.Full = 1
	}
}

// measure integrates over the advance just made, which began at the given total.
func (q *queue) measure(total, dt float64) {
	if q.measures.watched {
		q.look(total, dt)
	}
	levels := q.measures.levels
	for c := range q.lanes {
		l := &q.lanes[c]
		l.gauge.add(levels, q.capacity, l.before, l.content, dt)
	}
	if len(q.lanes) == 1 {
		return
	}
	q.all.add(levels, q.capacity, total, q.total, dt)
	if q.measures.CrossMoment {
		h, l := &q.lanes[0], &q.lanes[1]
		q.cross += sixfoldProduct(h.before, l.before, h.content, l.content, dt)
	}
}

// sixfoldProduct returns 6 ∫ x y along a straight line from (x0, y0) to (x1, y1) that takes dt.
func sixfoldProduct(x0, y0, x1, y1, dt float64) float64 {
	return float64(dt * (float64(x0*y0) + float64(x1*y1) + float64((x0+x1)*(y0+y1))))
}
