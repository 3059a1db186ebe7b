package cells

import (
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

// AddServed counts n cells that were served after the same delay.
func AddServed(p *plan.Plan, s *engine.Station, delay, n float64) {
	s.Served += n
	s.Delay += n * delay
	AddDelay(p, s, delay, n)
}

// NeedsDelays reports whether the measures need more of the delays than their sum.
func NeedsDelays(m *plan.Measure) bool { return len(m.DelayTail) > 0 || len(m.DelayQuantile) > 0 }

// AddDelay counts n cells of a delay towards the delay's tails and quantiles.
func AddDelay(p *plan.Plan, s *engine.Station, delay, n float64) {
	// A delay of exactly x must not pass x through rounding in a continuous clock.
	const rounding = 1e-3
	beyond := delay
	if p.Time != plan.Slotted {
		beyond -= rounding * s.Delays.Unit
	}
	for i, x := range p.Measure.DelayTail {
		if beyond <= x {
			break
		}
		s.DelayTail[i] += n
	}
	if len(p.Measure.DelayQuantile) > 0 {
		s.Delays.Add(delay, n)
	}
}

// Exit names the cells of a source and class that leave the network from a hop.
type Exit struct{ Source, Class, Hop int }

// AddJourney is AddDelay end to end, for the source and the path of some cells. The plan must need journeys.
func AddJourney(p *plan.Plan, t *engine.Tally, e Exit, delay, n float64) {
	AddDelay(p, &t.SourceJourneys[e.Source][e.Class], delay, n)
	if path := p.Hops[e.Hop].Ends; path >= 0 {
		AddDelay(p, &t.PathJourneys[path][e.Class], delay, n)
	}
}

// NeedsLevels reports whether the measures need more of the content than its area.
func NeedsLevels(m *plan.Measure) bool { return len(m.Tail)+len(m.Moment)+len(m.Pmf) > 0 || m.Full }

// AddLevel counts a time at one content of queue q towards its tails, its pmf and its moments.
func AddLevel[T int | float64](p *plan.Plan, q int, s *engine.Station, level T, time float64) {
	addLevel(&p.Measure, p.Queues[q].Capacity, s, float64(level), time)
}

func addLevel(m *plan.Measure, capacity float64, s *engine.Station, content, time float64) {
	for i, x := range m.Tail {
		if content <= x {
			break
		}
		s.Tail[i] += time
	}
	if m.Full && content == capacity {
		s.Full += time
	}
	if len(m.Pmf) > 0 {
		if i, listed := slices.BinarySearch(m.Pmf, content); listed {
			s.Pmf[i] += time
		}
	}
	power, order := 1.0, 0
	for i, n := range m.Moment {
		for ; order < n; order++ {
			power *= content
		}
		s.Moment[i] += float64(time * power) // the conversion forbids fusing, so all processors round alike
	}
}

// Levels is the time spent at each content. Measures are taken from it once a
// stretch, so their number costs nothing per event, and their rounding does not
// depend on the order of events.
type Levels struct{ time []float64 }

// Add counts a time at a content.
func (l *Levels) Add(content int, time float64) {
	if content >= len(l.time) {
		l.time = append(l.time, make([]float64, content+1-len(l.time))...)
	}
	l.time[content] += time
}

// AddEach counts a time of 1 at each of the contents.
func (l *Levels) AddEach(contents []int32) {
	// Neighbours are often equal, and would wait for each other's sums. So four far apart go together.
	n, time := len(contents)/4, l.time
	for t, a := range contents[:n] {
		b := contents[n+t]
		c := contents[2*n+t]
		d := contents[3*n+t]
		if top := int(max(a, b, c, d)); top >= len(time) {
			l.Add(top, 0)
			time = l.time
		}
		time[a]++
		time[b]++
		time[c]++
		time[d]++
	}
	for _, content := range contents[4*n:] {
		l.Add(int(content), 1)
	}
}

// Clear forgets all times and keeps the memory.
func (l *Levels) Clear() { l.time = l.time[:0] }

// Report adds the measures of queue q to s.
func (l *Levels) Report(p *plan.Plan, q int, s *engine.Station) {
	for content, time := range l.time {
		if time > 0 {
			AddLevel(p, q, s, content, time)
		}
	}
}

// ReportDelays takes l for the cells served after each whole delay, and adds them to s as AddDelay does.
func (l *Levels) ReportDelays(p *plan.Plan, s *engine.Station) {
	for delay, n := range l.time {
		if n > 0 {
			AddDelay(p, s, float64(delay), n)
		}
	}
}

// Ends counts, by hop and class, the cells from sources that were lost at the
// hop or left the network from it. The paths' counts follow from them.
type Ends struct {
	plan    *plan.Plan
	classes int
	counts  []engine.Traffic
}

// NewEnds returns empty counts for the hops of a plan.
func NewEnds(p *plan.Plan) *Ends {
	return &Ends{p, p.Classes(), make([]engine.Traffic, len(p.Hops)*p.Classes())}
}

// At returns the counts of a hop and class.
func (e *Ends) At(hop, class int) *engine.Traffic { return &e.counts[hop*e.classes+class] }

// Clear forgets all counts.
func (e *Ends) Clear() { clear(e.counts) }

// Report fills the paths of t, class by class.
func (e *Ends) Report(t *engine.Tally) {
	for h := range e.plan.Hops {
		hop := &e.plan.Hops[h]
		for c := range e.classes {
			ended := e.At(h, c)
			for _, share := range hop.Ahead {
				t.Paths[share.Path][c].Lost += float64(share.Probability * ended.Lost)
			}
			if hop.Ends >= 0 {
				t.Paths[hop.Ends][c].Served += ended.Served
				t.Paths[hop.Ends][c].Delay += ended.Delay
			}
		}
	}
	for _, path := range t.Paths {
		for c := range e.classes {
			path[c].Offered = path[c].Served + path[c].Lost
		}
	}
}

// Total sums over the classes of t whatever adds up: all but the measures of
// the content's level and the runs of losses.
func Total(t *engine.Tally) {
	for _, lists := range [][][]engine.Station{t.Queues, t.SourceJourneys, t.PathJourneys} {
		for _, stations := range lists {
			all := &stations[len(stations)-1]
			for c := range len(stations) - 1 {
				addStation(all, &stations[c])
			}
		}
	}
	for _, lists := range [][][]engine.Seen{t.Seen, t.SourceSeen} {
		for _, list := range lists {
			all := &list[len(list)-1]
			for _, class := range list[:len(list)-1] {
				addSight(&all.Found, class.Found)
				addSight(&all.SlotEnd, class.SlotEnd)
			}
		}
	}
	for _, lists := range [][][]engine.Packets{t.Packets, t.SourcePackets} {
		for _, list := range lists {
			for _, class := range list[:len(list)-1] {
				addPackets(&list[len(list)-1], class)
			}
		}
	}
	for _, lists := range [][][]engine.Traffic{t.Sources, t.Paths} {
		for _, list := range lists {
			for _, class := range list[:len(list)-1] {
				AddTraffic(&list[len(list)-1], class)
			}
		}
	}
}

// AddTraffic adds t to sum.
func AddTraffic(sum *engine.Traffic, t engine.Traffic) {
	sum.Offered += t.Offered
	sum.Served += t.Served
	sum.Lost += t.Lost
	sum.Delay += t.Delay
}

func addStation(sum, s *engine.Station) {
	AddTraffic(&sum.Traffic, s.Traffic)
	sum.Start += s.Start
	sum.End += s.End
	sum.Area += s.Area
	for i, n := range s.DelayTail {
		sum.DelayTail[i] += n
	}
	for bin, n := range s.Delays.Counts {
		if bin == len(sum.Delays.Counts) {
			sum.Delays.Counts = append(sum.Delays.Counts, 0)
		}
		sum.Delays.Counts[bin] += n
	}
}

func addPackets(sum *engine.Packets, p engine.Packets) {
	sum.OfferedSize += p.OfferedSize
	sum.LostSize += p.LostSize
	sum.Backlog += p.Backlog
	sum.Busy += p.Busy
	sum.Wait += p.Wait
}
