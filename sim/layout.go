package sim

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/stats"
)

// measure is one row to be estimated, as a ratio of two sums in a tally.
type measure struct {
	row   Row // place, class, metric, x and t
	queue int // or -1 at a source, path or pool
	class int
	route
	snapshot   int // which of a transient's tallies it reads
	read       func(*engine.Tally) (num, den float64)
	histogram  int     // for a quantile, which has no read
	unit       float64 // of that histogram
	impossible bool    // the model rules the event out
	// late marks a row that the first sums of format 1 lack. Such rows come last among the measures.
	late bool
}

// route says whose traffic a measure counts.
type route struct {
	source int     // or -1
	queues []int   // that it crosses, unless it is a source's
	load   float64 // of its class, if nothing were lost
	// copies is the number of queues or sets of sources that its sums are taken over, and its row is the mean of.
	copies float64
	pool   *plan.Pool // that it is of, or nil
}

// layout lists the measures of a plan in the order of their sums.
type layout struct {
	plan       *plan.Plan
	measures   []measure
	histograms []func(*engine.Tally) *engine.Histogram
	order      []int    // of the measures, as their rows are shown
	early      extent   // of the measures and histograms that are not late
	notes      []string // on rows that a simulation cannot give
	journeys   journeys
}

func newLayout(p *plan.Plan) layout {
	l := layout{plan: p, journeys: newJourneys(p)}
	safe := losslessHops(p)
	for snapshot := range max(len(p.Measure.Times), 1) {
		first := len(l.measures)
		for q := range p.Queues {
			for _, class := range reportedAt(p, &p.Queues[q]) {
				l.addQueue(q, class)
			}
		}
		l.early.histograms = len(l.histograms)
		for s := range p.Sources {
			l.addSource(s, safe[p.Sources[s].Hop])
		}
		for i := range p.Paths {
			l.addPath(i)
		}
		for i := range p.Pools {
			l.addPool(i)
		}
		for i := first; p.Transient() && i < len(l.measures); i++ {
			l.measures[i].snapshot, l.measures[i].row.T = snapshot, &p.Measure.Times[snapshot]
		}
	}
	l.putLateLast()
	if p.Measure.DecayRate {
		l.notes = append(l.notes, "no run can measure decay_rate; burstq solve gives it")
	}
	return l
}

