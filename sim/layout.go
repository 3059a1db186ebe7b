package sim

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/stats"
)

// measure is one row to be estimated, as a ratio of two sums in a tally.
type measure struct {
	row   Row // place, class, metric, x and t
	queue int // or -1 at a source or path
	class int
	route
	snapshot   int // which of a transient's tallies it reads
	read       func(*engine.Tally) (num, den float64)
	histogram  int  // for a quantile, which has no read
	impossible bool // the model rules the event out
}

// route says whose traffic a measure counts.
type route struct {
	source int     // or -1
	queues []int   // that it crosses, unless it is a source's
	load   float64 // of its class, if nothing were lost
}

// layout lists the measures of a plan in the order of their rows.
type layout struct {
	plan       *plan.Plan
	measures   []measure
	histograms []func(*engine.Tally) *engine.Histogram
}

func newLayout(p *plan.Plan) layout {
	l := layout{plan: p}
	safe := losslessHops(p)
	for snapshot := range max(len(p.Measure.Times), 1) {
		first := len(l.measures)
		for q := range p.Queues {
			for _, class := range reportedAt(p, &p.Queues[q]) {
				l.addQueue(q, class)
			}
		}
		for s := range p.Sources {
			l.addSource(s, safe[p.Sources[s].Hop])
		}
		for i := range p.Paths {
			l.addPath(i)
		}
		for i := first; p.Transient() && i < len(l.measures); i++ {
			l.measures[i].snapshot, l.measures[i].row.T = snapshot, &p.Measure.Times[snapshot]
		}
	}
	return l
}

// reportedAt adds to the classes with traffic the lowest one, if it is there from the start of a transient.
func reportedAt(p *plan.Plan, q *plan.Queue) []int {
	classes := p.Reported(q.Load)
	if lowest := len(p.ClassNames) - 1; p.Transient() && q.StartContent > 0 && lowest >= 0 && q.Load[lowest] == 0 {
		classes = append(classes, lowest)
	}
	return classes
}

// adder adds the measures of one class at one place.
type adder struct {
	layout *layout
	place  string
	queue  int
	class  int
	route
}

func (a adder) add(metric string, read func(*engine.Tally) (num, den float64)) *measure {
	l := a.layout
	l.measures = append(l.measures, measure{
		row:   Row{Place: a.place, Class: l.plan.ClassName(a.class), Metric: metric, Method: "simulation"},
		queue: a.queue, class: a.class, route: a.route, read: read,
	})
	return &l.measures[len(l.measures)-1]
}

func (a adder) addAt(metric string, x float64, read func(*engine.Tally) (num, den float64)) *measure {
	m := a.add(metric, read)
	m.row.X = &x
	return m
}

func (l *layout) addQueue(q, class int) {
	p, queue := l.plan, &l.plan.Queues[q]
	a := adder{l, queue.Place(), q, class, route{-1, []int{q}, plan.LoadOf(queue.Load, class)}}
	slot, most := engine.Slot(p, class), mostHeld(p, queue, class)
	at := func(t *engine.Tally) *engine.Station { return &t.Queues[q][slot] }
	if !p.Transient() {
		a.add(plan.Load, func(t *engine.Tally) (float64, float64) { return at(t).Offered, t.Time }).impossible = idle(
			queue.Load,
		)
		a.add(plan.Throughput, func(t *engine.Tally) (float64, float64) { return at(t).Served, t.Time }).impossible = idle(
			queue.Load,
		)
		a.add(plan.Loss, func(t *engine.Tally) (float64, float64) { return at(t).Lost, at(t).Offered }).impossible = neverLost(
			p, queue, class,
		)
		a.add(plan.Delay, func(t *engine.Tally) (float64, float64) {
			if p.Time == plan.Fluid {
				return at(t).Area, at(t).Served // Little's law
			}
			return at(t).Delay, at(t).Served
		}).impossible = most == 0
	}
	a.add(plan.Occupancy, func(t *engine.Tally) (float64, float64) { return at(t).Area, t.Time }).impossible = most == 0
	for i, x := range p.Measure.Tail {
		a.addAt(plan.Tail, x, func(t *engine.Tally) (float64, float64) { return at(t).Tail[i], t.Time }).impossible = x >= most
	}
	if p.Measure.Full {
		a.add(plan.Full, func(t *engine.Tally) (float64, float64) { return at(t).Full, t.Time }).impossible = queue.Unlimited() ||
			most < queue.Capacity
	}
	for i, n := range p.Measure.Moment {
		a.addAt(plan.Moment, float64(n), func(t *engine.Tally) (float64, float64) { return at(t).Moment[i], t.Time }).impossible = most == 0
	}
	if p.Measure.CrossMoment && class == plan.All {
		a.add(plan.CrossMoment, func(t *engine.Tally) (float64, float64) { return t.Cross[q], t.Time }).impossible =
			mostHeld(p, queue, 0) == 0 || mostHeld(p, queue, 1) == 0
	}
	for i, x := range p.Measure.DelayTail {
		a.addAt(plan.DelayTail, x, func(t *engine.Tally) (float64, float64) { return at(t).DelayTail[i], at(t).Served }).impossible =
			x >= longestDelay(
				p, queue, class,
			)
	}
	for _, fraction := range p.Measure.DelayQuantile {
		a.addAt(plan.DelayQuantile, fraction, nil).histogram = len(l.histograms)
	}
	if len(p.Measure.DelayQuantile) > 0 {
		l.histograms = append(l.histograms, func(t *engine.Tally) *engine.Histogram { return &at(t).Delays })
	}
	if p.Measure.LossBurst && !neverLost(p, queue, class) {
		a.add(plan.LossBurst, func(t *engine.Tally) (float64, float64) { return at(t).Lost, at(t).LossRuns })
	}
}

