// Package plan holds a model after checking: names resolved to numbers, sources
// turned into matrices, and queues put in the order of flow. Simulators and
// solvers both start from it and share nothing else. They must not change it.
package plan

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/bucket"
	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

// Time is the kind of time. Its values are those of sim.Time.
type Time int

// The kinds of time.
const (
	Slotted Time = iota
	Continuous
	Fluid
)

func (t Time) String() string { return [...]string{"slotted", "continuous", "fluid"}[t] }

// Plan is a checked model.
type Plan struct {
	Time       Time
	ClassNames []string // highest first; empty without classes
	Sources    []Source
	Queues     []Queue // each comes after all that feed it, unless the plan is Cyclic
	Pools      []Pool
	Cyclic     bool   // some queue feeds itself, directly or through others
	Hops       []Hop  // Hops[q] is queue q for a randomly routed cell whose path is not followed
	Paths      []Path // those to report
	Measure    Measure
	Units      Units    // for messages; all else is in the model's own slots and cells
	Notes      []string // for the user, about the model
	Warnings   []string

	elimination []step // of the traffic equations
	sized       bool   // some source has sizes
	varied      bool   // some queue does not serve all packets of size 1 alike
}

// Measure is sim.Measure, which documents it, with lists sorted and free of repeats.
type Measure struct {
	Tail          []float64
	Full          bool
	Moment        []int
	CrossMoment   bool
	DelayTail     []float64
	DelayQuantile []float64
	LossBurst     bool
	Active        []int
	Times         []float64
	Paths         [][]string
	QueuesOnly    bool
	Pmf           []float64
	BusyPeriod    bool
	BusyTail      []float64
	IdleTail      []float64
	DecayRate     bool
	LossBurstTail []int
	OnArrival     bool
	ActiveAbove   *float64
	Wait          bool
	Utilization   bool
}

// Source is Count independent copies of a process. Exactly one of D, Flow and Replay is set.
type Source struct {
	Name    string
	Process sources.Process
	Count   int
	D       sources.Matrices // of one copy: per slot, or per unit of continuous time
	Flow    *sources.Flow    // of one copy; a hyperexponential OnLaw is already scaled to its mean
	Replay  sources.Replay
	// Duration is the time that a recorded Replay covers, and +Inf for all other sources.
	Duration   float64
	Stationary []float64   // law of one copy's state; {1} for a Replay, and {0, mean bursts on} for bursts
	Shares     [][]float64 // [state][class], for the state that draws the batch; rows sum to 1
	FirstCell  int         // class of the first cell of a copy's batch, or -1
	Switches   bool        // it has a silent state 0 and an on state 1, so StartOn and Active apply
	StartOn    int         // copies or bursts on at time 0, or -1 for the stationary distribution
	Hop        int         // where its cells enter
	Route      []int       // its fixed queues, or nil
	Load       []float64   // per class, of all copies together
	Peak       float64     // most that all copies can send in a slot, or their top rate of fluid; else +Inf

	Size   *law.Law // of its packets; nil if it gives none, and each is 1
	Gaps   *law.Law // between the packets of one copy, if it is a renewal source; else nil
	Police *Policer // if set, Load only guesses how it divides the classes
	// RecordedSizes says that the cursors of its Replay give the sizes, which Size sums up.
	// RecordedClasses, if set, says that they give the classes, and turns their numbers into the plan's.
	RecordedSizes   bool
	RecordedClasses []int
	// Scatter and HotSpot are those of sources.Source. Unless it scatters, each copy of its
	// first queue has a set of Count copies, and Load and Peak are those of one set.
	Scatter sources.Scatter
	HotSpot float64
	FanIn   int // at least 1; D and Replay already hold it
}

// Policer is a token bucket for each copy of a source.
type Policer struct {
	bucket.Bucket
	Excess    int // the class of the packets that do not conform, or -1 if they are lost
	PerPacket bool
}

