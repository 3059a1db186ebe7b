package sim

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

// cellCounts says where a tally holds what became of some cells, at a queue or end to end.
type cellCounts struct {
	traffic func(*engine.Tally) *engine.Traffic
	station func(*engine.Tally) *engine.Station // for the tails of their delay and their runs of losses
	unit    float64                             // of its histogram
	longest float64                             // an upper bound on their delay
	runs    bool                                // they can be lost, and their runs are counted
}

// addCells adds the tails and quantiles of the delay, and the runs of losses.
func (a adder) addCells(c cellCounts) {
	l, m := a.layout, &a.layout.plan.Measure
	for i, x := range m.DelayTail {
		read := func(t *engine.Tally) (float64, float64) { return c.station(t).DelayTail[i], c.traffic(t).Served }
		a.addAt(plan.DelayTail, x, read).impossible = x >= c.longest
	}
	for _, fraction := range m.DelayQuantile {
		quantile := a.addAt(plan.DelayQuantile, fraction, nil)
		quantile.histogram = len(l.histograms)
		quantile.unit = c.unit
	}
	if len(m.DelayQuantile) > 0 {
		l.histograms = append(l.histograms, func(t *engine.Tally) *engine.Histogram { return &c.station(t).Delays })
	}
	if !c.runs {
		return
	}
	if m.LossBurst {
		read := func(t *engine.Tally) (float64, float64) { return c.traffic(t).Lost, c.station(t).LossRuns }
		a.add(plan.LossBurst, read)
	}
	for i, n := range m.LossBurstTail {
		read := func(t *engine.Tally) (float64, float64) { return c.station(t).LongRuns[i], c.station(t).LossRuns }
		a.addAt(plan.LossBurstTail, float64(n), read)
	}
}

// addJourney is addCells for a source or a path.
func (a adder) addJourney(c cellCounts) {
	first := len(a.layout.measures)
	a.addCells(c)
	for i := first; i < len(a.layout.measures); i++ {
		a.layout.measures[i].late = true
	}
}

// addSeen adds the content that some cells see as they come to q.
func (a adder) addSeen(
	q *plan.Queue, traffic func(*engine.Tally) *engine.Traffic, at func(*engine.Tally) *engine.Seen,
) {
	p := a.layout.plan
	if !p.Measure.OnArrival {
		return
	}
	add := func(metric string, sum func(*engine.Seen) float64) *measure {
		return a.add(metric, func(t *engine.Tally) (float64, float64) { return sum(at(t)), traffic(t).Offered })
	}
	most := mostHeld(p, q, plan.All)
	add(plan.ArrivalOccupancy, func(s *engine.Seen) float64 { return s.Found.Content })
	add(plan.ArrivalFull, func(s *engine.Seen) float64 { return s.Found.Full }).impossible = q.Unlimited() || q.Lossless
	if p.Time != plan.Slotted {
		return
	}
	add(plan.ArrivalSlotOccupancy, func(s *engine.Seen) float64 { return s.SlotEnd.Content }).impossible = most == 0
	full := add(plan.ArrivalSlotFull, func(s *engine.Seen) float64 { return s.SlotEnd.Full })
	full.impossible = q.Unlimited() || most < q.Capacity
}

// journeys finds the cellCounts of sources and paths.
type journeys struct {
	plan    *plan.Plan
	counted bool // if not, each source's cells are a class of the only queue, or all its cells
	unit    float64
	certain []bool            // by path: each cell is on it or not from the start
	longest map[int][]float64 // by class and hop: a bound on the delay from there on
}

func newJourneys(p *plan.Plan) journeys {
	j := journeys{plan: p, counted: p.NeedsJourneys(), unit: engine.JourneyUnit(p), longest: map[int][]float64{}}
	j.certain = make([]bool, len(p.Paths))
	for _, path := range p.CertainPaths() {
		if path >= 0 {
			j.certain[path] = true
		}
	}
	return j
}

func (j *journeys) ofSource(s, class int, lossless bool, traffic func(*engine.Tally) *engine.Traffic) cellCounts {
	p, slot := j.plan, engine.Slot(j.plan, class)
	c := cellCounts{traffic: traffic, unit: j.unit, longest: math.Inf(1), runs: !lossless}
	if len(p.Measure.DelayTail) > 0 {
		c.longest = j.longestFrom(class)[p.Sources[s].Hop]
	}
	if len(p.Queues) == 1 && neverLost(p, &p.Queues[0], class) && p.Sources[s].Police == nil {
		c.runs = false
	}
	if j.counted {
		c.station = func(t *engine.Tally) *engine.Station { return &t.SourceJourneys[s][slot] }
		return c
	}
	slot = engine.Slot(p, j.classAtQueue(s, class))
	c.station = func(t *engine.Tally) *engine.Station { return &t.Queues[0][slot] }
	return c
}

// classAtQueue returns the class whose rows at the only queue are those of a class of a source.
func (j *journeys) classAtQueue(source, class int) int {
	if class == plan.All {
		class, _ = j.plan.OwnClass(source)
	}
	return class
}

func (j *journeys) ofPath(i, class int, lossless bool, traffic func(*engine.Tally) *engine.Traffic) cellCounts {
	p, slot := j.plan, engine.Slot(j.plan, class)
	c := cellCounts{traffic: traffic, unit: j.unit, runs: !lossless && j.certain[i]}
	c.station = func(t *engine.Tally) *engine.Station { return &t.PathJourneys[i][slot] }
	for _, q := range p.Paths[i].Queues {
		c.longest += longestDelay(p, &p.Queues[q], class) + p.Queues[q].Latency
	}
	return c
}

// longestFrom bounds from above, for each hop, the time that a cell of a class there has yet to spend in the network.
func (j *journeys) longestFrom(class int) []float64 {
	p := j.plan
	if j.longest[class] != nil {
		return j.longest[class]
	}
	// A hop that comes later than those which it leads to is on a cycle, and has no bound.
	longest := slices.Repeat([]float64{math.Inf(1)}, len(p.Hops))
	for q, hops := range slices.Backward(p.HopsByQueue()) {
		here := longestDelay(p, &p.Queues[q], class) + p.Queues[q].Latency
		for _, h := range hops {
			onward := 0.0
			for _, next := range p.Hops[h].Next {
				if next.Hop >= 0 {
					onward = max(onward, longest[next.Hop])
				}
			}
			longest[h] = here + onward
		}
	}
	j.longest[class] = longest
	return longest
}