// putLateLast moves the late measures behind the others, which so keep the numbers that stored sums know them by.
func (l *layout) putLateLast() {
	shown := l.measures
	l.measures = make([]measure, 0, len(shown))
	l.order = make([]int, len(shown))
	for _, late := range []bool{false, true} {
		l.early.ratios = len(l.measures)
		for i, m := range shown {
			if m.late == late {
				l.order[i] = len(l.measures)
				l.measures = append(l.measures, m)
			}
		}
	}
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

// overTime returns the reading of a sum per unit time, for one copy.
func (a adder) overTime(sum func(*engine.Tally) float64) func(*engine.Tally) (num, den float64) {
	return func(t *engine.Tally) (float64, float64) { return sum(t), t.Time * a.copies }
}

func (l *layout) addQueue(q, class int) {
	p, queue := l.plan, &l.plan.Queues[q]
	whose := route{source: -1, queues: []int{q}, load: plan.LoadOf(queue.Load, class), copies: float64(queue.Count)}
	a := adder{l, queue.Place(), q, class, whose}
	slot, most := engine.Slot(p, class), mostHeld(p, queue, class)
	at := func(t *engine.Tally) *engine.Station { return &t.Queues[q][slot] }
	traffic := func(t *engine.Tally) *engine.Traffic { return &at(t).Traffic }
	if !p.Transient() {
		a.addFlow(traffic, idle(queue.Load), neverLost(p, queue, class))
		a.add(plan.Delay, func(t *engine.Tally) (float64, float64) {
			if p.Time == plan.Fluid {
				return at(t).Area, at(t).Served // Little's law
			}
			return at(t).Delay, at(t).Served
		}).impossible = most == 0
	}
	a.add(plan.Occupancy, a.overTime(func(t *engine.Tally) float64 { return at(t).Area })).impossible = most == 0
	a.addPackets(most == 0)
	a.addLevels(at, most, queue.Capacity)
	if p.Measure.CrossMoment && class == plan.All {
		m := a.add(plan.CrossMoment, a.overTime(func(t *engine.Tally) float64 { return t.Cross[q] }))
		m.impossible = mostHeld(p, queue, 0) == 0 || mostHeld(p, queue, 1) == 0
	}
	a.addCells(cellCounts{
		traffic: traffic,
		station: at,
		unit:    engine.DelayUnit(p, q),
		longest: longestDelay(p, queue, class),
		runs:    !neverLost(p, queue, class),
	})
	a.addPmf(at, func(x float64) bool { return x > most || x > 0 && x < queue.Capacity && neverRests(p, queue) })
	a.addPeriods(func(t *engine.Tally) *engine.Periods { return &t.Periods[q][slot] })
	a.addSeen(queue, traffic, func(t *engine.Tally) *engine.Seen { return &t.Seen[q][slot] })
}

// addFlow adds the load, throughput and loss of a queue or a pool.
func (a adder) addFlow(at func(*engine.Tally) *engine.Traffic, idle, lossless bool) {
	a.add(plan.Load, a.overTime(func(t *engine.Tally) float64 { return at(t).Offered })).impossible = idle
	a.add(plan.Throughput, a.overTime(func(t *engine.Tally) float64 { return at(t).Served })).impossible = idle
	a.add(plan.Loss, func(t *engine.Tally) (float64, float64) { return at(t).Lost, at(t).Offered }).impossible = lossless
}

// addLevels adds the tails and moments of a content that is at most most.
func (a adder) addLevels(at func(*engine.Tally) *engine.Station, most, capacity float64) {
	m := &a.layout.plan.Measure
	for i, x := range m.Tail {
		a.addAt(plan.Tail, x, a.overTime(func(t *engine.Tally) float64 { return at(t).Tail[i] })).impossible = x >= most
	}
	if m.Full {
		full := a.add(plan.Full, a.overTime(func(t *engine.Tally) float64 { return at(t).Full }))
		full.impossible = math.IsInf(capacity, 1) || most < capacity
	}
	for i, n := range m.Moment {
		read := a.overTime(func(t *engine.Tally) float64 { return at(t).Moment[i] })
		a.addAt(plan.Moment, float64(n), read).impossible = most == 0
	}
}

func (a adder) addPmf(at func(*engine.Tally) *engine.Station, impossible func(x float64) bool) {
	for i, x := range a.layout.plan.Measure.Pmf {
		a.addAt(plan.Pmf, x, a.overTime(func(t *engine.Tally) float64 { return at(t).Pmf[i] })).impossible = impossible(x)
	}
}

// addPeriods adds the measures of busy and idle periods.
func (a adder) addPeriods(at func(*engine.Tally) *engine.Periods) {
	m := &a.layout.plan.Measure
	if m.BusyPeriod {
		a.add(plan.BusyPeriod, func(t *engine.Tally) (float64, float64) { return at(t).Busy.Time, at(t).Busy.Ended })
		a.add(plan.IdlePeriod, func(t *engine.Tally) (float64, float64) { return at(t).Idle.Time, at(t).Idle.Ended })
	}
	for i, x := range m.BusyTail {
		read := func(t *engine.Tally) (float64, float64) { return at(t).Busy.Tail[i], at(t).Busy.Ended }
		a.addAt(plan.BusyTail, x, read)
	}
	for i, x := range m.IdleTail {
		read := func(t *engine.Tally) (float64, float64) { return at(t).Idle.Tail[i], at(t).Idle.Ended }
		a.addAt(plan.IdleTail, x, read)
	}
}

func (l *layout) addSource(s int, lossless bool) {
	p, source := l.plan, &l.plan.Sources[s]
	entry, sets := p.Entry(s), float64(p.Sets(s))
	lossless = lossless && (source.Police == nil || source.Police.Excess >= 0)
	if !p.Transient() {
		for _, class := range p.Reported(source.Load) {
			slot := engine.Slot(p, class)
			a := adder{l, source.Place(), -1, class, route{source: s, load: plan.LoadOf(source.Load, class), copies: sets}}
			traffic := func(t *engine.Tally) *engine.Traffic { return &t.Sources[s][slot] }
			a.addTraffic(source.Load, lossless, traffic)
			if p.EndToEnd() && source.Size != nil {
				a.addByteLoss(lossless, func(t *engine.Tally) *engine.Packets { return &t.SourcePackets[s][slot] })
			}
			if p.EndToEnd() {
				a.addJourney(l.journeys.ofSource(s, class, lossless, traffic))
			}
			a.addSeen(entry, traffic, func(t *engine.Tally) *engine.Seen { return &t.SourceSeen[s][slot] })
		}
	}
	if !source.Switches {
		return
	}
	a := adder{l, source.Place(), -1, plan.All, route{source: s, copies: sets}}
	tooMany := func(j int) bool { return j > source.Count && (source.Flow == nil || source.Flow.BurstRate == 0) }
	for i, j := range p.Measure.Active {
		m := a.addAt(plan.Active, float64(j), a.overTime(func(t *engine.Tally) float64 { return t.Active[s][i] }))
		m.impossible = tooMany(j)
	}
	for i := 0; p.Measure.ActiveAbove != nil && i < len(p.Measure.Active); i++ {
		j := p.Measure.Active[i]
		read := a.overTime(func(t *engine.Tally) float64 { return t.ActiveAbove[s][i] })
		m := a.addAt(plan.ActiveAbove, float64(j), read)
		m.impossible = tooMany(j) || *p.Measure.ActiveAbove >= mostHeld(p, entry, plan.All)
	}
}

func (l *layout) addPath(i int) {
	p, path := l.plan, &l.plan.Paths[i]
	first := &p.Queues[path.Queues[0]]
	lossless := !slices.ContainsFunc(first.Entering, func(s int) bool { return p.Sources[s].Police != nil })
	for _, q := range path.Queues {
		lossless = lossless && p.Queues[q].Lossless
	}
	for _, class := range p.Reported(path.Load) {
		slot := engine.Slot(p, class)
		whose := route{source: -1, queues: path.Queues, load: plan.LoadOf(path.Load, class), copies: float64(first.Count)}
		a := adder{l, path.Place, -1, class, whose}
		traffic := func(t *engine.Tally) *engine.Traffic { return &t.Paths[i][slot] }
		a.addTraffic(path.Load, lossless, traffic)
		if p.EndToEnd() {
			a.addJourney(l.journeys.ofPath(i, class, lossless, traffic))
		}
	}
	const byChance = "paths that cells take by chance get no runs of losses, since a lost cell has no one path"
	if p.Measure.NeedsRuns() && !lossless && !l.journeys.certain[i] && !slices.Contains(l.notes, byChance) {
		l.notes = append(l.notes, byChance)
	}
}

// addTraffic adds the end-to-end measures of a source or path.
func (a adder) addTraffic(load []float64, lossless bool, at func(*engine.Tally) *engine.Traffic) {
	a.add(plan.Load, a.overTime(func(t *engine.Tally) float64 { return at(t).Offered })).impossible = idle(load)
	if a.layout.plan.EndToEnd() {
		a.add(plan.Loss, func(t *engine.Tally) (float64, float64) { return at(t).Lost, at(t).Offered }).impossible = lossless
		a.add(plan.Delay, func(t *engine.Tally) (float64, float64) { return at(t).Delay, at(t).Served })
	}
}

func (l *layout) newSummary() *summary {
	s := &summary{Ratios: make([]stats.Ratio, len(l.measures)), Delays: make([][]stats.Ratio, len(l.histograms))}
	s.early = l.early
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
	s.Martingale += tallies[0].Martingale
	s.raise(tallies[0].Peaks)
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
