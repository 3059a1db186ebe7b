package sim

import (
	"cmp"
	"context"
	"iter"
	"math"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/timescale"
	"github.com/burstq/burstq/sources"
)

// Fate is what happens to a packet, or to some fluid, at a queue.
type Fate string

// The fates. Each visit of a packet has the first and then one of the next three; one that is policed has the last alone.
const (
	Arrived   Fate = "arrived"
	Served    Fate = "served"
	Refused   Fate = "refused"
	PushedOut Fate = "pushed-out"
	Policed   Fate = "policed"
)

var fates = [...]Fate{
	engine.Arrived: Arrived, engine.Served: Served, engine.Refused: Refused, engine.PushedOut: PushedOut, engine.Policed: Policed,
}

// Event is one step of a [SamplePath]. In a model with [Units], times are seconds and sizes bytes.
//
// For fluid it is all that has one fate from Since to Time, at a steady rate; and each class has a Served event for each such time.
type Event struct {
	Fate          Fate
	Time          float64
	Since         float64 // when the packet came to this queue
	Service       float64 // the time that its service took, in continuous time
	Queue         string
	Copy          int    // of the queue, from 0
	Source, Class string // the source is empty for a start content, and for fluid that has not just come from one
	Flow          string // empty unless asked for
	Packet        int64  // from 1, in the order in which packets were made
	Size          float64
	// Occupancy and Backlog are the packets, and the sum of their sizes, that its class now has at this copy of the queue.
	Occupancy, Backlog float64
}

// SamplePath is the first replication of a model, from time 0.
type SamplePath struct {
	// End is where the sources stop, after which packets drain. It is that of the recordings, of the model's run or of its
	// times; or else it leaves room for a few hundred bursts. It may be changed.
	End float64
	// Flows names the flow of each packet of a trace. The names hold addresses.
	Flows bool

	Recorded bool // End is where a recording ends
	Sized    bool // some packets have a size of their own
	Warnings []string

	plan  *plan.Plan
	seed  uint64
	units Units
}

// NewSamplePath checks a model, and returns its path.
func NewSamplePath(model Model) (*SamplePath, error) {
	const memories, leastWork, mostWork = 300, 2e3, 2e6
	p, err := model.plan()
	if err != nil {
		return nil, model.inFields(err)
	}
	scales := timescale.Of(p)
	end := min(max(memories*scales.Memory, leastWork/scales.Work), mostWork/scales.Work)
	switch run := model.Run; {
	case p.Transient():
		end = p.Measure.Times[len(p.Measure.Times)-1]
	case run.Length > 0:
		end = *cmp.Or(run.Warmup, new(0.0)) + run.Length
	case !math.IsInf(p.Recorded(), 1):
		end = p.Recorded()
	}
	unmeasured := *p
	unmeasured.Measure = plan.Measure{}
	path := &SamplePath{
		Recorded: end >= p.Recorded(), Sized: p.Sized(), Warnings: p.Warnings,
		plan: &unmeasured, seed: settle(model.Run, p).seed,
		units: Units{Time: cmp.Or(model.Units.Time, 1), Content: cmp.Or(model.Units.Content, 1)},
	}
	path.End = end * path.units.Time
	return path, nil
}

// Follow simulates the path, and calls visit in order of time with an event that is valid during the call only.
// Each call of Follow gives the same events. An error of visit ends it.
func (p *SamplePath) Follow(ctx context.Context, visit func(*Event) error) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	o := &observer{SamplePath: p, visit: visit, stop: stop, flows: make([]func() (string, error, bool), len(p.plan.Sources))}
	for i := range p.plan.Sources {
		s := &p.plan.Sources[i]
		if trace, ok := s.Process.(sources.Trace); ok && p.Flows && p.plan.Sets(i) == 1 && s.FanIn == 1 {
			var done func()
			o.flows[i], done = iter.Pull2(trace.Flows())
			defer done()
		}
	}
	end := max(p.End/p.units.Time, math.SmallestNonzeroFloat64)
	if p.plan.Time == plan.Slotted {
		end = math.Ceil(end * (1 - 1e-12))
	}
	simulator, err := engines[p.plan.Time].follow(p.plan, p.seed, o)
	if err == nil {
		job := engine.Job{Count: 1, Length: end, Parts: 1, Until: end, Progress: func(float64) {}}
		err = simulator.Run(ctx, job, func([]engine.Tally) {})
	}
	return cmp.Or(context.Cause(ctx), err)
}

// observer gives the events of an engine their names and units.
type observer struct {
	*SamplePath
	visit  func(*Event) error
	stop   context.CancelCauseFunc
	failed bool
	flows  []func() (string, error, bool) // by source; nil for one without
	event  Event
}

func (o *observer) fail(err error) {
	if err != nil {
		o.failed = true
		o.stop(err)
	}
}

func (o *observer) Flow(source int) string {
	if o.flows[source] == nil {
		return ""
	}
	flow, err, _ := o.flows[source]()
	o.fail(err)
	return flow
}

func (o *observer) See(e *engine.Event) {
	if o.failed {
		return
	}
	time, size := o.units.Time, o.units.Content
	o.event = Event{
		Fate: fates[e.Fate], Time: e.Time * time, Since: e.Since * time, Service: e.Service * time,
		Queue: o.plan.Queues[e.Queue].Name, Copy: e.Copy, Class: AllClasses, Flow: e.Flow, Packet: e.Packet,
		Size: e.Size * size, Occupancy: e.Occupancy, Backlog: e.Backlog * size,
	}
	if e.Source >= 0 {
		o.event.Source = o.plan.Sources[e.Source].Name
	}
	if len(o.plan.ClassNames) > 0 {
		o.event.Class = o.plan.ClassNames[e.Class]
	}
	o.fail(o.visit(&o.event))
}
