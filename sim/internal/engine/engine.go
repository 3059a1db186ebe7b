// Package engine is the contract between the simulators and the runner. A
// simulator turns a plan into tallies of sums and knows no statistics; the
// runner turns tallies into estimates and knows no queues.
package engine

import (
	"context"

	"github.com/burstq/burstq/internal/plan"
)

// Group is the number of replications that the runner tries to put in one job,
// so that a simulator can run them side by side in vector lanes.
const Group = 32

// Engine simulates one plan under one seed.
type Engine interface {
	// Lanes returns how many replications it runs side by side: 1, or a divisor
	// of Group. The runner may split a job at multiples of it. No tally may depend on it.
	Lanes() int
	// Run simulates the replications of job and calls emit for each, in their
	// order, with tallies that are valid during the call only:
	//
	//   - in a long run, one tally for each of the job's parts;
	//   - in a transient, one tally for each time of the plan, a snapshot with a Time of 1.
	//
	// It looks at ctx every few milliseconds. Once ctx ends, it emits what the
	// long-run replications under way have measured so far, if anything, and
	// returns ctx's error. It is called concurrently.
	Run(ctx context.Context, job Job, emit func([]Tally)) error
}

// Job is a range of replications.
type Job struct {
	First, Count int
	// Warmup is simulated and not measured; then come Parts ≥ 1 measured stretches
	// of Length each. In slotted time both are whole. A transient ignores all three.
	Warmup, Length float64
	Parts          int
	// Until, if above 0, is where the last stretch ends instead. The sources then stop and the queues drain. What
	// happens to packets meanwhile counts, and their time does not. Only an engine that follows a path can do that.
	Until float64
	// Progress, never nil, is told every few milliseconds of the time simulated
	// since its last call, summed over the replications and with warm-up included.
	Progress func(simulated float64)
}

// Tally holds what one replication measured over one stretch of time, summed over the copies
// of each queue and the sets of each source. Lists by class are indexed by Slot.
type Tally struct {
	Time    float64
	Queues  [][]Station // [queue][class]
	Cross   []float64   // [queue]: ∫ high content × low content
	Sources [][]Traffic // [source][class], end to end; only Offered unless the plan says EndToEnd
	Paths   [][]Traffic // [path][class]; Offered is Served + Lost
	Active  [][]float64 // [source][index in Measure.Active]: time with that many copies on

	// Martingale is a sum of mean 0 that rises with the area under the content, or 0 if the engine keeps none.
	Martingale float64

	// The lists from here on are nil unless the plan asks for them.
	ActiveAbove [][]float64 // as Active, while the content of the queue that the source enters is above the level
	Periods     [][]Periods // [queue][class]
	// Seen is by [queue][class], and SourceSeen by [source][class] at the queue that the source enters.
	Seen, SourceSeen [][]Seen
	// SourceJourneys and PathJourneys are by [source or path][class]. They hold, end to end,
	// the tails of the delay and the runs of losses, and nothing else.
	SourceJourneys, PathJourneys [][]Station
	// Packets is by [queue][class] and SourcePackets, which holds sizes alone, by [source][class].
	Packets, SourcePackets [][]Packets
	Pools                  []Station // the measures of the room that is taken in each

	// Peaks is by [queue][class], and then holds one for each pool. It is nil unless the engine follows a path.
	Peaks [][]Peaks
}

// Packets holds the sums that, for cells of one size and service time, follow from the others.
type Packets struct {
	OfferedSize, LostSize float64
	Backlog               float64 // ∫ size held
	Busy                  float64 // ∫ servers at work
	Wait                  float64 // summed over those served
}

// Seen sums, over the cells offered, the content of all classes that each saw.
type Seen struct {
	Found   Sight // as the cell was offered
	SlotEnd Sight // at the end of its slot, in slotted time
}

// Sight is a sum of contents, and the number of them that filled the buffer.
type Sight struct{ Content, Full float64 }

// Traffic counts cells or fluid, each at the moment that it arrives, leaves or is lost.
type Traffic struct {
	Offered, Served, Lost float64
	Delay                 float64 // summed over those served; unused for fluid
}

// Station is what one class, or all together, did at a queue. Offered = Served +
// Lost + End − Start, exactly for cells. An integral over time is, in slotted
// time, a sum over the contents at the ends of slots.
type Station struct {
	Traffic
	Start, End float64   // content
	Area       float64   // ∫ content
	Tail       []float64 // time with content > x, for each x of Measure.Tail
	Full       float64   // time with content = capacity, if Measure.Full
	Moment     []float64 // ∫ contentⁿ, for each n of Measure.Moment
	DelayTail  []float64 // cells served with delay > x, for each x of Measure.DelayTail
	Delays     Histogram // if Measure.DelayQuantile
	// LossRuns, if Measure.LossBurst, counts the runs of lost cells, taking cells
	// in their order of arrival: within the class, or among all for the total.
	LossRuns float64
	LongRuns []float64 // those of more than n cells, for each n of Measure.LossBurstTail
	Pmf      []float64 // time with content = x, for each x of Measure.Pmf
}

