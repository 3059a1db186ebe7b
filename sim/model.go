// Package sim holds the model of a network of buffers, and simulates it.
//
// Build a [Model], or read one with package scenarios, and pass it to [Simulate].
// Package validate answers the same model by analysis, in the same rows.
package sim

import (
	"cmp"
	"errors"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

// Time is the kind of time, and of traffic, in a model.
type Time int

// The kinds of time.
const (
	Slotted    Time = iota // cells, in slots
	Continuous             // packets, with any service time
	Fluid                  // piecewise constant flows
)

// String returns the name used in scenarios.
func (t Time) String() string {
	if t < Slotted || t > Fluid {
		return "unknown"
	}
	return plan.Time(t).String()
}

// Model is a network of queues, its traffic, and what to find out about it.
type Model struct {
	Time    Time
	Classes []string // highest first; optional
	Sources []sources.Source
	Queues  []queues.Queue
	Measure Measure
	Run     Run
	Pools   []queues.Pool // optional
	Units   Units         // optional
}

// Measure asks for more than load, throughput, loss, delay and occupancy, which are always reported.
type Measure struct {
	Tail          []float64  // P(content > x)
	Full          bool       // P(content = capacity)
	Moment        []int      // E[contentⁿ]
	CrossMoment   bool       // E[high content × low content], for two classes
	DelayTail     []float64  // P(delay > x)
	DelayQuantile []float64  // the least x with P(delay ≤ x) ≥ p
	LossBurst     bool       // mean length of a run of lost cells, in the class's own order of arrival
	Active        []int      // P(j copies of a source are on)
	Times         []float64  // measures of content and sources at these times, in place of the long run
	Paths         [][]string // the paths to report, as lists of queues; by default all, if there are few
	QueuesOnly    bool       // do not follow cells end to end, which is faster: no loss or delay by source or path
	Pmf           []float64  // P(content = x)
	BusyPeriod    bool       // mean length of an unbroken stretch with content above 0, and of one at 0
	BusyTail      []float64  // P(busy period > x)
	IdleTail      []float64  // P(idle period > x)
	DecayRate     bool       // θ in P(content > x) ~ A·exp(−θx); only solvers give it
	LossBurstTail []int      // P(a run of lost cells is longer than n)
	OnArrival     bool       // the content that arriving cells see: its mean, and P(full)
	ActiveAbove   *float64   // for each j of Active, P(j copies are on and their queue's content > this level)
	Wait          bool       // the delay at a queue, less the packet's own service time
	Utilization   bool       // the mean share of a queue's servers that are busy
}

// Run says how long to simulate. The zero value runs to a precision of 2% with seed 1.
type Run struct {
	Seed *uint64 // nil means 1
	// Length is the measured time of each replication. It, or Replications, makes the run fixed.
	Length       float64
	Replications int // 0 means 64 in a fixed long run
	// Precision is the half-width of every interval, as a fraction of its value,
	// at which a run that is not fixed stops; 0 means 0.02.
	Precision float64
	// TimeLimit is in seconds. 0 means none for a fixed run; otherwise 10, or 120 with Rare.
	TimeLimit  float64
	Warmup     *float64 // nil chooses it from the model and a pilot run
	Confidence float64  // of the intervals; 0 means 0.95
	Rare       bool     // estimate small losses and tails by rare-event simulation
}

// Check returns all the faults of the model, joined. Each names its field and the cure.
func (m *Model) Check() error {
	_, err := m.plan()
	return m.inFields(err)
}

func (m *Model) plan() (*plan.Plan, error) {
	p, err := plan.Units(m.Units).Build(
		plan.Time(m.Time), m.Classes, m.Sources, m.Queues, plan.Measure(m.Measure), m.Pools...,
	)
	if err = errors.Join(err, m.checkRun()); err != nil {
		return nil, err
	}
	return p, cmp.Or(checkSupport(p), checkRecording(&m.Run, p))
}

func (m *Model) checkRun() error {
	var faults bad.List
	r, transient := &m.Run, len(m.Measure.Times) > 0
	span := func(key string, v, least float64) {
		switch {
		case transient:
			faults.Add(key, "belongs to a long run, and measure.times asks for a transient; remove it")
		case m.Time == Slotted:
			faults.Whole(key, v, least, limits.Length)
		default:
			faults.Range(key, v, least*1e-30, 1e30)
		}
	}
	if r.Length != 0 {
		span("run.length", r.Length, 1)
	}
	if r.Warmup != nil {
		span("run.warmup", *r.Warmup, 0)
	}
	if r.Replications != 0 {
		faults.Whole("run.replications", float64(r.Replications), 1, limits.Replications)
	}
	if r.Precision != 0 {
		faults.Range("run.precision", r.Precision, 1e-9, 0.9)
	}
	if r.TimeLimit != 0 {
		faults.Range("run.time_limit", r.TimeLimit, 1e-3, 1e9)
	}
	if r.Confidence != 0 {
		faults.Range("run.confidence", r.Confidence, 0.5, 1-1e-9)
	}
	if r.Rare && transient {
		faults.Add("run.rare", "estimates long-run measures, and measure.times asks for a transient; remove one of the two")
	}
	return faults.Err()
}