// Queue is a queue with its defaults filled in.
type Queue struct {
	queues.Queue
	Rule policies.Admission // unused for fluid
	Law  *law.Law           // of mean 1, which multiplies each service time; nil for none
	// Load is, per class, what would be offered to one copy if nothing were lost upstream. SizeLoad sums its sizes.
	Load, SizeLoad []float64
	// ServiceRate is the most packets of the usual mix that it can serve in a unit of time, with all its
	// servers and its shaper. Places is about the most that it can hold. For cells they are Rate and Capacity.
	ServiceRate, Places float64
	// First is the number of its first copy among the copies of all queues, which are called stations.
	First  int
	InPool int // the place of its Pool in Plan.Pools, if it has one
	// Feeders are the queues, and Entering the sources, whose traffic can come straight here.
	Feeders, Entering []int
	// Lossless says that nothing can be lost here, and Unthinned that nothing
	// can be lost upstream, so that Load is what is offered.
	Lossless, Unthinned bool

	earlyDrops []*policies.EarlyDrop // by class, or nil
}

// Pool is a pool with its queues.
type Pool struct {
	queues.Pool
	Queues []int // in the plan's order
}

// Hop is a state of routing: the queue that a cell is at, and as much of its
// past as its route or the reported paths need.
type Hop struct {
	Queue int
	Next  []Branch // probabilities sum to 1
	Ends  int      // the path of a cell that leaves the network from here, or -1
	// Ahead is the probability that a cell here would have completed each reported
	// path. A cell lost here counts against the paths in these proportions.
	Ahead []PathShare
}

// Branch is one way on from a hop.
type Branch struct {
	Hop         int // -1 leaves the network
	Probability float64
}

// PathShare is a path with a probability.
type PathShare struct {
	Path        int
	Probability float64
}

// Path is a list of queues that cells cross from entering the network to leaving it.
type Path struct {
	Place  string // "path.A.B.D"
	Queues []int
	Load   []float64 // per class and for one copy of its first queue, if nothing were lost
}

// Classes returns the number of classes, which is 1 for a model without them.
func (p *Plan) Classes() int { return max(len(p.ClassNames), 1) }

// Transient reports whether measures are taken at given times instead of in the long run.
func (p *Plan) Transient() bool { return len(p.Measure.Times) > 0 }

// Recorded returns the time that the shortest recording among the sources covers, or +Inf.
func (p *Plan) Recorded() float64 {
	shortest := math.Inf(1)
	for i := range p.Sources {
		shortest = min(shortest, p.Sources[i].Duration)
	}
	return shortest
}

// Alone returns the plan of queue q and its entering sources by themselves. It
// describes q in full if q has no feeders and no pool.
func (p *Plan) Alone(q int) *Plan {
	alone := &Plan{
		Time: p.Time, ClassNames: p.ClassNames, Measure: p.Measure, Units: p.Units,
		Hops: []Hop{{Next: []Branch{{Hop: -1, Probability: 1}}, Ends: -1}},
	}
	alone.Measure.Paths = nil
	queue := Queue{Queue: p.Queues[q].Queue, Rule: p.Queues[q].Rule, Law: p.Queues[q].Law, earlyDrops: p.Queues[q].earlyDrops}
	queue.Next = nil
	queue.Latency = 0
	if queue.Pool != "" {
		alone.Pools = []Pool{{p.Pools[p.Queues[q].InPool].Pool, []int{0}}}
	}
	queue.Offer = queues.Shuffled
	for _, s := range p.Queues[q].Entering {
		source := p.Sources[s]
		source.Hop, source.Route = 0, nil
		alone.Sources = append(alone.Sources, source)
	}
	alone.Queues = []Queue{queue}
	alone.sized = slices.ContainsFunc(alone.Sources, hasSize)
	_ = alone.spread() // one queue has no cycle
	return alone
}

// Place returns the name of the queue in result rows.
func (q *Queue) Place() string { return "queue." + q.Name }

// Unlimited reports whether the buffer has no capacity limit.
func (q *Queue) Unlimited() bool { return math.IsInf(q.Capacity, 1) }

// Place returns the name of the source in result rows.
func (s *Source) Place() string { return "source." + s.Name }

// Generating returns the transition matrix or generator of one copy's states; nil for a Replay.
func (s *Source) Generating() *mat.Dense {
	switch {
	case s.D != nil:
		return s.D.Sum()
	case s.Flow != nil:
		return s.Flow.Generator
	}
	return nil
}