// Slot returns the index of a class, or of plan.All, in a tally's lists by class.
// The total comes last; without classes it is the only entry.
func Slot(p *plan.Plan, class int) int {
	if class == plan.All {
		return len(p.ClassNames)
	}
	return class
}

// NewTally returns an empty tally of the plan's shape.
func NewTally(p *plan.Plan) Tally {
	m := &p.Measure
	t := Tally{Cross: make([]float64, len(p.Queues))}
	t.Queues = byClass(p, len(p.Queues), func(q int) Station { return newStation(m, DelayUnit(p, q)) })
	t.Sources = byClass[Traffic](p, len(p.Sources), nil)
	t.Paths = byClass[Traffic](p, len(p.Paths), nil)
	for range p.Sources {
		t.Active = append(t.Active, make([]float64, len(m.Active)))
		if m.ActiveAbove != nil {
			t.ActiveAbove = append(t.ActiveAbove, make([]float64, len(m.Active)))
		}
	}
	if !p.ConstantService() {
		t.Packets = byClass[Packets](p, len(p.Queues), nil)
		t.SourcePackets = byClass[Packets](p, len(p.Sources), nil)
	}
	for range p.Pools {
		t.Pools = append(t.Pools, newStation(m, 1))
	}
	if m.NeedsPeriods() {
		t.Periods = byClass(p, len(p.Queues), func(int) Periods { return newPeriods(m) })
	}
	if m.OnArrival {
		t.Seen = byClass[Seen](p, len(p.Queues), nil)
		t.SourceSeen = byClass[Seen](p, len(p.Sources), nil)
	}
	if p.NeedsJourneys() {
		ofCells := plan.Measure{DelayTail: m.DelayTail, LossBurstTail: m.LossBurstTail}
		unit := JourneyUnit(p)
		journey := func(int) Station { return newStation(&ofCells, unit) }
		t.SourceJourneys = byClass(p, len(p.Sources), journey)
		t.PathJourneys = byClass(p, len(p.Paths), journey)
	}
	return t
}

// byClass returns a list by Slot for each of some places. Its entries are zero if create is nil.
func byClass[T any](p *plan.Plan, places int, create func(place int) T) (lists [][]T) {
	for place := range places {
		list := make([]T, len(p.ClassNames)+1)
		for c := 0; create != nil && c < len(list); c++ {
			list[c] = create(place)
		}
		lists = append(lists, list)
	}
	return lists
}

func newStation(m *plan.Measure, delayUnit float64) Station {
	return Station{
		Tail:      make([]float64, len(m.Tail)),
		Moment:    make([]float64, len(m.Moment)),
		DelayTail: make([]float64, len(m.DelayTail)),
		Delays:    Histogram{Unit: delayUnit},
		LongRuns:  make([]float64, len(m.LossBurstTail)),
		Pmf:       make([]float64, len(m.Pmf)),
	}
}

// Clear empties t and keeps its memory.
func (t *Tally) Clear() {
	t.Time = 0
	t.Martingale = 0
	clear(t.Cross)
	clearStations(t.Queues)
	clearStations(t.SourceJourneys)
	clearStations(t.PathJourneys)
	clearStations([][]Station{t.Pools})
	clearEach(t.Packets)
	clearEach(t.SourcePackets)
	clearEach(t.Sources)
	clearEach(t.Paths)
	clearEach(t.Active)
	clearEach(t.ActiveAbove)
	clearEach(t.Seen)
	clearEach(t.SourceSeen)
	for _, periods := range t.Periods {
		for c := range periods {
			periods[c].Busy.clear()
			periods[c].Idle.clear()
		}
	}
}

func clearEach[T any](lists [][]T) {
	for _, list := range lists {
		clear(list)
	}
}

func clearStations(lists [][]Station) {
	for _, stations := range lists {
		for c := range stations {
			s := &stations[c]
			s.Traffic = Traffic{}
			s.Start = 0
			s.End = 0
			s.Area = 0
			s.Full = 0
			s.LossRuns = 0
			clear(s.Tail)
			clear(s.Moment)
			clear(s.DelayTail)
			clear(s.LongRuns)
			clear(s.Pmf)
			s.Delays.Counts = s.Delays.Counts[:0]
		}
	}
}

// End returns the time at which a stretch of a job ends.
func (j *Job) End(part int) float64 {
	if part == j.Parts-1 && j.Until > 0 {
		return j.Until
	}
	return j.Warmup + float64(part+1)*j.Length
}