func (l *layout) addSource(s int, lossless bool) {
	p, source := l.plan, &l.plan.Sources[s]
	if !p.Transient() {
		for _, class := range p.Reported(source.Load) {
			slot := engine.Slot(p, class)
			a := adder{l, source.Place(), -1, class, route{source: s, load: plan.LoadOf(source.Load, class)}}
			a.addTraffic(source.Load, lossless, func(t *engine.Tally) *engine.Traffic { return &t.Sources[s][slot] })
		}
	}
	if !source.Switches {
		return
	}
	for i, j := range p.Measure.Active {
		a := adder{l, source.Place(), -1, plan.All, route{source: s}}
		m := a.addAt(plan.Active, float64(j), func(t *engine.Tally) (float64, float64) { return t.Active[s][i], t.Time })
		m.impossible = j > source.Count && (source.Flow == nil || source.Flow.BurstRate == 0)
	}
}

func (l *layout) addPath(i int) {
	p, path := l.plan, &l.plan.Paths[i]
	lossless := true
	for _, q := range path.Queues {
		lossless = lossless && p.Queues[q].Lossless
	}
	for _, class := range p.Reported(path.Load) {
		slot := engine.Slot(p, class)
		a := adder{l, path.Place, -1, class, route{-1, path.Queues, plan.LoadOf(path.Load, class)}}
		a.addTraffic(path.Load, lossless, func(t *engine.Tally) *engine.Traffic { return &t.Paths[i][slot] })
	}
}

// addTraffic adds the end-to-end measures of a source or path.
func (a adder) addTraffic(load []float64, lossless bool, at func(*engine.Tally) *engine.Traffic) {
	a.add(plan.Load, func(t *engine.Tally) (float64, float64) { return at(t).Offered, t.Time }).impossible = idle(load)
	if a.layout.plan.EndToEnd() {
		a.add(plan.Loss, func(t *engine.Tally) (float64, float64) { return at(t).Lost, at(t).Offered }).impossible = lossless
		a.add(plan.Delay, func(t *engine.Tally) (float64, float64) { return at(t).Delay, at(t).Served })
	}
}

func (l *layout) newSummary() *summary {
	s := &summary{Ratios: make([]stats.Ratio, len(l.measures)), Delays: make([][]stats.Ratio, len(l.histograms))}
	for h := range s.Delays {
		s.Delays[h] = make([]stats.Ratio, 1)
	}
	if !l.plan.Transient() {
		s.Ends = make([]stats.Ratio, len(l.plan.Queues))
	}
	return s
}

// observe adds one replication to s: as one sample of a transient, or as one for each part of a long run.
func (l *layout) observe(s *summary, tallies []engine.Tally) {
	if l.plan.Transient() {
		l.sample(s, tallies)
		return
	}
	for i := range tallies {
		if tallies[i].Time > 0 {
			l.sample(s, tallies[i:i+1])
		}
	}
}

func (l *layout) sample(s *summary, tallies []engine.Tally) {
	s.Time.Add(1, tallies[0].Time)
	for i := range l.measures {
		if m := &l.measures[i]; m.read != nil {
			s.Ratios[i].Add(m.read(&tallies[m.snapshot]))
		}
	}
	for q := range s.Ends {
		total := &tallies[0].Queues[q][engine.Slot(l.plan, plan.All)]
		s.Ends[q].Add(total.End, total.Start)
	}
	for h, histogram := range l.histograms {
		s.addDelays(h, histogram(&tallies[0]).Counts)
	}
}
